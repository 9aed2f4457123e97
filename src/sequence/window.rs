//! Maxima. Each must leave a window to act in, and an edge that opens one waits until all else that the window
//! needs will be ready in time.
//!
//! The edges of each direction form a simple temporal network: a minimum is an arc forwards, a maximum an arc of
//! negative length backwards, and the longest path between two edges is how far the second must trail the first.

use std::collections::BTreeMap;
use std::time::Duration;

use super::gaps::{Gap, ORDER};
use crate::format::{Problem, show_duration};
use crate::profile::{Edge, Signal};

/// Our choice: how far before a maximum runs out its edge is planned, if the window is wide enough. It covers a mode-set.
const MARGIN: Duration = Duration::from_millis(20);

/// Our choice: a window that a busy system may miss.
const NARROW: Duration = Duration::from_millis(2);

/// A gap with its first edge's ramp in it, so that it counts from when that edge was switched.
#[derive(Debug, Clone, PartialEq)]
pub struct Bound {
    pub from: Edge,
    pub to: Edge,
    pub gap: Gap,
}

#[derive(Debug, Clone, PartialEq)]
struct Path {
    nanoseconds: i128,
    rules: Vec<String>,
    /// The first maximum on the way.
    maximum: Option<Gap>,
}

impl Path {
    /// The path as a wait, if a maximum is part of it.
    fn wait(&self, from: Edge, to: Edge) -> Option<Bound> {
        let maximum = self.maximum.clone()?;
        let gap = Gap { time: duration(self.nanoseconds), rule: format!("{} max", maximum.rule), ..maximum };
        Some(Bound { from, to, gap })
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Network(BTreeMap<(Edge, Edge), Path>);

impl Network {
    /// The waits have no cycle. Problems that are not warnings make the network useless.
    pub fn new(waits: &[Bound], limits: &[Bound], problems: &mut Vec<Problem>) -> Self {
        let mut network = Self::default();
        for Bound { from, to, gap } in waits.iter().filter(|wait| wait.from.on == wait.to.on) {
            let rules = Vec::from_iter((gap.rule != ORDER).then(|| gap.rule.clone()));
            network.add(*from, *to, &Path { nanoseconds: gap.time.as_nanos() as i128, rules, maximum: None });
        }
        // Margins come second, so that one maximum's margin can't take the room that another needs.
        for limit in limits {
            problems.extend(network.narrowness(limit));
            if network.window(limit) > Duration::ZERO {
                network.add_limit(limit, Duration::ZERO);
            }
        }
        for limit in limits {
            let window = network.window(limit);
            if window > Duration::ZERO {
                network.add_limit(limit, MARGIN.min(window / 2));
            }
        }
        network
    }

    /// The earliest that `to` may be switched if `from` is switched at `time`; `None` if `from` has no say.
    pub fn trail(&self, from: Edge, to: Edge, time: Duration) -> Option<Duration> {
        self.0.get(&(from, to)).map(|path| duration(time.as_nanos() as i128 + path.nanoseconds))
    }

    /// The waits that no minimum states, but that a maximum needs.
    pub fn derived_waits(&self) -> impl Iterator<Item = Bound> {
        // Nobody can promise when an I2C access ends, so no window that depends on it opens before.
        let binds = |from: Edge, path: &Path| path.nanoseconds >= 0 || from == Signal::I2c.off();
        self.0
            .iter()
            .filter(move |((from, _), path)| binds(*from, path))
            .filter_map(|(&(from, to), path)| path.wait(from, to))
    }

    /// Nobody can promise when an input comes or writes end. So each pair here is such an edge, and one that should wait
    /// for it, since that opens a maximum which can't be kept without it.
    pub fn unsure_waits(&self) -> impl Iterator<Item = Bound> {
        let unsure = self
            .0
            .iter()
            .filter(|((from, to), path)| from.signal.is_unheld() && !to.signal.is_input() && path.nanoseconds < 0);
        unsure.filter_map(|(&(from, to), path)| path.wait(from, to))
    }

    fn window(&self, limit: &Bound) -> Duration {
        limit.gap.time.saturating_sub(self.trail(limit.from, limit.to, Duration::ZERO).unwrap_or_default())
    }

    fn narrowness(&self, limit: &Bound) -> Option<Problem> {
        let Bound { from, to, gap: Gap { rule, time, place, .. } } = limit;
        let window = self.window(limit);
        let path = self.0.get(&(*from, *to)).filter(|_| window < NARROW)?;
        let rules = if path.rules.is_empty() { "the order".into() } else { path.rules.join(" and ") };
        let (earliest, latest) = (show_duration(duration(path.nanoseconds)), show_duration(*time));
        let verdict =
            if window.is_zero() { "no safe window".into() } else { format!("only {}", show_duration(window)) };
        let message = format!(
            "{rule} leaves {verdict} for {to}: with the rails' ramps it is due {latest} after {from} is switched, \
             and by {rules} it can't come before {earliest}"
        );
        let problem =
            Problem::new(message, place).hint("check these rules, or state the board's own `rise` and `fall`");
        Some(if window.is_zero() { problem } else { problem.warning() })
    }

    fn add_limit(&mut self, limit: &Bound, margin: Duration) {
        let nanoseconds = -((limit.gap.time - margin).as_nanos() as i128);
        let path = Path { nanoseconds, rules: vec![limit.gap.rule.clone()], maximum: Some(limit.gap.clone()) };
        self.add(limit.to, limit.from, &path);
    }

    /// Adds an arc, and every path that it lengthens.
    fn add(&mut self, from: Edge, to: Edge, arc: &Path) {
        let none = Path { nanoseconds: 0, rules: Vec::new(), maximum: None };
        let (mut before, mut after) = (vec![(from, none.clone())], vec![(to, none)]);
        before.extend(self.0.iter().filter(|(ends, _)| ends.1 == from).map(|(ends, path)| (ends.0, path.clone())));
        after.extend(self.0.iter().filter(|(ends, _)| ends.0 == to).map(|(ends, path)| (ends.1, path.clone())));
        for (first, head) in &before {
            for (last, tail) in after.iter().filter(|(last, _)| last != first) {
                let parts = [head, arc, tail];
                let nanoseconds = parts.iter().map(|part| part.nanoseconds).sum();
                if self.0.get(&(*first, *last)).is_none_or(|old| nanoseconds > old.nanoseconds) {
                    let rules = parts.iter().flat_map(|part| part.rules.clone()).collect();
                    let maximum = parts.iter().find_map(|part| part.maximum.clone());
                    self.0.insert((*first, *last), Path { nanoseconds, rules, maximum });
                }
            }
        }
    }
}

fn duration(nanoseconds: i128) -> Duration {
    Duration::from_nanos(nanoseconds.clamp(0, u64::MAX.into()) as u64)
}
