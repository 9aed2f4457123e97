//! From one channel's logic levels to its signal's edges.

use super::bursts::{Burst, Pace};
use super::spikes::{self, SpikeFilter};
use super::{Change, Levels, Passage, Spool, Trace};
use crate::verify::recording::Nanos;

const MS: Nanos = 1_000_000;
/// Our choices: a relay's contact has settled sooner, and a clock that beats more slowly is not seen to toggle at all.
const LONGEST_BOUNCE: Nanos = 50 * MS;
const LONGEST_BEAT: Nanos = 300 * MS;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// High is on. Toggling is chatter, somewhere in which the edge lies.
    Line,
    /// High or toggling is on.
    Pwm,
    /// If it toggles, only toggling is on: a sync or a clock may rest at either level. If not, it is an enable line.
    Video,
    /// Only toggling is on.
    Bus,
    /// A bus if it starts high, else a line.
    Either,
}

/// Edges close together that were too far apart to be taken as one: a contact's bounce, or slow toggling.
#[derive(Debug, Clone, Copy, Default)]
pub struct Stutter {
    pub at: Nanos,
    pub length: Nanos,
    /// The longest time between two of its edges.
    pub widest: Nanos,
    edges: usize,
    pauses: usize,
}

pub struct Logic {
    kind: Kind,
    pace: Pace,
    /// By how much each edge may be off, either way.
    blur: Nanos,
    level: Option<bool>,
    changed_at: Nanos,
    filter: SpikeFilter,
    burst: Burst,
    /// The level before the burst.
    was_high: bool,
    /// Since when the level has been known, until the first burst is over.
    opening: Option<Nanos>,
    first_known: Option<Nanos>,
    stutter: Stutter,
    /// The reading in which only toggling is on, and the pulses that it leaves out.
    toggling: Spool,
    lone: spikes::Spikes,
    may_toggle: bool,
    trace: Trace,
}

impl Logic {
    /// `period` is the time from sample to sample, for a channel of volts. A program's own record has no spikes.
    pub fn new(kind: Kind, pace: Pace, period: Nanos, has_spikes: bool) -> Self {
        let widest = if has_spikes { pace.spike.max(period + period / 2) } else { -1 };
        let (burst, stutter, toggling, lone, trace) = Default::default();
        let filter = SpikeFilter::new(widest, pace.longest);
        Self {
            kind,
            pace,
            blur: period / 2,
            level: None,
            changed_at: Nanos::MIN,
            filter,
            burst,
            was_high: false,
            opening: None,
            first_known: None,
            stutter,
            toggling,
            lone,
            may_toggle: false,
            trace,
        }
    }

    /// `None` is a gap in the capture.
    pub fn set(&mut self, now: Nanos, level: Option<bool>) {
        match (std::mem::replace(&mut self.level, level), level) {
            (Some(before), Some(high)) if before != high => {
                self.changed_at = now;
                if let Some(edge) = self.filter.push(now, &mut self.trace.spikes) {
                    self.edge(edge);
                }
            }
            (None, Some(high)) => {
                if self.kind == Kind::Either {
                    self.kind = if high { Kind::Bus } else { Kind::Line };
                }
                (self.was_high, self.opening) = (high, Some(now));
                self.first_known.get_or_insert(now);
            }
            (Some(_), None) => self.lose(now),
            _ => {}
        }
    }

    pub fn changed_at(&self) -> Nanos {
        self.changed_at
    }

    pub fn finish(mut self, end: Nanos) -> Trace {
        self.set(end, None);
        if self.kind == Kind::Video && !self.trace.toggles && self.trace.spikes.are_periodic() {
            return self.finish_as_aliased(end);
        }
        if self.trace.toggles || self.kind == Kind::Bus {
            self.lone.named.iter().for_each(|&(at, width)| self.trace.spikes.add(at, width));
            self.trace.spikes.count += self.lone.count - self.lone.named.len() as u64;
            return Trace { changes: self.toggling, ..self.trace };
        }
        Trace { if_toggling: self.may_toggle.then_some(self.toggling), ..self.trace }
    }

    /// The other reading is that the signal lasts from the first spike to the last.
    fn finish_as_aliased(mut self, end: Nanos) -> Trace {
        let (spikes, mut other) = (&self.trace.spikes, Spool::default());
        let (at, length) = (spikes.named[0].0, spikes.last - spikes.named[0].0);
        other.push(self.first_known.unwrap_or(at), Change::Found { on: false });
        other.push(at, Change::Edge(Passage::sharp(true)));
        other.push(at + length, Change::Edge(Passage { slack: spikes.widest_gap, ..Passage::sharp(false) }));
        other.push(end, Change::Lost);
        self.trace.stutter = Some(Stutter { at, length, widest: spikes.widest_gap, ..Stutter::default() });
        Trace { if_toggling: Some(other), ..self.trace }
    }

