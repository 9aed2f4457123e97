//! Finds a channel's two levels from the volts that it shows most.

use crate::verify::recording::Nanos;

const BINS: usize = 4096;
/// In volts. A channel that never moves is high from TTL's threshold up. Above it two levels are surely no noise, and
/// down to LVDS's swing they count if they are cleanly apart.
const HIGH: f64 = 0.8;
const LEAST_SWING: f64 = 0.25;
/// How far from 0 V, of its swing, an oscilloscope may show a rail that is off.
const OFFSET: f64 = 0.03;

/// In volts. `high` is the level at which the signal is on, so a negative rail's is the lower.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Levels {
    pub low: f64,
    pub high: f64,
    /// The height of ripple and noise, as a share of the swing, that one sample in twenty passes.
    pub noise: f64,
    /// Where a rail spends time that is neither 0 V nor up.
    pub shelf: Option<f64>,
    /// The channel never leaves 0 V, so `high` is made up.
    pub stays_low: bool,
}

impl Levels {
    /// 0 at the low level and 1 at the high. What is beyond the instrument's range is beyond either.
    pub fn share(&self, volts: f64) -> f64 {
        ((volts - self.low) / (self.high - self.low)).clamp(-1.0, 2.0)
    }

    pub fn volts(&self, share: f64) -> f64 {
        self.low + share * (self.high - self.low)
    }
}

/// When a straight line between two samples has this level.
pub fn crossing((before, from): (Nanos, f64), (now, to): (Nanos, f64), level: f64) -> Nanos {
    before + ((now - before) as f64 * ((level - from) / (to - from)).clamp(0.0, 1.0)).round() as Nanos
}

/// How often a channel showed each voltage. The bins lie around 0 V, and widen until they hold every value.
pub struct Histogram {
    bins: Vec<u64>,
    per_volt: f64,
    /// How many values were beyond the instrument's range.
    pub over: u64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { bins: vec![0; BINS], per_volt: 2000.0, over: 0 }
    }
}

/// The level furthest from 0 V that a channel holds for a while. A rail may sag below it for most of a capture.
#[derive(Default)]
pub struct Sustained {
    /// The stretch under way: its start, its sample nearest to 0 V, their sum and their number.
    stretch: (Nanos, f64, f64, u32),
    /// The nearest sample and the mean of the best stretch.
    best: (f64, f64),
}

impl Sustained {
    /// Our choice: longer than an overshoot, and than a period of ripple from the mains.
    const STRETCH: Nanos = 40_000_000;

    pub fn add(&mut self, now: Nanos, volts: f64) {
        let (start, nearest, sum, count) = self.stretch;
        let is_whole = count >= 4 && now - start >= Self::STRETCH;
        if is_whole && nearest > self.best.0 && sum.is_finite() {
            self.best = (nearest, sum / f64::from(count));
        }
        self.stretch = match is_whole || count == 0 {
            true => (now, volts.abs(), volts, 1),
            false => (start, nearest.min(volts.abs()), sum + volts, count.saturating_add(1)),
        };
    }

    /// Its level, if that is clearly beyond this one.
    pub fn beyond(&self, volts: f64) -> Option<f64> {
        let (nearest, mean) = self.best;
        (mean * volts > 0.0 && nearest > 1.02 * volts.abs()).then_some(mean)
    }
}

/// Values in rising order, each with how often it came.
#[derive(Clone, Copy)]
struct Values<'a>(&'a [(f64, u64)]);

impl Histogram {
    pub fn add(&mut self, volts: f64, times: u64) {
        const MIDDLE: f64 = (BINS / 2) as f64;
        if !volts.is_finite() {
            self.over += u64::from(volts.is_infinite());
            return;
        }
        while (volts * self.per_volt).abs() >= MIDDLE - 1.0 {
            let old = std::mem::replace(&mut self.bins, vec![0; BINS]);
            old.into_iter().enumerate().for_each(|(bin, count)| self.bins[(bin + BINS / 2).div_ceil(2)] += count);
            self.per_volt /= 2.0;
        }
        self.bins[(volts * self.per_volt + MIDDLE + 0.5) as usize] += times;
    }

    pub fn count(&self) -> u64 {
        self.bins.iter().sum()
    }

    fn values(&self) -> Vec<(f64, u64)> {
        let volts = |bin: usize| (bin as f64 - (BINS / 2) as f64) / self.per_volt;
        self.bins.iter().enumerate().filter(|(_, count)| **count > 0).map(|(bin, count)| (volts(bin), *count)).collect()
    }

