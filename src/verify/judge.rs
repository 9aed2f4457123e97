//! Holds edges, in the order of time, to the rules, and keeps each rule's worst case.
//!
//! It shares no logic with the planner, so that it can find the planner's mistakes. A rule counts as seen only where
//! the recording shows both of its edges, or shows that it is broken.

use std::collections::BTreeMap;

use super::activity::Change;
use super::nanos;
use super::recording::Nanos;
use crate::export::orders;
use crate::profile::{Edge, Rule, Signal};

/// How long after its recorded edge a rail has finished moving.
#[derive(Debug, Clone, Copy, Default)]
pub struct Settling {
    /// A maximum counts from here.
    pub soonest: Nanos,
    /// A minimum counts from here.
    pub latest: Nanos,
}

/// One time that the recording shows a rule.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sighting {
    pub at: Nanos,
    pub gap: Option<Nanos>,
    /// To the nearer limit. It is negative if the rule is broken, and absent if it is broken with no gap to measure.
    pub margin: Option<Nanos>,
    pub what: What,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum What {
    Measured,
    /// The second edge came before the first, or without it.
    OutOfOrder,
    /// The maximum passed, and the second edge never came.
    Overdue,
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub seen: u64,
    pub broken: u64,
    pub worst: Option<Sighting>,
}

struct Watch {
    rule: Rule,
    settling: Settling,
    /// When the first edge came, while the second is owed within a maximum.
    owed: Option<Nanos>,
    /// When the second edge came and its slack, while the first is missing.
    early: Option<(Nanos, Nanos)>,
    tally: Tally,
}

/// What is known of each signal.
#[derive(Default)]
struct Signals {
    on: BTreeMap<Signal, bool>,
    /// When each edge last came.
    edges: BTreeMap<Edge, Nanos>,
}

impl Signals {
    /// Whether the signal stands where this edge leaves it.
    fn past(&self, edge: Edge) -> Option<bool> {
        self.on.get(&edge.signal).map(|on| *on == edge.on)
    }

    fn last(&self, edge: Edge) -> Option<Nanos> {
        self.edges.get(&edge).copied()
    }
}

pub struct Judge {
    watches: Vec<Watch>,
    signals: Signals,
    /// The signals that write to a chip, and are seen only as traffic on its bus.
    written: Vec<Signal>,
}

impl Judge {
    pub fn new(rules: Vec<Rule>, settling: impl Fn(Edge) -> Settling, written: Vec<Signal>) -> Self {
        let watch = |rule: Rule| Watch {
            settling: settling(rule.from),
            rule,
            owed: None,
            early: None,
            tally: Tally::default(),
        };
        Self { watches: rules.into_iter().map(watch).collect(), signals: Signals::default(), written }
    }

    pub fn take(&mut self, now: Nanos, signal: Signal, change: Change) {
        match change {
            Change::Edge { on, .. } if self.written.contains(&signal) => return self.traffic(now, signal, on),
            // A quiet bus doesn't say whether its chip has been written to. An unpowered one does.
            Change::Found { .. } if self.written.contains(&signal) => return,
            Change::Edge { on: false, .. } | Change::Found { on: false } => {
                let forgets = |it: &&Signal| matches!(it, Signal::Own(own) if own.supply() == signal);
                let forgotten: Vec<_> = self.written.iter().filter(forgets).copied().collect();
                forgotten.into_iter().for_each(|it| _ = self.signals.on.insert(it, false));
            }
            _ => {}
        }
        let Self { watches, signals, .. } = self;
        let concerned =
            watches.iter_mut().filter(|watch| [watch.rule.from.signal, watch.rule.to.signal].contains(&signal));
        match change {
            Change::Edge { on, slack } => {
                concerned.for_each(|watch| watch.edge(now, Edge { signal, on }, slack, signals));
                signals.on.insert(signal, on);
                signals.edges.insert(Edge { signal, on }, now);
            }
            Change::Found { on } => {
                signals.on.insert(signal, on);
                concerned.for_each(|watch| watch.found(now, signals));
            }
            Change::Lost => {
                signals.on.remove(&signal);
                signals.edges.retain(|edge, _| edge.signal != signal);
                concerned.for_each(|watch| watch.close(now));
            }
        }
    }

