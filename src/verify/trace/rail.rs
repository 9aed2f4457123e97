//! A rail's ramps and dips, from its volts. A ramp runs from 10 to 90 %, as in datasheets.
//!
//! All is reckoned in how far the rail has gone from the level that it last had, so a fall is a rise here too.

use std::ops::RangeInclusive;

use super::levels::crossing;
use super::spikes::WIDEST_SPIKE;
use super::{Change, Levels, Passage, Trace};
use crate::verify::recording::Nanos;

const NEAR: f64 = 0.1;
const FAR: f64 = 0.9;
/// A rail that gets so far and turns back has been switched, and switched again.
const SWITCHED: f64 = 0.5;
/// The least height of a lone sample that is told as a spike, and of a rise that is told though it turns back.
const NOTABLE: f64 = 0.25;

#[derive(Default)]
pub struct Ramps {
    /// The quickest and the slowest of the rises that were measured, each with its start; and how many there were.
    pub rises: Option<([(Nanos, Nanos); 2], u64)>,
    /// How many of them took less or more time than is allowed.
    pub broken: u64,
    /// Of the rises that were too quick to measure, the one with the least bound on its length; and how many surely took
    /// less than is allowed.
    pub too_quick: Option<((Nanos, Nanos), u64)>,
    /// The longest fall and the longest rise, or bounds on them.
    pub longest: [Option<Nanos>; 2],
    /// The deepest dip of the rail while it was up, and how many there were; and its highest bump while it was down.
    pub dip: Option<(Dip, u64)>,
    pub bump: Option<Dip>,
}

#[derive(Debug, Clone, Copy)]
pub struct Dip {
    pub at: Nanos,
    pub length: Nanos,
    /// Of the swing.
    pub depth: f64,
}

/// The first and the last time that noise took the rail across a level.
#[derive(Clone, Copy, Default)]
struct Crossing(Option<(Nanos, Nanos)>);

/// The rail's way since it was last at its level.
#[derive(Clone, Copy, Default)]
struct Way {
    near: Crossing,
    far: Crossing,
    /// The last sample before `NEAR`, and how many have been between that and `FAR`.
    left_at: Nanos,
    samples: u32,
    peak: (Nanos, f64),
}

#[derive(Clone, Copy)]
struct Ramp {
    start: Nanos,
    passage: Passage,
    /// The most that it can have taken, if it was too quick to measure.
    bound: Option<Nanos>,
}

pub struct Rail {
    levels: Levels,
    allowed_rise: RangeInclusive<Nanos>,
    /// The last two samples as they came, and the last one with spikes taken out.
    raw: [Option<(Nanos, f64)>; 2],
    previous: Option<(Nanos, f64)>,
    since: Nanos,
    is_up: Option<bool>,
    /// It has come close to its level since its last ramp.
    has_settled: bool,
    way: Way,
    /// The last ramp, until it is sure not to be the front of a spike.
    held: Option<Ramp>,
    ramps: Ramps,
    trace: Trace,
}

impl Crossing {
    fn add(&mut self, time: Nanos) {
        self.0 = Some((self.0.map_or(time, |(first, _)| first), time));
    }

    /// The middle of the two, unless the first is too long ago to be part of a ramp of this length.
    fn time(self, length: Nanos) -> Option<Nanos> {
        self.0.map(|(first, last)| if last - first <= length { first + (last - first) / 2 } else { last })
    }
}

impl Rail {
    pub fn new(levels: Levels, allowed_rise: RangeInclusive<Nanos>) -> Self {
        let (raw, previous, since, is_up, has_settled, way, held, ramps, trace) = Default::default();
        Self { levels, allowed_rise, raw, previous, since, is_up, has_settled, way, held, ramps, trace }
    }

    /// The middle one of three samples leaves every ramp as it is, and no spike of one sample.
    pub fn set(&mut self, now: Nanos, share: f64) {
        if share.is_nan() {
            return self.lose(now);
        }
        match self.raw {
            [Some((before, first)), Some((time, second))] => {
                let middle = second.clamp(first.min(share), first.max(share));
                if (middle - second).abs() > NOTABLE + 2.0 * self.levels.noise {
                    self.trace.spikes.add(time, (now - before) / 2);
                }
                self.take(time, middle);
            }
            [None, None] => self.take(now, share),
            _ => {}
        }
        self.raw = [self.raw[1], Some((now, share))];
    }

    pub fn finish(mut self, end: Nanos) -> Trace {
        self.lose(end);
        Trace { levels: Some(self.levels), ramps: Some(self.ramps), ..self.trace }
    }

    fn take(&mut self, now: Nanos, share: f64) {
        let previous = self.previous.replace((now, share));
        let (Some(is_up), Some((before, last_share))) = (self.is_up, previous) else {
            return self.find_level(now, share, previous.is_none());
        };
        let [from, gone] = [last_share, share].map(|share| if is_up { 1.0 - share } else { share });
        if gone < NEAR / 2.0 && self.way.near.0.is_none() {
            self.has_settled = true;
            return;
        }
        let (way, noise) = (&mut self.way, self.levels.noise);
        if from < NEAR && gone >= NEAR {
            way.near.add(crossing((before, from), (now, gone), NEAR));
            (way.left_at, way.samples) = (before, 0);
        }
        if from < FAR && gone >= FAR {
            way.far.add(crossing((before, from), (now, gone), FAR));
        }
        way.samples += u32::from((NEAR..FAR).contains(&gone));
        way.peak = if gone > way.peak.1 { (now, gone) } else { way.peak };

        let has_stayed = way.far.0.is_some_and(|(_, last)| now - last > last - way.left_at);
        let least_dip = if self.has_settled { NEAR.max(2.5 * noise) } else { NEAR + 2.5 * noise };
        if gone >= FAR + noise.min(NEAR / 2.0) || (gone >= FAR && has_stayed) {
            self.arrive(now, before);
        } else if gone < NEAR && way.peak.1 > least_dip && way.peak.1 - gone > 2.5 * noise + 0.03 {
            self.turn_back(now);
        } else if gone < NEAR / 2.0 && way.peak.1 <= least_dip {
            *way = Way::default();
        }
    }