    /// The two volts between which a pair's small swing may lie, where these levels take it for noise: around the 1.2 V
    /// of one LVDS wire, or around the 0 V of a differential probe.
    pub fn small_swing(&self, levels: Levels) -> Option<(f64, f64)> {
        let values = self.values();
        let (near, least) = match levels {
            Levels { stays_low: true, .. } => (Values(&values).between(-HIGH, HIGH), 0.4),
            Levels { low, high: 0.85..1.5, .. } if low.abs() < 0.3 => (Values(&values).between(0.7, 1.7), LEAST_SWING),
            _ => return None,
        };
        near.quantile(0.1).zip(near.quantile(0.9)).filter(|(low, high)| high - low >= least)
    }

    /// A rail is off at 0 V, wherever else it lingers. `given` are the low and the high level, if they are known.
    pub fn levels(&self, is_rail: bool, given: Option<(f64, f64)>) -> Levels {
        let values = self.values();
        let all = Values(&values);
        let (mut low, high) = given.or_else(|| all.two_levels()).unwrap_or_else(|| (0.0, all.one_level()));
        let is_off_zero = is_rail && given.is_none() && low.abs() > OFFSET * high.abs();
        let shelf = Some(low).filter(|low| is_off_zero && low.abs() > 0.1 * high.abs());
        low = if is_off_zero { 0.0 } else { low };
        let stays_low = high == low;
        let swing = if stays_low { 4.0 * HIGH } else { high - low };
        // Only noise takes a channel past its high level; its slopes lie on the other side.
        let beyond = all.between(high, high + swing / 2.0).quantile(if swing > 0.0 { 0.9 } else { 0.1 });
        let noise = beyond.filter(|_| !stays_low).map_or(0.0, |volts| (volts - high) / swing);
        Levels { low, high: low + swing, noise, shelf, stays_low }
    }
}

impl Values<'_> {
    fn count(self) -> u64 {
        self.0.iter().map(|(_, count)| count).sum()
    }

    fn between(self, one: f64, other: f64) -> Self {
        let [start, end] =
            [self.0.partition_point(|it| it.0 < one.min(other)), self.0.partition_point(|it| it.0 <= one.max(other))];
        Self(&self.0[start..end])
    }

    fn nth(self, mut rank: u64) -> Option<f64> {
        self.0
            .iter()
            .find(|(_, count)| rank.checked_sub(*count).map(|left| rank = left).is_none())
            .map(|(volts, _)| *volts)
    }

    fn quantile(self, share: f64) -> Option<f64> {
        self.nth((self.count().saturating_sub(1) as f64 * share).round() as u64)
    }

    /// The middle of the values around the narrowest range that holds half of them, which a slope doesn't shift.
    fn plateau(self, swing: f64) -> Option<f64> {
        let (half, mut held, mut start, mut best) = (self.count().div_ceil(2), 0, 0, (f64::INFINITY, 0.0));
        for &(volts, count) in self.0 {
            held += count;
            while held >= half {
                let (from, count) = self.0[start];
                best = if volts - from < best.0 { (volts - from, from.midpoint(volts)) } else { best };
                (held, start) = (held - count, start + 1);
            }
        }
        let reach = best.0.max(swing / 10.0);
        self.between(best.1 - reach, best.1 + reach).quantile(0.5)
    }

    /// The level nearer to 0 V, and the other. The few most extreme values are left out, as spikes.
    fn two_levels(self) -> Option<(f64, f64)> {
        let count = self.count();
        let spikes = (count / 10_000).max(3).min(count / 50);
        let (least, most) = (self.nth(spikes)?, self.nth(count - 1 - spikes)?);
        let middle = least.midpoint(most);
        let (lower, upper) =
            (self.between(least, middle).plateau(most - least)?, self.between(middle, most).plateau(most - least)?);
        let (swing, in_between) =
            (upper - lower, self.between(lower + (upper - lower) / 3.0, upper - (upper - lower) / 3.0).count());
        let (near, far) = if lower.abs() <= upper.abs() { (lower, upper) } else { (upper, lower) };
        let is_apart =
            swing >= HIGH || (swing >= LEAST_SWING && in_between * 20 < count && near * far > -0.05 * swing * swing);
        (is_apart && swing > 0.2 * far.abs()).then_some((near, far))
    }

    /// The level of a channel that all but rests. If that is 0 V, it is the height of its spikes, or 0.
    fn one_level(self) -> f64 {
        let [least, usual, most] = [0.0, 0.5, 1.0].map(|share| self.quantile(share).unwrap_or(0.0));
        [usual, if most >= -least { most } else { least }].into_iter().find(|volts| volts.abs() >= HIGH).unwrap_or(0.0)
    }
}
