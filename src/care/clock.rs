//! Whether the wall clock can be believed. A player without a clock battery boots in 1970, or at the time of its last
//! shutdown, which looks right. So a clock is believed only once something vouches for it.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

/// 1 January 2026. The program is no older, so no earlier time is true.
const EARLIEST: Timestamp = Timestamp::constant(1_767_225_600, 0);
/// Our choice: more than a battery's clock drifts over a long outage.
const DRIFT: SignedDuration = SignedDuration::from_mins(10);
/// More than a hardware clock that keeps local time is off UTC.
const A_DAY: SignedDuration = SignedDuration::from_hours(24);

#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Clock {
    /// The last time that was believed.
    seen: Option<Timestamp>,
    /// Since the boot, the clock has been set or believed. If it goes back now, somebody meant it to.
    proven: bool,
    /// When the machine booted, by a clock that was found behind. Running on doesn't mend such a clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    behind: Option<Timestamp>,
}

/// One reading of the hardware clock, beside the system's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HardwareClock {
    pub reads: Timestamp,
    pub system: Timestamp,
    /// The kernel took the system's time from it at the boot.
    pub set_system: bool,
}

/// Who may vouch for the clock.
#[derive(Clone, Copy, Default)]
pub struct Witnesses {
    pub site: bool,
    pub synchronised: bool,
    pub hardware: Option<HardwareClock>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    Past,
    Unvouched,
}

impl Doubt {
    /// Follows "the clock, which".
    pub fn words(self) -> &'static str {
        match self {
            Self::Past => "is in the past",
            Self::Unvouched => "nobody has set, and no hardware clock has kept",
        }
    }
}

impl HardwareClock {
    /// Many boards have the chip and no battery. It then starts long ago, and something else moves the system's time on.
    fn keeps_time(self, seen: Option<Timestamp>) -> bool {
        let has_run_on = self.reads >= EARLIEST && seen.is_none_or(|seen| seen.duration_since(self.reads) <= A_DAY);
        self.reads.duration_since(self.system).abs() <= DRIFT || (self.set_system && has_run_on)
    }
}

impl Clock {
    /// Takes a reading, and says why it is not to be believed, if it is not.
    pub fn doubt(&mut self, now: Timestamp, uptime: Duration, witnesses: Witnesses) -> Option<Doubt> {
        let is_vouched = self.proven || witnesses.site || witnesses.synchronised;
        let booted = now.checked_sub(uptime).unwrap_or(now);
        self.behind.take_if(|before| is_vouched || before.duration_since(booted).abs() > DRIFT);
        if now < EARLIEST || (!is_vouched && self.seen.is_some_and(|seen| seen.duration_since(now) > DRIFT)) {
            self.behind.get_or_insert(booted);
        }
        if self.behind.is_some() {
            return Some(Doubt::Past);
        }
        if !is_vouched && !witnesses.hardware.is_some_and(|hardware| hardware.keeps_time(self.seen)) {
            return Some(Doubt::Unvouched);
        }
        (self.seen, self.proven) = (Some(now), true);
        None
    }

    pub fn booted(&mut self) {
        (self.proven, self.behind) = (false, None);
    }

    /// Whoever sets the clock knows better than our memory of it, which may itself be of a wrong time.
    pub fn was_set(&mut self) {
        self.proven = true;
    }
}

#[cfg(test)]
mod tests {
    use super::super::schedule::tests::at;
    use super::*;

    const NOBODY: Witnesses = Witnesses { site: false, synchronised: false, hardware: None };
    const MINUTE: Duration = Duration::from_secs(60);

    fn hardware(reads: &str, system: &str, set_system: bool) -> Witnesses {
        Witnesses { hardware: Some(HardwareClock { reads: at(reads), system: at(system), set_system }), ..NOBODY }
    }

    /// It was last believed at noon on 1 June 2027.
    fn rebooted() -> Clock {
        Clock { seen: Some(at("2027-06-01T12:00Z")), ..Clock::default() }
    }

    #[test]
    fn a_clock_from_before_the_program_is_never_believed() {
        let (mut clock, all) = (Clock::default(), Witnesses { site: true, synchronised: true, hardware: None });
        clock.was_set();
        assert_eq!(clock.doubt(at("2025-12-31T23:59:59Z"), MINUTE, all), Some(Doubt::Past));
        assert_eq!(clock.doubt(at("2026-01-01T00:00:00Z"), MINUTE, all), None);
    }

    #[test]
    fn the_time_of_the_last_shutdown_needs_a_witness() {
        let now = "2027-06-01T12:01Z";
        for (witnesses, doubt) in [
            (NOBODY, Some(Doubt::Unvouched)),
            (hardware("1970-01-01T00:01Z", now, true), Some(Doubt::Unvouched)),
            (hardware("2026-03-01T00:01Z", now, true), Some(Doubt::Unvouched)),
            (hardware("2027-06-02T09:00Z", now, false), Some(Doubt::Unvouched)),
            (hardware(now, now, false), None),
            (hardware("2027-06-01T04:01Z", now, true), None),
            (Witnesses { site: true, ..NOBODY }, None),
            (Witnesses { synchronised: true, ..NOBODY }, None),
        ] {
            assert_eq!(rebooted().doubt(at(now), MINUTE, witnesses), doubt, "{:?}", witnesses.hardware);
        }
    }

    #[test]
    fn a_clock_that_boots_behind_is_doubted_until_it_is_set_however_long_it_runs() {
        let (mut clock, battery) = (rebooted(), hardware("2027-06-01T11:00Z", "2027-06-01T11:00Z", true));
        assert_eq!(clock.doubt(at("2027-06-01T11:00Z"), MINUTE, battery), Some(Doubt::Past));
        assert_eq!(clock.doubt(at("2027-06-01T13:00Z"), 121 * MINUTE, battery), Some(Doubt::Past));
        assert_eq!({ clock }.doubt(at("2027-06-01T18:00Z"), 122 * MINUTE, battery), None, "it was set unseen");
        clock.was_set();
        assert_eq!(clock.doubt(at("2027-02-01T00:00Z"), 122 * MINUTE, NOBODY), None);
        assert_eq!(rebooted().doubt(at("2027-06-01T11:58Z"), MINUTE, battery), None, "drift is no cause for doubt");
    }
}
