//! Motion against image sticking: the wash's frames, and when a still picture must give way to them.

use std::time::Duration;

use super::{Pattern, Picture, across, grey};

/// Every frame is painted whole by the processor, so the rate is the lowest that still reads as motion.
const FRAME_TIME: Duration = Duration::from_millis(100);

/// The time in which the wave crosses the screen: far below the 3 Hz at which flashing harms some viewers.
const SWEEP: Duration = Duration::from_secs(5);

/// Refuses a wash too short to move, or so long that the sign's content would be forgotten.
pub fn wash_length(length: Duration) -> Result<Duration, String> {
    let sensible = Duration::from_secs(1)..=Duration::from_secs(24 * 3600);
    if sensible.contains(&length) { Ok(length) } else { Err("a wash lasts from 1 s to 24 h".into()) }
}

/// The frame of a wash of this age, and how long that frame still stands.
pub fn wash_at(age: Duration) -> (Picture, Duration) {
    let into_frame = remainder(age, FRAME_TIME);
    (Picture::Wash(age - into_frame), FRAME_TIME - into_frame)
}

fn remainder(time: Duration, period: Duration) -> Duration {
    Duration::from_nanos(time.as_nanos().checked_rem(period.as_nanos()).unwrap_or(0) as u64)
}

/// A wave from black to white and back, as wide as the screen, that takes every subpixel through its whole range.
pub fn row(elapsed: Duration, width: usize) -> Vec<u8> {
    let travelled = (elapsed.as_millis() % SWEEP.as_millis() * width as u128 / SWEEP.as_millis()) as usize;
    across(width, |x| {
        let phase = (x + width - travelled) % width * 640 / width;
        // Flat at both ends, so that no pixel steps over full black or full white between two frames.
        grey(phase.min(639 - phase).saturating_sub(32).min(255) as u8)
    })
}

/// How much motion a picture needs in each period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stillness {
    still: Duration,
    motion: Duration,
}

impl Stillness {
    /// From how long a picture may stand, and how long it must then move.
    pub fn new((period, motion): (Duration, Duration)) -> Self {
        // The motion counts toward the period where it fits, so that every span of that length holds all of it.
        Self { still: if period > motion { period - motion } else { period }, motion }
    }

    /// What a pattern of this age shows, and for how much longer.
    pub fn at(self, pattern: Pattern, age: Duration) -> (Picture, Duration) {
        let phase = remainder(age, self.still + self.motion);
        phase.checked_sub(self.still).map_or_else(|| (Picture::Pattern(pattern), self.still - phase), wash_at)
    }
}
