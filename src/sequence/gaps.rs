//! The gaps that bind one board: a profile's rules, the orders that they leave unsaid, and the sums across
//! signals that are not wired.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use crate::format::{Place, Problem};
use crate::profile::Signal::{self, Control, Data, I2c, Pdim, Vblon, Vdd, Vddb};
use crate::profile::{Edge, Kind, Own, Profile, Rule, Side};

/// What stands for a rule's symbol where only the order binds.
pub const ORDER: &str = "order";

/// Our choice, as datasheets give none: long enough for an LED driver to discharge and forget a latched fault.
const VDDB_OFF_TIME: Duration = Duration::from_millis(500);

#[derive(Debug, Clone, PartialEq)]
pub struct Gap {
    pub time: Duration,
    /// So much of the time is counted in frames, and grows if a player's mode is slower than the panel's own.
    pub frames: f64,
    /// One symbol, or a sum such as `T2+T3`.
    pub rule: String,
    pub inferred: bool,
    pub place: Place,
}

impl Gap {
    pub fn ours(rule: &str, time: Duration) -> Self {
        Self { time, frames: 0.0, rule: rule.into(), inferred: false, place: Place::default() }
    }

    fn plus(&self, next: &Self) -> Self {
        match (self.rule.as_str(), next.rule.as_str()) {
            (ORDER, _) => next.clone(),
            (_, ORDER) => self.clone(),
            (first, second) => Self {
                time: self.time + next.time,
                frames: self.frames + next.frames,
                rule: format!("{first}+{second}"),
                inferred: self.inferred || next.inferred,
                place: self.place.clone(),
            },
        }
    }
}

/// The tightest gap of each kind between two edges. A gap between edges of one direction also orders them; one from a
/// rise to a fall, or from a fall to a rise, only counts time.
#[derive(Debug, Clone, Default)]
pub struct Gaps {
    pub min: BTreeMap<(Edge, Edge), Gap>,
    pub max: BTreeMap<(Edge, Edge), Gap>,
    /// The longest that each wired input may take, once it is its turn. That is the panel's promise, not ours.
    pub input_timeout: BTreeMap<Edge, Duration>,
}

impl Gaps {
    pub fn new(profile: &Profile, wired: &BTreeSet<Signal>) -> Result<Self, Vec<Problem>> {
        let mut gaps = Self::default();
        let mut problems = Vec::new();
        let light = light(wired);
        for (first, second) in [(Vdd, Data), (Data, Vblon), (Data, light)] {
            gaps.order(first.on(), second.on());
            gaps.order(second.off(), first.off());
        }
        let rules: Vec<_> = profile.rules.iter().map(|rule| as_wired(rule, profile, wired)).collect();
        for rule in rules.iter().cloned().chain(rules.iter().filter_map(|rule| for_light(rule, light))) {
            if let Some(back) = gaps.chain(rule.to, rule.from) {
                problems.push(contradiction(&rule, &back));
                continue;
            }
            let Rule { symbol, from, to, min, max, frames: [frames, _], inferred, place } = rule;
            let gap = Gap { time: min, frames: frames.unwrap_or(0.0), rule: symbol, inferred, place };
            match max {
                Some(max) if to.signal.is_input() => {
                    let input_timeout = gaps.input_timeout.entry(to).or_default();
                    *input_timeout = max.max(*input_timeout);
                }
                Some(time) => gaps.at_most(from, to, Gap { time, frames: 0.0, ..gap.clone() }),
                None => {}
            }
            gaps.at_least(from, to, gap);
        }
        if !problems.is_empty() {
            return Err(problems);
        }
        gaps.add_unsaid_orders(wired);
        gaps.add_orders_of_own(&profile.signals, light);
        for signal in profile.all_signals().into_iter().filter(|signal| !wired.contains(signal)) {
            gaps.bridge(signal.on());
            gaps.bridge(signal.off());
        }
        gaps.add_off_times(wired);
        Ok(gaps)
    }

