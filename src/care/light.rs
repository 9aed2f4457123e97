//! Brightness from ambient light.
//!
//! The brightness moves only when the readings agree on the direction: all of those in the smoothing time, or three in
//! four of those in twice that. Headlights would move any mean, and a sign that blinks nearby would swing a median.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::sensor::Health;
use crate::config::care;
use crate::format::Percent;

/// Full sunlight is about 100,000 lux.
const POSSIBLE: RangeInclusive<f64> = 0.0..=10_000_000.0;
/// Points of brightness. Our choice: a smaller change is hard to see, and would only keep the dimmer busy.
const DEAD_BAND: f64 = 2.0;

#[derive(Debug, Clone)]
pub struct Light {
    pub settings: care::Light,
    pub sensor: Health,
    /// The newest first.
    window: VecDeque<f64>,
    /// The lux that the readings last agreed on.
    followed: f64,
    level: Option<Percent>,
}

impl Light {
    pub fn new(settings: care::Light) -> Self {
        Self { settings, sensor: Health::default(), window: VecDeque::new(), followed: 0.0, level: None }
    }

    pub fn read(&mut self, reading: Result<f64, String>) {
        let Some(lux) = self.sensor.judge(reading, POSSIBLE) else {
            if self.sensor.failure().is_some() {
                self.window.clear();
                self.level = None;
            }
            return;
        };
        let half = self.settings.smoothing.div_duration_f64(self.settings.sensor.interval).ceil() as usize;
        // The first reading fills the window, so that the panel lights at the right brightness.
        self.window.push_front(lux);
        self.window.resize(2 * half + 1, self.window.back().copied().unwrap_or(lux));
        let recent = || self.window.iter().copied().take(half + 1);
        let mut ranked = Vec::from(self.window.clone());
        let mut rank = |index| *ranked.select_nth_unstable_by(index, f64::total_cmp).1;
        let at_least = recent().fold(lux, f64::min).max(rank(half / 2));
        let at_most = recent().fold(lux, f64::max).min(rank(2 * half - half / 2));
        self.followed = self.followed.max(at_least).min(at_most);

        let curve = &self.settings.curve;
        let wanted = on_curve(curve, self.followed);
        let at_an_end = [curve.first(), curve.last()].into_iter().flatten().any(|(_, level)| *level == wanted);
        if at_an_end || self.level.is_none_or(|level| (level.get() - wanted.get()).abs() >= DEAD_BAND) {
            self.level = Some(wanted);
        }
    }

    /// `None` while the sensor is dead.
    pub fn brightness(&self) -> Option<Percent> {
        self.level
    }
}

/// The eye judges light by ratios, so the curve is straight between its points on a logarithmic scale of lux.
fn on_curve(curve: &[(f64, Percent)], lux: f64) -> Percent {
    let below = curve.iter().rfind(|(point, _)| *point <= lux);
    let above = curve.iter().find(|(point, _)| *point > lux);
    match (below, above) {
        (Some((from, low)), Some((to, high))) => {
            let share = (lux.ln_1p() - from.ln_1p()) / (to.ln_1p() - from.ln_1p());
            Percent::clamped(low.get() + (share * (high.get() - low.get())).round())
        }
        (Some((_, level)), None) | (None, Some((_, level))) => *level,
        (None, None) => Percent::FULL,
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::time::Duration;

    use super::*;
    use crate::format::Place;

    /// The policy after each stretch of lux and seconds.
    pub fn after(stretches: &[(f64, usize)]) -> Light {
        let mut light = Light::new(care::Light {
            sensor: care::Sensor { name: "als".into(), interval: Duration::from_secs(1), place: Place::default() },
            curve: vec![(9.0, Percent::clamped(20.0)), (999.0, Percent::clamped(80.0))],
            smoothing: Duration::from_secs(10),
        });
        for (lux, seconds) in stretches {
            (0..*seconds).for_each(|_| light.read(Ok(*lux)));
        }
        light
    }

    fn level(stretches: &[(f64, usize)]) -> Option<f64> {
        after(stretches).brightness().map(Percent::get)
    }

    #[test]
    fn the_first_reading_counts_at_once_and_the_curve_is_flat_past_its_ends() {
        assert_eq!(
            [0.0, 9.0, 99.0, 999.0, 1e5].map(|lux| level(&[(lux, 1)])),
            [20.0, 20.0, 50.0, 80.0, 80.0].map(Some)
        );
    }

    #[test]
    fn headlights_and_shadows_change_nothing() {
        for seconds in 1..=10 {
            assert_eq!(level(&[(2.0, 1), (50_000.0, seconds)]), Some(20.0));
            assert_eq!(level(&[(5_000.0, 1), (0.0, seconds)]), Some(80.0));
        }
        assert_eq!(level(&[(2.0, 5), (9e3, 3), (2.0, 5), (9e3, 3), (2.0, 5), (9e3, 3)]), Some(20.0));
    }

    #[test]
    fn a_sign_that_blinks_nearby_moves_the_brightness_once_at_most() {
        for (dark, bright, first) in (1..=10).flat_map(|a| (1..=10).flat_map(move |b| [(a, b, 0.03), (a, b, 1e3)])) {
            let stretches = [vec![(first, 30)], [(0.03, dark), (1e3, bright)].repeat(30)].concat();
            let mut levels: Vec<_> = (3..=stretches.len()).map(|count| level(&stretches[..count])).collect();
            levels.dedup();
            assert!(levels.len() <= 2, "{dark} s dark and {bright} s bright, from {first}: {levels:?}");
        }
    }

    #[test]
    fn headlights_that_keep_coming_do_not_keep_the_night_away() {
        assert_eq!(level(&[vec![(5_000.0, 30)], [(2.0, 7), (9e3, 1)].repeat(4)].concat()), Some(20.0));
    }

    #[test]
    fn a_change_that_lasts_is_followed() {
        assert_eq!(level(&[(2.0, 60), (99.0, 11)]), Some(50.0));
    }

    #[test]
    fn a_small_drift_is_ignored_but_the_curves_end_is_reached() {
        assert_eq!(level(&[(99.0, 1), (107.0, 60)]), Some(50.0));
        assert_eq!(level(&[(920.0, 1)]), Some(79.0));
        assert_eq!(level(&[(920.0, 1), (2_000.0, 60)]), Some(80.0));
    }

    #[test]
    fn a_dead_sensor_has_no_say_until_it_is_back() {
        assert_eq!(level(&[(99.0, 30), (f64::NAN, 2)]), Some(50.0));
        assert_eq!(level(&[(99.0, 30), (-1.0, 3)]), None);
        assert_eq!(level(&[(99.0, 30), (f64::NAN, 3), (999.0, 1)]), Some(80.0));
    }
}