    /// How long toggling may have gone on unseen. Where a pulse is one sample, others fall between two; and a pause that
    /// the user has allowed may as well have come first.
    fn unseen(&self) -> Nanos {
        let is_allowed = self.kind == Kind::Video && self.pace.shortest == self.pace.longest;
        let is_aliased = self.blur > 0 && self.burst.narrowest <= 3 * self.blur;
        if self.burst.count >= 6 && (is_allowed || is_aliased) { self.burst.widest } else { 0 }
    }

    fn edge(&mut self, edge: Nanos) {
        if self.burst.count > 0 && edge - self.burst.last() > self.burst.longest_pause(self.pace) {
            self.close(None);
        }
        self.burst.push(edge);
    }

    fn lose(&mut self, now: Nanos) {
        while let Some(edge) = self.filter.drain(&mut self.trace.spikes) {
            self.edge(edge);
        }
        if self.burst.count > 0 {
            self.close(Some(now));
        }
        self.open(false);
        self.end_stutter();
        self.trace.changes.push(now, Change::Lost);
        self.toggling.push(now, Change::Lost);
    }

    /// Tells what the signal was at first, unless that has been told.
    fn open(&mut self, was_toggling: bool) {
        let Some(since) = self.opening.take() else { return };
        let time = if was_toggling { self.burst.first() } else { since };
        self.trace
            .changes
            .push(if self.was_high { since } else { time }, Change::Found { on: self.was_high || was_toggling });
        self.toggling.push(time, Change::Found { on: was_toggling });
    }

    /// `end` is when the recording ceases to show the channel, if that is what ends the burst.
    fn close(&mut self, end: Option<Nanos>) {
        let (count, first, length) = (self.burst.count, self.burst.first(), self.burst.length());
        // One edge on a bus is no access: its pull-up may have got power.
        let is_signal = count >= if self.kind == Kind::Bus { 2 } else { 4 };
        let is_narrow = |pulse: &[Nanos; 2]| pulse[1] - pulse[0] <= self.filter.widest;
        let is_sparse = count < 6 && self.burst.edges().is_some_and(|edges| edges.as_chunks().0.iter().all(is_narrow));
        if count % 2 == 0 && (length <= self.filter.widest || is_sparse) {
            let pulses = self
                .burst
                .edges()
                .filter(|_| length > self.filter.widest)
                .map_or(vec![[first, first + length]], |it| it.as_chunks().0.to_vec());
            pulses.into_iter().for_each(|[start, end]| self.trace.spikes.add(start, end - start));
            self.burst.count = 0;
            return;
        }
        let began_before = self.kind != Kind::Bus
            && self
                .opening
                .zip(self.burst.first_period())
                .is_some_and(|(since, period)| first - since <= self.pace.pause(period));
        let is_cut = end.is_some_and(|end| self.may_go_on(end - self.burst.last()));
        self.open(began_before && (is_signal || self.kind != Kind::Video));
        self.as_level(began_before, is_cut);
        if matches!(self.kind, Kind::Video | Kind::Bus) && is_signal {
            self.as_toggling(began_before, is_cut);
            let is_long = length >= self.pace.sure || (count >= 6 && (began_before || is_cut));
            self.trace.toggles |= self.kind == Kind::Video && is_long;
            self.may_toggle |= count >= 6 && length > MS;
        } else if count >= 2 {
            self.lone.add(first, length);
        }
        self.follow_stutter();
        self.was_high ^= count % 2 == 1;
        self.burst.count = 0;
    }

    /// Whether so long a silence may be a pause. Toggling that has lasted for a frame has shown its longest.
    fn may_go_on(&self, silence: Nanos) -> bool {
        let burst = &self.burst;
        let has_stopped = burst.length() >= self.pace.sure && silence - burst.widest > burst.widest / 2;
        self.kind != Kind::Line && burst.count >= 3 && silence <= burst.longest_pause(self.pace) && !has_stopped
    }

