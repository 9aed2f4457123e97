//! Holds edges, in the order of time, to the rules, and keeps each rule's worst case.
//!
//! It shares no logic with the planner, so that it can find the planner's mistakes. A rule counts as seen only where
//! the recording shows both of its edges, or shows that it is broken. One that is kept only if the edges are where they
//! seem to be is unclear.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::nanos;
use super::recording::Nanos;
use super::trace::{Change, Passage};
use crate::export::is_ordering;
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
    /// When the first edge ended, if it came; and when the second began, or was due.
    pub from: Option<Nanos>,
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
    /// It is kept, but the edges may be off by this much, which is more than the margin.
    Blurred(Nanos),
    /// The recording ends before it shows whether this signal had stopped toggling.
    CutOff(Signal),
}

impl Sighting {
    pub fn is_unclear(&self) -> bool {
        matches!(self.what, What::Blurred(_) | What::CutOff(_))
    }

    pub fn is_broken(&self) -> bool {
        !self.is_unclear() && self.margin.is_none_or(|margin| margin < 0)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub seen: u64,
    pub broken: u64,
    pub worst: Option<Sighting>,
}

impl Tally {
    pub fn note(&mut self, sighting: Sighting) {
        self.seen += 1;
        self.broken += u64::from(sighting.is_broken());
        // `None` orders below every margin.
        let rank = |it: Sighting| (!it.is_broken(), !it.is_unclear(), it.margin);
        if self.worst.is_none_or(|worst| rank(sighting) < rank(worst)) {
            self.worst = Some(sighting);
        }
    }
}

/// An edge, and when it starts.
type Timed = (Nanos, Passage);

struct Watch {
    rule: Rule,
    settling: Settling,
    /// The first edge, while the second is owed within a maximum.
    owed: Option<Timed>,
    /// The second edge, while the first is missing.
    early: Option<Timed>,
    /// What lies outside is not counted.
    window: RangeInclusive<Nanos>,
    tally: Tally,
}

/// What is known of each signal.
#[derive(Default)]
struct Signals {
    on: BTreeMap<Signal, bool>,
    /// When each edge last came.
    edges: BTreeMap<Edge, Timed>,
    /// Those that toggled until the recording all but ended.
    cut: Vec<Signal>,
}

impl Signals {
    /// Whether the signal stands where this edge leaves it.
    fn past(&self, edge: Edge) -> Option<bool> {
        self.on.get(&edge.signal).map(|on| *on == edge.on)
    }

