//! Heat protection: dim as the limit nears, power down at it, and come back only well below it.
//!
//! Doubt is settled for safety. A dead sensor caps the brightness, and an overheat whose sensor has died ends
//! only after a fixed time.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::sensor::Health;
use crate::config::care;
use crate::format::Percent;

/// Wider than any sensor chip's range, and narrower than the values that drivers give for a broken one.
const POSSIBLE: RangeInclusive<f64> = -70.0..=250.0;
/// Degrees. Our choice: more than a sensor's last digit wavers, so that neither the cap nor a warning flickers.
const HYSTERESIS: f64 = 1.0;
/// Our choice: an unpowered panel has shed its own heat by then, and a sign must not stay dark for a broken sensor.
const COOLING_WITHOUT_SENSOR: Duration = Duration::from_mins(30);

#[derive(Debug, Clone)]
pub struct Heat {
    pub settings: care::Heat,
    pub sensor: Health,
    /// The temperature that the cap follows: up at once, and down `HYSTERESIS` behind.
    followed: f64,
    overheated: bool,
    cold: bool,
    since_good_reading: Duration,
}

impl Heat {
    /// An overheat from before a restart stands until the panel has cooled, and so does a cap.
    pub fn new(settings: care::Heat, overheated: bool, capped_for: Option<f64>) -> Self {
        let followed = capped_for.unwrap_or(if overheated { settings.limit } else { f64::MIN });
        Self {
            settings,
            sensor: Health::default(),
            followed,
            overheated,
            cold: false,
            since_good_reading: Duration::ZERO,
        }
    }

    /// The temperature that the brightness is capped for, if it is.
    pub fn capped_for(&self) -> Option<f64> {
        Some(self.followed).filter(|degrees| *degrees > self.settings.dim_from)
    }

    pub fn read(&mut self, reading: Result<f64, String>) {
        let Some(degrees) = self.sensor.judge(reading, POSSIBLE) else {
            self.since_good_reading += self.settings.sensor.interval;
            self.overheated &= self.since_good_reading < COOLING_WITHOUT_SENSOR;
            return;
        };
        self.since_good_reading = Duration::ZERO;
        let care::Heat { limit, resume, cold, .. } = self.settings;
        self.followed = self.followed.clamp(degrees, degrees + HYSTERESIS);
        self.overheated = degrees >= limit || (self.overheated && degrees > resume);
        self.cold = cold.is_some_and(|cold| degrees < if self.cold { cold + HYSTERESIS } else { cold });
    }

    pub fn overheated(&self) -> bool {
        self.overheated
    }

    pub fn cold(&self) -> bool {
        self.cold && self.sensor.reading().is_some()
    }

    /// The most brightness that is safe.
    pub fn cap(&self) -> Percent {
        let care::Heat { limit, dim_from, dim_to, fallback, .. } = self.settings;
        let nearness = ((self.followed - dim_from) / (limit - dim_from)).clamp(0.0, 1.0);
        let cap = (100.0 - nearness * (100.0 - dim_to.get())).round();
        Percent::clamped(if self.sensor.failure().is_some() { cap.min(fallback.get()) } else { cap })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::format::Place;

    pub fn after(readings: &[f64]) -> Heat {
        let settings = care::Heat {
            sensor: care::Sensor { name: "lm75".into(), interval: Duration::from_secs(2), place: Place::default() },
            measures: "surface",
            limit: 65.0,
            dim_from: 55.0,
            dim_to: Percent::clamped(30.0),
            resume: 55.0,
            cold: Some(0.0),
            fallback: Percent::clamped(50.0),
        };
        let mut heat = Heat::new(settings, false, None);
        for degrees in readings {
            heat.read(if degrees.is_nan() { Err("no answer".into()) } else { Ok(*degrees) });
        }
        heat
    }

    const LOST: f64 = f64::NAN;

    #[test]
    fn the_cap_falls_as_the_limit_nears() {
        let caps = [25.0, 55.0, 60.0, 64.0].map(|degrees| after(&[degrees]).cap().get());
        assert_eq!(caps, [100.0, 100.0, 65.0, 37.0]);
    }

    #[test]
    fn a_wavering_reading_does_not_move_the_cap() {
        assert_eq!(after(&[60.0, 59.5, 60.0, 59.5]).cap(), after(&[60.0]).cap());
        assert_eq!(after(&[60.0, 54.0]).cap(), Percent::FULL);
    }

    #[test]
    fn an_overheat_starts_at_the_limit_and_ends_well_below_it() {
        assert!(!after(&[64.9]).overheated());
        assert!(after(&[65.0]).overheated());
        assert!(after(&[65.0, 55.5]).overheated());
        assert!(!after(&[65.0, 55.0, 64.0]).overheated());
    }

    #[test]
    fn three_lost_readings_are_a_dead_sensor_which_caps_the_brightness() {
        assert_eq!(after(&[25.0, LOST, LOST, 25.0, LOST]).cap(), Percent::FULL);
        let dead = after(&[25.0, LOST, LOST, LOST]);
        assert_eq!((dead.sensor.failure(), dead.sensor.reading(), dead.cap().get()), (Some("no answer"), None, 50.0));
        assert_eq!(after(&[64.0, LOST, LOST, LOST]).cap().get(), 37.0, "dying must not brighten a hot panel");
        assert_eq!(after(&[25.0, LOST, LOST, LOST, 25.0]).cap(), Percent::FULL);
    }

    #[test]
    fn an_impossible_reading_is_a_dead_sensor_and_no_temperature() {
        for degrees in [-273.15, 2_147_483.0, f64::INFINITY] {
            let heat = after(&[degrees]);
            assert!(heat.sensor.failure().is_some() && !heat.overheated() && !heat.cold(), "{degrees}");
        }
    }

    #[test]
    fn an_overheat_whose_sensor_died_lifts_after_half_an_hour_to_the_dimmest_cap() {
        let blind_for = |minutes: usize| after(&[vec![70.0], vec![LOST; minutes * 30]].concat());
        assert!(blind_for(29).overheated());
        assert_eq!((blind_for(30).overheated(), blind_for(30).cap().get()), (false, 30.0));
    }

    #[test]
    fn cold_is_told_without_flicker() {
        assert_eq!(
            [&[0.0][..], &[-0.5], &[-0.5, 0.5], &[-0.5, 1.0]].map(|r| after(r).cold()),
            [false, true, true, false]
        );
    }
}