    pub fn at_least(&mut self, from: Edge, to: Edge, gap: Gap) {
        let old = self.min.entry((from, to)).or_insert_with(|| gap.clone());
        let frames = old.frames.max(gap.frames);
        if gap.time > old.time || old.rule == ORDER {
            *old = gap;
        }
        old.frames = frames;
    }

    fn order(&mut self, from: Edge, to: Edge) {
        self.at_least(from, to, Gap::ours(ORDER, Duration::ZERO));
    }

    fn at_most(&mut self, from: Edge, to: Edge, gap: Gap) {
        if self.max.get(&(from, to)).is_none_or(|old| gap.time < old.time) {
            self.max.insert((from, to), gap);
        }
    }

    /// The gaps that put `from` before `to`, if any do.
    fn chain(&self, from: Edge, to: Edge) -> Option<Vec<&Gap>> {
        let mut seen = BTreeSet::from([from]);
        let mut open = VecDeque::from([(from, Vec::new())]);
        while let Some((edge, chain)) = open.pop_front() {
            if edge == to {
                return Some(chain);
            }
            for (&(first, second), gap) in &self.min {
                if first == edge && second.on == edge.on && seen.insert(second) {
                    open.push_back((second, [chain.as_slice(), &[gap]].concat()));
                }
            }
        }
        None
    }

    /// The usual orders, which give way to the rules: some makers want the backlight enabled before its PWM.
    fn add_unsaid_orders(&mut self, wired: &BTreeSet<Signal>) {
        let mut pairs = vec![(Vddb, Vblon), (Vddb, Pdim), (Pdim, Vblon)];
        pairs.extend(wired.contains(&Control).then_some((Vdd, Control)));
        pairs.extend(wired.contains(&I2c).then_some((Data, I2c)));
        let mut orders: Vec<_> = pairs.into_iter().flat_map(|(a, b)| [(a.on(), b.on()), (b.off(), a.off())]).collect();
        // A control pin changes the picture, so it holds still while the picture can be seen.
        orders.extend(wired.contains(&Control).then_some((light(wired).off(), Control.off())));
        orders.into_iter().for_each(|(from, to)| self.order_if_unsaid(from, to));
    }

    fn order_if_unsaid(&mut self, from: Edge, to: Edge) {
        if self.chain(to, from).is_none() && self.chain(from, to).is_none() {
            self.order(from, to);
        }
    }

    /// A profile's own signal is up inside its side's supply, and the light inside it. An input falls when it likes.
    fn add_orders_of_own(&mut self, signals: &[Own], light: Signal) {
        for own in signals {
            let (signal, supply) = (Signal::Own(*own), own.supply());
            self.order_if_unsaid(supply.on(), signal.on());
            if own.kind != Kind::Input {
                self.order_if_unsaid(signal.off(), supply.off());
            } else if own.side == Side::Lcd && self.min.keys().all(|(from, to)| *from != signal.on() || !to.on) {
                self.order_if_unsaid(signal.on(), Data.on());
            }
        }
        // These are kept even where a chain by way of the data has them: another program may start that too soon.
        for signal in signals.iter().copied().map(Signal::Own).filter(|signal| *signal != light) {
            for (from, to) in [(signal.on(), light.on()), (light.off(), signal.off())] {
                if (from.on || !signal.is_input()) && self.chain(to, from).is_none() {
                    self.order(from, to);
                }
            }
        }
    }

    /// Takes out an edge that never happens, and keeps the gaps across it.
    fn bridge(&mut self, gone: Edge) {
        for (from, to, gap) in take_across(&mut self.min, gone) {
            self.at_least(from, to, gap);
        }
        for (from, to, gap) in take_across(&mut self.max, gone) {
            self.at_most(from, to, gap);
        }
    }

