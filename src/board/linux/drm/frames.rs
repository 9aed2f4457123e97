//! Measures how long a frame really takes, from the timestamps of successive vblanks.
//!
//! The kernel's count of frames is no use for this: on many drivers it is worked out from the mode that was asked for.

use std::time::Duration;

use crate::control::FrameRate;
use crate::format::Hertz;

/// Our choice: 150 ms at 60 Hz, inside the shortest wait for the light that is common.
pub const INTERVALS: usize = 9;

#[derive(Default)]
pub struct Frames(Vec<Duration>);

impl Frames {
    pub fn is_complete(&self) -> bool {
        self.0.len() > INTERVALS
    }

    /// Returns the rate with the last vblank that it needs. The shortest and the longest interval are left out, since
    /// an interrupt may come late or not at all.
    pub fn add(&mut self, vblank: Duration) -> Option<FrameRate> {
        // Where the count moves by two, two events come with one vblank.
        if self.is_complete() || self.0.last() == Some(&vblank) {
            return None;
        }
        self.0.push(vblank);
        if !self.is_complete() {
            return None;
        }
        let mut intervals: Vec<_> = self.0.windows(2).map(|pair| pair[1].abs_diff(pair[0])).collect();
        intervals.sort();
        let rate = |index: usize| Hertz(intervals[index].as_secs_f64().recip());
        Some(FrameRate { least: rate(INTERVALS - 2), likely: rate(INTERVALS / 2), most: rate(1) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measure(milliseconds: &[u64]) -> Option<[f64; 3]> {
        let mut frames = Frames::default();
        let rate = milliseconds.iter().find_map(|time| frames.add(Duration::from_millis(*time)))?;
        Some([rate.least, rate.likely, rate.most].map(|rate| rate.0.round()))
    }

    #[test]
    fn a_late_interrupt_or_a_missed_one_changes_nothing() {
        assert_eq!(measure(&[0, 20, 47, 60, 80, 100, 120, 140, 160, 180]), Some([50.0; 3]));
        assert_eq!(measure(&[0, 20, 40, 80, 80, 100, 120, 140, 160, 180, 200]), Some([50.0; 3]));
    }

    #[test]
    fn jitter_widens_the_range_and_no_timestamps_give_none() {
        assert_eq!(measure(&[0, 25, 41, 66, 82, 107, 123, 143, 163, 183]), Some([40.0, 50.0, 63.0]));
        assert_eq!(measure(&[0; 20]), None);
    }
}