    /// A rail that starts in the middle of a ramp has an edge that began no later.
    fn find_level(&mut self, now: Nanos, share: f64, is_first: bool) {
        if is_first {
            (self.since, self.way.peak) = (now, (now, share));
        }
        if (NEAR..=FAR).contains(&share) {
            return;
        }
        // Ripple may have caught it just off its level.
        let (on, has_moved) = (share > FAR, (share - self.way.peak.1).abs() > NEAR + 2.5 * self.levels.noise);
        self.trace.changes.push(self.since, Change::Found { on: on != has_moved });
        if has_moved {
            self.trace
                .changes
                .push(self.since, Change::Edge(Passage { length: now - self.since, ..Passage::sharp(on) }));
        }
        (self.is_up, self.has_settled, self.way) = (Some(on), false, Way::default());
    }

    fn arrive(&mut self, now: Nanos, before: Nanos) {
        let (way, on) = (std::mem::take(&mut self.way), self.is_up != Some(true));
        let length = now - way.left_at;
        let end = way.far.time(length).unwrap_or(now);
        let start = way.near.time(length).unwrap_or(before).min(end);
        // Nothing says where between two samples a step was.
        let (start, end) = if way.samples == 0 { (start.midpoint(end), start.midpoint(end)) } else { (start, end) };
        let bound = (way.samples < 2).then(|| (now - before) * Nanos::from(way.samples + 1));
        let blur = bound.map_or(0, |_| (now - before) / 2);
        let ramp = Ramp {
            start,
            passage: Passage { length: end - start, early: blur, late: blur, ..Passage::sharp(on) },
            bound,
        };
        (self.is_up, self.has_settled) = (Some(on), false);
        match self.held.take_if(|held| end - held.start <= WIDEST_SPIKE) {
            Some(held) => self.trace.spikes.add(held.start, end - held.start),
            None => {
                self.release();
                self.held = Some(ramp);
            }
        }
    }

    fn release(&mut self) {
        let Some(Ramp { start, passage, bound }) = self.held.take() else { return };
        self.trace.changes.push(start, Change::Edge(passage));
        let (ramps, rise) = (&mut self.ramps, (bound.unwrap_or(passage.length), start));
        let longest = &mut ramps.longest[usize::from(passage.on)];
        *longest = Some(rise.0).max(*longest);
        if passage.on && bound.is_some() {
            let (quickest, broken) = ramps.too_quick.unwrap_or((rise, 0));
            ramps.too_quick = Some((quickest.min(rise), broken + u64::from(rise.0 < *self.allowed_rise.start())));
        } else if passage.on {
            let ([quickest, slowest], count) = ramps.rises.unwrap_or(([rise; 2], 0));
            ramps.rises = Some(([quickest.min(rise), slowest.max(rise)], count + 1));
            ramps.broken += u64::from(!self.allowed_rise.contains(&rise.0));
        }
    }

    fn turn_back(&mut self, now: Nanos) {
        let (way, was_up) = (std::mem::take(&mut self.way), self.is_up == Some(true));
        let (turn, depth) = way.peak;
        let at = way.near.time(turn - way.left_at).unwrap_or(turn).min(turn);
        let dip = Dip { at, length: now - at, depth };
        if dip.length <= WIDEST_SPIKE {
            return self.trace.spikes.add(at, dip.length);
        } else if was_up {
            let (deepest, count) = self.ramps.dip.unwrap_or((dip, 0));
            self.ramps.dip = Some((if depth > deepest.depth { dip } else { deepest }, count + 1));
        } else if depth > self.ramps.bump.map_or(NOTABLE, |bump| bump.depth) {
            self.ramps.bump = Some(dip);
        }
        if depth >= SWITCHED {
            self.release();
            for (start, end, on) in [(at, turn, !was_up), (turn, now, was_up)] {
                self.trace.changes.push(start, Change::Edge(Passage { length: end - start, ..Passage::sharp(on) }));
            }
        }
    }

    /// A ramp that the recording cuts off has an edge that lasts until then.
    fn lose(&mut self, now: Nanos) {
        let [_, Some((time, share))] = std::mem::take(&mut self.raw) else { return };
        self.take(time, share);
        self.release();
        let least = if self.is_up == Some(true) { NEAR + 2.5 * self.levels.noise } else { SWITCHED };
        let way = std::mem::take(&mut self.way);
        if let Some((start, is_up)) = way.near.time(0).zip(self.is_up).filter(|_| way.peak.1 > least) {
            self.trace.changes.push(start, Change::Edge(Passage { length: now - start, ..Passage::sharp(!is_up) }));
        }
        self.trace.changes.push(now, Change::Lost);
        (self.previous, self.is_up) = (None, None);
    }
}
