//! A brightness on its way from one value to another.

use std::time::Duration;

use crate::format::Percent;
use crate::sequence::Time;

/// Our choices: a step for each frame at 60 Hz, but none smaller than this many points, which nobody could see.
const FRAME: Duration = Duration::from_millis(16);
const LEAST_STEP: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct Fade {
    from: Percent,
    to: Percent,
    start: Time,
    length: Duration,
}

impl Fade {
    pub fn still(at: Percent) -> Self {
        Self { from: at, to: at, start: Time::ZERO, length: Duration::ZERO }
    }

    pub fn new(from: Percent, to: Percent, start: Time, length: Duration) -> Self {
        if from == to { Self::still(to) } else { Self { from, to, start, length } }
    }

    pub fn to(&self) -> Percent {
        self.to
    }

    pub fn at(&self, now: Time) -> Percent {
        let passed = now.saturating_sub(self.start);
        if passed >= self.length {
            return self.to;
        }
        Percent::clamped(self.from.get() + (self.to.get() - self.from.get()) * passed.div_duration_f64(self.length))
    }

    /// How long it would take to fall by so many points, if it is falling now.
    pub fn time_to_fall(&self, points: f64, now: Time) -> Option<Duration> {
        let span = self.from.get() - self.to.get();
        let seconds = (span > 0.0 && now < self.end()).then(|| self.length.as_secs_f64() * points / span)?;
        Duration::try_from_secs_f64(seconds).ok()
    }

    /// The first of its steps after this time. The last is its end.
    pub fn step_after(&self, time: Time) -> Option<Time> {
        let share = || (LEAST_STEP / (self.to.get() - self.from.get()).abs()).min(1.0);
        (time < self.end()).then(|| (time + FRAME.max(self.length.mul_f64(share()))).min(self.end()))
    }

    fn end(&self) -> Time {
        self.start + self.length
    }
}