    fn last(&self, edge: Edge) -> Option<Timed> {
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
    pub fn new(
        rules: Vec<Rule>,
        settling: impl Fn(Edge) -> Settling,
        written: Vec<Signal>,
        window: RangeInclusive<Nanos>,
    ) -> Self {
        let watch = |rule: Rule| Watch {
            settling: settling(rule.from),
            rule,
            owed: None,
            early: None,
            window: window.clone(),
            tally: Tally::default(),
        };
        Self { watches: rules.into_iter().map(watch).collect(), signals: Signals::default(), written }
    }

    pub fn take(&mut self, now: Nanos, signal: Signal, change: Change) {
        match change {
            Change::Edge(passage) if self.written.contains(&signal) => return self.traffic((now, passage), signal),
            // A quiet bus doesn't say whether its chip has been written to. An unpowered one does.
            Change::Found { .. } if self.written.contains(&signal) => return,
            Change::Edge(Passage { on: false, .. }) | Change::Found { on: false } => {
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
            Change::Edge(passage) => {
                let edge = Edge { signal, on: passage.on };
                concerned.for_each(|watch| watch.edge((now, passage), edge, signals));
                signals.on.insert(signal, edge.on);
                signals.edges.insert(edge, (now, passage));
            }
            Change::Found { on } => {
                signals.on.insert(signal, on);
                concerned.for_each(|watch| watch.found(now, signals));
            }
            Change::Cut | Change::Lost => {
                signals.cut.retain(|other| *other != signal);
                signals.cut.extend((change == Change::Cut).then_some(signal));
                signals.on.remove(&signal);
                signals.edges.retain(|edge, _| edge.signal != signal);
                concerned.for_each(|watch| watch.close(now));
            }
        }
    }

    /// Writes have to start after what comes before them, and to end before what follows. Once all that follows them
    /// is up, further traffic is another chip's.
    fn traffic(&mut self, timed: Timed, signal: Signal) {
        let starts = timed.1.on;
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
        watches.iter_mut().filter(concerned).for_each(|watch| watch.edge(timed, edge, signals));
        signals.on.insert(signal, !starts);
        signals.edges.insert(edge, timed);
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
    fn edge(&mut self, timed @ (now, _): Timed, edge: Edge, signals: &Signals) {
        let (from, to, ordered) = (self.rule.from, self.rule.to, is_ordering(&self.rule));
        let other = if edge == to { from.signal } else { to.signal };
        if ordered && !edge.on && [from, to].contains(&edge) && signals.cut.contains(&other) {
            self.note(Sighting { from: None, at: now, gap: None, margin: None, what: What::CutOff(other) });
        } else if edge == to {
            let owed = self.owed.take();
            if ordered && signals.past(from) == Some(false) {
                self.early = Some(timed);
            } else if let Some(first) = signals.last(from) {
                self.measure(first, timed, owed);
            }
        } else if edge == from {
            match (self.early.take(), signals.past(to)) {
                (Some(second), _) => self.measure(timed, second, None),
                // What needed this signal stayed on while it was away.
                (None, Some(true)) if ordered && to.on => self.out_of_order(now),
                (None, Some(false)) if self.rule.max.is_some() => self.owed = self.owed.or(Some(timed)),
                _ => {}
            }
        } else if ordered {
            // One of the two turned back, so the other's edge can't pair with it any more.
            self.close(now);
        }
    }

    /// A signal's state has become known without an edge.
    fn found(&mut self, now: Nanos, signals: &Signals) {
        let (from, to, timed) = (self.rule.from, self.rule.to, (now, Passage::default()));
        if !(from.on && to.on && signals.past(to) == Some(true)) {
            return;
        }
        if signals.past(from) == Some(false) {
            self.early.get_or_insert(timed);
        } else if let Some(first) = signals.last(from).filter(|_| signals.last(to).is_none()) {
            // It rose no later than now, which proves nothing unless now is too soon.
            if since(first, self.settling.latest, now) < nanos(self.rule.min) {
                self.measure(first, timed, None);
            }
        }
    }

    /// Settles what is open, since the edge that it waits for won't be seen.
    fn close(&mut self, now: Nanos) {
        if let Some((second, _)) = self.early.take().filter(|(second, passage)| now - second >= passage.slack) {
            self.out_of_order(second);
        }
        if let Some((first, max)) = self.owed.take().zip(self.rule.max) {
            let gap = since(first, self.settling.soonest, now);
            let margin = nanos(max).saturating_sub(gap);
            if margin < 0 {
                let from = Some(first.0 + first.1.length);
                self.note(Sighting {
                    from,
                    at: now + margin,
                    gap: Some(gap),
                    margin: Some(margin),
                    what: What::Overdue,
                });
            }
        }
    }

    /// A maximum binds only the first `second` after its edge, which is then `owed`.
    fn measure(&mut self, first: Timed, (at, second): Timed, owed: Option<Timed>) {
        let (min, mut gap) = (nanos(self.rule.min), since(first, self.settling.latest, at));
        let mut doubt = first.1.late.saturating_add(second.early);
        if gap < min {
            let benefit = second.slack.min(min.saturating_sub(gap));
            gap += benefit;
            // A PWM is the same whenever in its pause it stops, but other wires go on while a sync pauses.
            doubt = if self.rule.to.signal == Signal::Data {
                doubt.saturating_add(benefit)
            } else {
                doubt.saturating_sub(second.slack - benefit)
            };
        }
        let mut margin = gap.saturating_sub(min);
        let mut blurred = (margin < doubt).then_some(doubt);
        if let Some((owed, max)) = owed.zip(self.rule.max) {
            let longest = since(owed, self.settling.soonest, at);
            let (room, doubt) = (nanos(max).saturating_sub(longest), owed.1.early.saturating_add(second.late));
            blurred = blurred.or((room < doubt).then_some(doubt));
            (gap, margin) = if room < margin { (longest, room) } else { (gap, margin) };
        }
        let what = match blurred {
            _ if at.saturating_add(second.slack) < first.0 => What::OutOfOrder,
            Some(doubt) if margin >= 0 => What::Blurred(doubt),
            _ => What::Measured,
        };
        self.note(Sighting { from: Some(first.0 + first.1.length), at, gap: Some(gap), margin: Some(margin), what });
    }

    fn out_of_order(&mut self, at: Nanos) {
        self.note(Sighting { from: None, at, gap: None, margin: None, what: What::OutOfOrder });
    }

    fn note(&mut self, sighting: Sighting) {
        if self.window.contains(&sighting.at) {
            self.tally.note(sighting);
        }
    }
}

/// The time from the end of an edge, which takes at least `settling`, until `now`.
fn since((start, passage): Timed, settling: Nanos, now: Nanos) -> Nanos {
    (now - start).saturating_sub(passage.length.max(settling))
}