    /// Each rail sits out the other's off time too, so that neither stands powered while the other still waits.
    fn add_off_times(&mut self, wired: &BTreeSet<Signal>) {
        self.order(Vdd.off(), Vdd.on());
        if wired.contains(&Vddb) {
            self.min.entry((Vddb.off(), Vddb.on())).or_insert(Gap::ours("vddb off time", VDDB_OFF_TIME));
            for (rail, other) in [(Vdd, Vddb), (Vddb, Vdd)] {
                self.at_least(rail.off(), other.on(), self.min[&(rail.off(), rail.on())].clone());
            }
        }
        for &signal in wired.iter().filter(|signal| signal.kind().is_some() && !signal.is_input()) {
            if signal.is_rail() {
                self.order(signal.off(), signal.on());
            }
            if [Vdd, Vddb].iter().all(|supply| self.chain(supply.on(), signal.on()).is_none()) {
                self.at_least(Vdd.off(), signal.on(), self.min[&(Vdd.off(), Vdd.on())].clone());
            }
        }
    }
}

/// The signal that lights the backlight. An open VBLON means on and an open PDIM full duty, so it is the last one wired.
pub fn light(wired: &BTreeSet<Signal>) -> Signal {
    let own = |kind| wired.iter().copied().find(|it| it.side() == Side::Backlight && it.kind() == Some(kind));
    let built_in = [Vblon, Pdim, Vddb].into_iter().find(|signal| wired.contains(signal));
    built_in.or_else(|| own(Kind::Rail)).or_else(|| own(Kind::Line)).unwrap_or(Vblon)
}

/// What the board does by itself takes as long as it may: an input's answer, and the ramp of a profile's own rail.
fn as_wired(rule: &Rule, profile: &Profile, wired: &BTreeSet<Signal>) -> Rule {
    let mut rule = if wired.contains(&rule.to.signal) { rule.clone() } else { rule.waited_out() };
    let is_unwired = rule.from.signal.kind().is_some() && !wired.contains(&rule.from.signal);
    if let Some(ramp) = profile.ramps.iter().find(|ramp| is_unwired && ramp.rail.on() == rule.from) {
        rule.min += ramp.max.unwrap_or(ramp.min);
        rule.max = rule.max.map(|max| max + ramp.min);
    }
    rule
}

/// A rule between VBLON and the LCD, for the signal that stands in for an unwired VBLON.
fn for_light(rule: &Rule, light: Signal) -> Option<Rule> {
    let of_lcd = |edge: Edge| edge.signal.side() == Side::Lcd;
    let stand_in = |edge: Edge| (edge.signal == Vblon && light != Vblon).then_some(Edge { signal: light, ..edge });
    match (stand_in(rule.from), stand_in(rule.to)) {
        (Some(from), _) if of_lcd(rule.to) => Some(Rule { from, ..rule.clone() }),
        (_, Some(to)) if of_lcd(rule.from) => Some(Rule { to, ..rule.clone() }),
        _ => None,
    }
}

/// Removes the gaps at an edge, and returns the sums of those that meet there.
fn take_across(gaps: &mut BTreeMap<(Edge, Edge), Gap>, gone: Edge) -> Vec<(Edge, Edge, Gap)> {
    let mut sums = Vec::new();
    for (&(from, _), first) in gaps.iter().filter(|((from, to), _)| *to == gone && from.signal != gone.signal) {
        for (&(_, to), second) in gaps.iter().filter(|((from, to), _)| *from == gone && to.signal != gone.signal) {
            // Two gaps that only count time would add up to one that orders.
            if from.on == gone.on || to.on == gone.on {
                sums.push((from, to, first.plus(second)));
            }
        }
    }
    gaps.retain(|&(from, to), _| from != gone && to != gone);
    sums
}

fn contradiction(rule: &Rule, back: &[&Gap]) -> Problem {
    let Rule { symbol, from, to, .. } = rule;
    let symbols: Vec<_> = back.iter().map(|gap| gap.rule.as_str()).filter(|symbol| *symbol != ORDER).collect();
    let other = if symbols.is_empty() { "the order vdd, data, vblon".into() } else { symbols.join(" and ") };
    let message = format!("{symbol} contradicts {other}: {symbol} puts {from} before {to}, but {to} must come first");
    Problem::new(message, &rule.place).hint("check `from` and `to` against the datasheet's drawing")
}