    fn as_level(&mut self, began_before: bool, is_cut: bool) {
        let unseen = self.unseen();
        let Self { burst, blur, trace: Trace { changes, spikes, .. }, .. } = self;
        let (is_pwm, ends_high) = (self.kind == Kind::Pwm, self.was_high ^ (burst.count % 2 == 1));
        let edge = |on, early: Nanos, late: Nanos, slack| {
            Change::Edge(Passage { early: early + *blur, late: late + *blur, slack, ..Passage::sharp(on) })
        };
        let chatter = if is_pwm { 0 } else { burst.length() };
        let mut rise = |otherwise: Nanos| {
            let (before, start) = if is_pwm { burst.leading_pulses() } else { (&[][..], burst.first()) };
            let pulses = before.as_chunks::<2>().0;
            if pulses.iter().all(|[from, to]| to - from <= spikes::WIDEST_SPIKE) {
                pulses.iter().for_each(|[from, to]| spikes.add(*from, to - from));
                changes.push(start, edge(true, unseen, otherwise, 0));
            } else {
                changes.push(burst.first(), edge(true, unseen, start - burst.first(), 0));
            }
        };
        match (self.was_high || began_before, ends_high) {
            (true, true) if began_before || (is_pwm && burst.count > 2) => {}
            (true, true) => [(burst.first(), false), (burst.last(), true)]
                .into_iter()
                .for_each(|(at, on)| changes.push(at, edge(on, 0, 0, 0))),
            (false, true) => rise(chatter),
            (was_on, false) => {
                if !was_on {
                    rise(0);
                }
                let off = edge(false, if was_on { chatter } else { 0 }, 0, if is_pwm { burst.last_pause() } else { 0 });
                changes.push(burst.last(), if is_cut && is_pwm { Change::Cut } else { off });
            }
        }
    }

    fn as_toggling(&mut self, began_before: bool, is_cut: bool) {
        let edge = |on, early: Nanos, late: Nanos, slack| {
            Change::Edge(Passage { early: early + self.blur, late: late + self.blur, slack, ..Passage::sharp(on) })
        };
        let (mut on, mut off) = ((self.burst.first(), edge(true, 0, 0, 0)), (self.burst.last(), edge(false, 0, 0, 0)));
        if self.kind == Kind::Video {
            let (start, end) = (self.burst.start(self.pace), self.burst.end(self.pace));
            if start.at < end.at {
                on = (start.at, edge(true, start.outward.max(self.unseen()), start.inward, 0));
                off = (end.at, edge(false, end.inward, end.outward.max(self.unseen()), end.pause));
            }
        }
        if !began_before {
            self.toggling.push(on.0, on.1);
        }
        if is_cut { self.toggling.push(self.burst.last(), Change::Cut) } else { self.toggling.push(off.0, off.1) }
    }

    fn follow_stutter(&mut self) {
        let reach = if self.kind == Kind::Line { LONGEST_BOUNCE } else { LONGEST_BEAT };
        let (first, gap) = (self.burst.first(), self.burst.first() - self.stutter.at - self.stutter.length);
        if self.stutter.edges > 0 && gap <= reach {
            (self.stutter.pauses, self.stutter.widest) = (self.stutter.pauses + 1, self.stutter.widest.max(gap));
        } else {
            self.end_stutter();
            self.stutter.at = first;
        }
        self.stutter.edges += self.burst.count;
        self.stutter.length = self.burst.last() - self.stutter.at;
    }

    /// Keeps the first of its kind, with the widest gap of any.
    fn end_stutter(&mut self) {
        let stutter = std::mem::take(&mut self.stutter);
        let is_one = match self.kind {
            Kind::Line => stutter.pauses > 0 && stutter.edges % 2 == 1 && stutter.length <= LONGEST_BOUNCE,
            Kind::Pwm | Kind::Video => stutter.pauses >= 5,
            Kind::Bus | Kind::Either => false,
        };
        if is_one {
            let kept = self.trace.stutter.get_or_insert(stutter);
            kept.widest = kept.widest.max(stutter.widest);
        }
    }
}

/// Makes logic levels of volts. A level holds until the other is nearly reached, and its edge is where it was halfway.
pub struct Threshold {
    levels: Levels,
    previous: Option<(Nanos, f64)>,
    halfway: Nanos,
    logic: Logic,
}

impl Threshold {
    const HYSTERESIS: f64 = 0.2;

    pub fn new(levels: Levels, logic: Logic) -> Self {
        Self { levels, previous: None, halfway: 0, logic }
    }

    pub fn set(&mut self, now: Nanos, share: f64) {
        let previous = std::mem::replace(&mut self.previous, (!share.is_nan()).then_some((now, share)));
        match previous.filter(|_| !share.is_nan()) {
            None => self.logic.set(now, (!share.is_nan()).then_some(share > 0.5)),
            Some(previous) => {
                if (previous.1 > 0.5) != (share > 0.5) {
                    self.halfway = super::levels::crossing(previous, (now, share), 0.5);
                }
                if (share - 0.5).abs() > Self::HYSTERESIS && self.logic.level != Some(share > 0.5) {
                    self.logic.set(self.halfway, Some(share > 0.5));
                }
            }
        }
    }

    pub fn finish(self, end: Nanos) -> Trace {
        Trace { levels: Some(self.levels), ..self.logic.finish(end) }
    }
}
