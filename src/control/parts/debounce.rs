//! The watch on an input with one level that is a fault. Here that level is called high, whichever it is at the pin.
//!
//! Interrupts only say when to look. The verdict comes from reading the line: once when the watch begins, which
//! catches a line that was high all along, and again when it has been high for the whole debounce time.

use std::time::Duration;

use crate::sequence::Time;

/// Our choice: this many short pulses in a second are a bad contact, not a stray spike.
const CHATTER: (u32, Duration) = (20, Duration::from_secs(1));

#[derive(Debug, Default)]
pub struct Debounce {
    phase: Phase,
    /// When the count of pulses began, and the count.
    pulses: (Time, u32),
}

#[derive(Debug, Default, Clone, Copy, PartialEq)]
enum Phase {
    #[default]
    Ignored,
    SettlingUntil(Time),
    LowSince(Time),
    HighSince(Time),
    Tripped,
}

impl Debounce {
    /// The line means something from this time on, or now means nothing. A watch that runs goes on as it is.
    pub fn watch(&mut self, from: Option<Time>) {
        match (from, self.phase) {
            (None, _) => self.phase = Phase::Ignored,
            (Some(from), Phase::Ignored) => self.phase = Phase::SettlingUntil(from),
            _ => {}
        }
    }

    /// Takes an interrupt, and says whether it shows the line to chatter.
    pub fn changed(&mut self, high: bool, at: Time) -> bool {
        match (self.phase, high) {
            (Phase::LowSince(_), true) => self.phase = Phase::HighSince(at),
            (Phase::Tripped, false) => self.phase = Phase::LowSince(at),
            (Phase::HighSince(_), false) => {
                self.phase = Phase::LowSince(at);
                let (since, count) = self.pulses;
                self.pulses = if at < since + CHATTER.1 { (since, count + 1) } else { (at, 1) };
                return self.pulses.1 == CHATTER.0;
            }
            _ => {}
        }
        false
    }

    pub fn next_reading(&self, debounce: Duration) -> Option<Time> {
        match self.phase {
            Phase::SettlingUntil(time) => Some(time),
            Phase::HighSince(time) => Some(time + debounce),
            _ => None,
        }
    }

    /// Takes the reading that was due, and says whether it is a fault.
    pub fn read(&mut self, high: bool, now: Time) -> bool {
        self.phase = match self.phase {
            _ if !high => Phase::LowSince(now),
            Phase::HighSince(_) => Phase::Tripped,
            _ => Phase::HighSince(now),
        };
        self.phase == Phase::Tripped
    }

    pub fn is_tripped(&self) -> bool {
        self.phase == Phase::Tripped
    }

    pub fn healthy_since(&self) -> Option<Time> {
        if let Phase::LowSince(time) = self.phase { Some(time) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEBOUNCE: Duration = Duration::from_millis(20);
    const MS: fn(u64) -> Duration = Duration::from_millis;

    #[test]
    fn a_line_that_was_high_all_along_trips_after_settling() {
        let mut det = Debounce::default();
        det.watch(Some(MS(500)));
        det.changed(true, MS(100));
        assert_eq!(det.next_reading(DEBOUNCE), Some(MS(500)));
        assert!(!det.read(true, MS(500)));
        assert_eq!(det.next_reading(DEBOUNCE), Some(MS(520)));
        assert!(det.read(true, MS(520)));
    }

    #[test]
    fn pulses_shorter_than_the_debounce_never_trip_and_are_told_once_a_second() {
        let mut det = Debounce::default();
        det.watch(Some(MS(0)));
        det.read(false, MS(0));
        let told = (2000..3000).filter(|&ms| det.changed(ms % 2 == 0, MS(ms))).count();
        assert_eq!((told, det.next_reading(DEBOUNCE)), (1, None));
    }
}
