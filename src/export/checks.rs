//! What a recording of some of the signals can be held to: the profile's rules, the orders that go without saying, and
//! the sums of rules across signals that were not recorded.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::profile::Signal::{self, Data, Pdim, Vblon, Vdd, Vddb};
use crate::profile::{Edge, Own, Profile, Rule, Side};

/// The symbol of a rule that the profile doesn't state, and that only puts two edges in order.
pub const ORDER: &str = "order";

/// In each pair the first rises before the second and falls after it, unless the rules say otherwise.
const ORDERS: [(Signal, Signal); 5] = [(Vdd, Data), (Data, Vblon), (Pdim, Vblon), (Vddb, Pdim), (Vddb, Vblon)];

/// The profile's rules as they are, then the orders and the sums whose signals were both recorded. An input that is not
/// recorded and `is_unwired` can't be awaited, so its maximum has to be waited out.
pub fn checks(profile: &Profile, recorded: &BTreeSet<Signal>, is_unwired: impl Fn(Signal) -> bool) -> Vec<Rule> {
    let rules = &profile.rules;
    let is_waited_out = |signal| !recorded.contains(&signal) && is_unwired(signal);
    let mut links: Vec<_> =
        rules.iter().map(|rule| if is_waited_out(rule.to.signal) { rule.waited_out() } else { rule.clone() }).collect();
    let built_in =
        ORDERS.into_iter().flat_map(|(first, second)| [(first.on(), second.on()), (second.off(), first.off())]);
    for (from, to) in built_in.chain(profile.signals.iter().flat_map(|own| orders_of(*own, rules))) {
        if !leads(&links, from, to) && !leads(&links, to, from) {
            links.push(Rule::order(ORDER, from, to));
        }
    }
    let stated = links.len();
    for absent in profile.all_signals().into_iter().filter(|signal| !recorded.contains(signal)) {
        let sums = [absent.on(), absent.off()].map(|edge| sums_across(&links, edge));
        links.extend(sums.into_iter().flatten());
    }

    let visible = |rule: &&Rule| recorded.contains(&rule.from.signal) && recorded.contains(&rule.to.signal);
    let mut checks = rules.to_vec();
    checks.extend(links[rules.len()..stated].iter().filter(visible).cloned());
    for sum in strictest(links[stated..].iter().filter(visible).cloned()) {
        if !checks.iter().any(|check| covers(check, &sum)) {
            checks.push(sum);
        }
    }
    checks
}

/// A profile's own signal is up inside its side's supply. An input comes before the data if no rule leads from it.
fn orders_of(own: Own, rules: &[Rule]) -> Vec<(Edge, Edge)> {
    let (signal, supply) = (Signal::Own(own), own.supply());
    let mut orders = vec![(supply.on(), signal.on())];
    if !signal.is_unheld() {
        orders.push((signal.off(), supply.off()));
    } else if signal.is_input() && own.side == Side::Lcd && !rules.iter().any(|rule| rule.from == signal.on()) {
        orders.push((signal.on(), Data.on()));
    }
    orders
}

/// A rule from a rise to a rise, or from a fall to a fall, also puts them in order. Any other only counts time.
pub fn is_ordering(rule: &Rule) -> bool {
    rule.from.on == rule.to.on
}

/// Whether a chain of ordering rules leads from one edge to the other.
fn leads(links: &[Rule], from: Edge, to: Edge) -> bool {
    let mut reached = BTreeSet::from([from]);
    let onward = |reached: &BTreeSet<Edge>| {
        links.iter().find(|link| is_ordering(link) && reached.contains(&link.from) && !reached.contains(&link.to))
    };
    while let Some(link) = onward(&reached) {
        reached.insert(link.to);
    }
    reached.contains(&to)
}

/// Only orders add up: with VDD unseen, nothing shows that it fell and rose between two edges of the data.
fn sums_across(links: &[Rule], edge: Edge) -> Vec<Rule> {
    let into = strictest(links.iter().filter(|link| is_ordering(link) && link.to == edge).cloned());
    let out = strictest(links.iter().filter(|link| is_ordering(link) && link.from == edge).cloned());
    let sum = |first: &Rule, second: &Rule| Rule {
        symbol: match (&first.symbol[..], &second.symbol[..]) {
            (ORDER, symbol) | (symbol, ORDER) => symbol.into(),
            (first, second) => format!("{first}+{second}"),
        },
        to: second.to,
        min: first.min + second.min,
        max: first.max.zip(second.max).map(|(first, second)| first + second),
        frames: [None; 2],
        inferred: first.inferred || second.inferred,
        ..first.clone()
    };
    into.iter().flat_map(|first| out.iter().map(|second| sum(first, second))).filter(|sum| sum.from != sum.to).collect()
}

/// For each pair of edges, the rule with the longest minimum and the one with the shortest maximum.
fn strictest(rules: impl Iterator<Item = Rule>) -> Vec<Rule> {
    let mut pairs = BTreeMap::<(Edge, Edge), [Rule; 2]>::new();
    for rule in rules {
        let [longest, shortest] = pairs.entry((rule.from, rule.to)).or_insert_with(|| [rule.clone(), rule.clone()]);
        if rule.min > longest.min {
            *longest = rule.clone();
        }
        if latest(&rule) < latest(shortest) {
            *shortest = rule;
        }
    }
    let distinct = |[longest, shortest]: [Rule; 2]| {
        if covers(&longest, &shortest) { vec![longest] } else { vec![longest, shortest] }
    };
    pairs.into_values().flat_map(distinct).collect()
}

/// Whether keeping `rule` also keeps `other`.
fn covers(rule: &Rule, other: &Rule) -> bool {
    (rule.from, rule.to) == (other.from, other.to) && rule.min >= other.min && latest(rule) <= latest(other)
}

fn latest(rule: &Rule) -> Duration {
    rule.max.unwrap_or(Duration::MAX)
}
