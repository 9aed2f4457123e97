//! The hour counters.
//!
//! Time is counted as it is told, from the monotonic clock. The wall clock only sorts it into the last day's hours.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;

use crate::format::Percent;
use crate::profile::Backlight;

const HOUR: f64 = 3600.0;

/// What wears a panel.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Running {
    pub powered: bool,
    /// The backlight's duty, while it is lit.
    pub duty: Option<Percent>,
}

#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Wear {
    pub powered_seconds: f64,
    pub lit_seconds: f64,
    /// Lit time weighted by duty.
    pub full_duty_seconds: f64,
    pub power_cycles: u64,
    /// How often each fault was raised, by its code.
    pub faults: BTreeMap<String, u64>,
    /// Powered seconds in each of the last 24 hours, by the hour since 1970.
    recent: Vec<(i64, f64)>,
}

/// The counters at one time on the monotonic clock, and how they have been running since.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Meter {
    pub wear: Wear,
    pub running: Running,
    pub since: Duration,
}

impl Meter {
    /// The counters to the second, so that a reader need not wake the panel.
    pub fn read(&self, time: Duration, date: Timestamp) -> Wear {
        let mut wear = self.wear.clone();
        let whole_seconds = time.saturating_sub(self.since).as_secs();
        if whole_seconds > 0 {
            wear.run(self.running, Duration::from_secs(whole_seconds), date);
        }
        wear
    }

    pub fn catch_up(&mut self, time: Duration, date: Timestamp) {
        self.wear.run(self.running, time.saturating_sub(self.since), date);
        self.since = time;
    }
}

impl Wear {
    /// Counts a stretch that ended at `now`.
    pub fn run(&mut self, running: Running, length: Duration, now: Timestamp) {
        let seconds = length.as_secs_f64();
        if let Some(duty) = running.duty {
            self.lit_seconds += seconds;
            self.full_duty_seconds += seconds * duty.get() / 100.0;
        }
        let end = now.as_duration().as_secs_f64();
        let this_hour = (end / HOUR).floor() as i64;
        let last_day = this_hour - 23..=this_hour;
        self.recent.retain(|(hour, _)| last_day.contains(hour));
        if !running.powered {
            return;
        }
        self.powered_seconds += seconds;
        for hour in last_day {
            let start = hour as f64 * HOUR;
            let share = end.min(start + HOUR) - (end - seconds).max(start);
            match self.recent.iter_mut().find(|(known, _)| *known == hour) {
                _ if share <= 0.0 => {}
                // A clock that is set back passes through the same hour twice.
                Some((_, sum)) => *sum = (*sum + share).min(HOUR),
                None => self.recent.push((hour, share)),
            }
        }
    }

    pub fn count_fault(&mut self, code: &str) {
        let count = self.faults.entry(code.into()).or_default();
        *count = count.saturating_add(1);
    }

    /// Powered seconds in this hour and the 23 before it.
    pub fn last_day_seconds(&self) -> f64 {
        self.recent.iter().fold(0.0, |sum, (_, seconds)| sum + seconds)
    }

    /// Whether the panel runs more hours a day than `allowed`. A minute's grace covers powering up and down.
    pub fn overworked(&self, allowed: Duration) -> bool {
        self.last_day_seconds() > allowed.as_secs_f64() + 60.0
    }

    /// An estimate: the backlight's typical power, in proportion to its duty. The LCD's own few watts are left out.
    pub fn energy_joules(&self, backlight: &Backlight) -> Option<f64> {
        backlight.watts.map(|watts| watts * self.full_duty_seconds)
    }

    /// An estimate: the time at full duty until the LEDs are half as bright as new.
    pub fn life_left_seconds(&self, backlight: &Backlight) -> Option<f64> {
        backlight.life.map(|life| (life.as_secs_f64() - self.full_duty_seconds).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OFF: Running = Running { powered: false, duty: None };
    const DARK: Running = Running { powered: true, duty: None };

    fn lit(duty: f64) -> Running {
        Running { powered: true, duty: Some(Percent::clamped(duty)) }
    }

    /// Plays stretches of so many quarter hours, and gives the counters after each quarter.
    fn play(stretches: &[(Running, usize)]) -> Vec<Wear> {
        let (mut wear, mut now) = (Wear::default(), "2026-06-01T07:10Z".parse::<Timestamp>().unwrap());
        let quarters = stretches.iter().flat_map(|(running, quarters)| std::iter::repeat_n(*running, *quarters));
        let counted = quarters.map(|running| {
            now += Duration::from_mins(15);
            wear.run(running, Duration::from_mins(15), now);
            wear.clone()
        });
        counted.collect()
    }

    #[test]
    fn hours_are_counted_powered_lit_and_weighted_by_duty() {
        let wear = play(&[(lit(100.0), 4), (lit(25.0), 16), (DARK, 8), (OFF, 12)]).pop().unwrap();
        assert_eq!([wear.powered_seconds, wear.lit_seconds, wear.full_duty_seconds].map(|s| s / HOUR), [7.0, 5.0, 2.0]);
    }

    #[test]
    fn a_panel_is_overworked_only_past_its_daily_hours() {
        let week = |hours: usize| play(&[(lit(50.0), hours * 4), (OFF, (24 - hours) * 4)].repeat(7));
        assert!(!week(14).iter().any(|wear| wear.overworked(Duration::from_hours(14))));
        assert_eq!(week(15).iter().position(|wear| wear.overworked(Duration::from_hours(14))), Some(14 * 4));
        assert!(!week(24).iter().any(|wear| wear.overworked(Duration::from_hours(24))));
        assert_eq!(play(&[(DARK, 80), (OFF, 96)]).pop().unwrap().last_day_seconds(), 0.0);
    }

    #[test]
    fn a_step_of_the_clock_adds_no_hours() {
        let mut wear = Wear::default();
        for now in ["1970-01-01T00:10Z", "2026-06-01T12:00Z", "2001-01-01T00:00Z"] {
            wear.run(DARK, Duration::from_mins(10), now.parse().unwrap());
        }
        assert_eq!((wear.powered_seconds, wear.last_day_seconds()), (1800.0, 600.0));
    }

    #[test]
    fn saved_counters_may_lack_any_field() {
        let wear: Wear = serde_json::from_str(r#"{"power_cycles": 3}"#).unwrap();
        assert_eq!(wear, Wear { power_cycles: 3, ..Wear::default() });
    }
}