    /// Writes have to start after what comes before them, and to end before what follows. Once all that follows them
    /// is up, further traffic is another chip's.
    fn traffic(&mut self, now: Nanos, signal: Signal, starts: bool) {
        let Self { watches, signals, .. } = self;
        let (edge, was_written) = (signal.on(), signals.past(signal.on()) == Some(true));
        let mut following = watches.iter().filter(|watch| watch.rule.from == edge && watch.rule.to.on);
        if was_written && following.all(|watch| signals.past(watch.rule.to) == Some(true)) {
            return;
        }
        let concerned = |watch: &&mut Watch| match starts {
            true => watch.rule.to == edge && !was_written,
            false => watch.rule.from == edge && (watch.early.is_some() || signals.past(watch.rule.to) != Some(true)),
        };
        watches.iter_mut().filter(concerned).for_each(|watch| watch.edge(now, edge, 0, signals));
        signals.on.insert(signal, !starts);
        signals.edges.insert(edge, now);
    }

    pub fn finish(self, end: Nanos) -> impl Iterator<Item = (Rule, Tally)> {
        self.watches.into_iter().map(move |mut watch| {
            watch.close(end);
            (watch.rule, watch.tally)
        })
    }
}

impl Watch {
    /// `signals` is as it was before the edge.
    fn edge(&mut self, now: Nanos, edge: Edge, slack: Nanos, signals: &Signals) {
        let (from, to, ordered) = (self.rule.from, self.rule.to, orders(&self.rule));
        if edge == to {
            let owed = self.owed.take();
            if ordered && signals.past(from) == Some(false) {
                self.early = Some((now, slack));
            } else if let Some(first) = signals.last(from) {
                self.measure(first, now, slack, owed);
            }
        } else if edge == from {
            match (self.early.take(), signals.past(to)) {
                (Some((second, slack)), _) => self.measure(now, second, slack, None),
                // What needed this signal stayed on while it was away.
                (None, Some(true)) if ordered && to.on => self.out_of_order(now),
                (None, Some(false)) if self.rule.max.is_some() => self.owed = self.owed.or(Some(now)),
                _ => {}
            }
        } else if ordered {
            // One of the two turned back, so the other's edge can't pair with it any more.
            self.close(now);
        }
    }

    /// A signal's state has become known without an edge.
    fn found(&mut self, now: Nanos, signals: &Signals) {
        let (from, to) = (self.rule.from, self.rule.to);
        if !(from.on && to.on && signals.past(to) == Some(true)) {
            return;
        }
        if signals.past(from) == Some(false) {
            self.early.get_or_insert((now, 0));
        } else if let Some(first) = signals.last(from).filter(|_| signals.last(to).is_none()) {
            // It rose no later than now, which proves nothing unless now is too soon.
            if (now - first).saturating_sub(self.settling.latest) < nanos(self.rule.min) {
                self.measure(first, now, 0, None);
            }
        }
    }

    /// Settles what is open, since the edge that it waits for won't be seen.
    fn close(&mut self, now: Nanos) {
        if let Some((second, _)) = self.early.take().filter(|(second, slack)| now - second >= *slack) {
            self.out_of_order(second);
        }
        if let Some((first, max)) = self.owed.take().zip(self.rule.max) {
            let gap = (now - first).saturating_sub(self.settling.soonest);
            let margin = nanos(max).saturating_sub(gap);
            if margin < 0 {
                self.note(Sighting { at: now + margin, gap: Some(gap), margin: Some(margin), what: What::Overdue });
            }
        }
    }

    /// A maximum binds only the first `second` after its edge, which is then `owed`.
    fn measure(&mut self, first: Nanos, second: Nanos, slack: Nanos, owed: Option<Nanos>) {
        let min = nanos(self.rule.min);
        let mut gap = (second - first).saturating_sub(self.settling.latest);
        if gap < min {
            gap = gap.saturating_add(slack).min(min);
        }
        let mut margin = gap.saturating_sub(min);
        if let Some((owed, max)) = owed.zip(self.rule.max) {
            let longest = (second - owed).saturating_sub(self.settling.soonest);
            if nanos(max).saturating_sub(longest) < margin {
                (gap, margin) = (longest, nanos(max).saturating_sub(longest));
            }
        }
        let what = if second + slack < first { What::OutOfOrder } else { What::Measured };
        self.note(Sighting { at: second, gap: Some(gap), margin: Some(margin), what });
    }

    fn out_of_order(&mut self, at: Nanos) {
        self.note(Sighting { at, gap: None, margin: None, what: What::OutOfOrder });
    }

    fn note(&mut self, sighting: Sighting) {
        self.tally.seen += 1;
        self.tally.broken += u64::from(sighting.margin.is_none_or(|margin| margin < 0));
        // `None` orders below every margin.
        if self.tally.worst.is_none_or(|worst| sighting.margin < worst.margin) {
            self.tally.worst = Some(sighting);
        }
    }
}
