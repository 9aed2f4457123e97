//! The optional policies that look after a panel, as checked settings.

mod closed;
mod content;
mod sensors;
mod span;
mod timetable;
mod zone;

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::format::{Percent, Place, Problem, Problems, table};
use crate::profile::Profile;
pub use closed::Closed;
use content::ContentKeys;
use sensors::{HeatKeys, LightKeys};
pub use span::{MINUTES_A_DAY, Span};
use timetable::{ScheduleKeys, WashKeys};

table! {
    /// The keys of a panel's table that set these policies.
    pub struct CareKeys {
        /// Weekly hours, closed days, and brightness by time of day.
        optional schedule: ScheduleKeys,
        /// Protection from heat, by a temperature sensor.
        optional heat: HeatKeys,
        /// Brightness from an ambient light sensor.
        optional light: LightKeys,
        /// A moving picture against image sticking, at set times.
        optional wash: WashKeys,
        /// Watch what the player shows, with paneld-content.service.
        optional content: ContentKeys,
        /// The clock is right at every boot, though the kernel knows of no synchronisation and no hardware clock.
        optional trust_clock: bool,
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Care {
    pub schedule: Option<Schedule>,
    pub heat: Option<Heat>,
    pub light: Option<Light>,
    /// When the moving wash runs unasked.
    pub wash: Option<Hours>,
    pub content: Option<Content>,
    pub trust_clock: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Content {
    /// How long the picture may stand still.
    pub still: Duration,
    /// How long a lit panel may show black.
    pub black: Duration,
    /// How long the picture must move after it has stood still.
    pub motion: Duration,
    pub remedy: Remedy,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Remedy {
    Report,
    Restart,
    Motion,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    pub zone: TimeZone,
    /// When the panel is on. Without them, the schedule leaves power to people.
    pub hours: Option<Hours>,
    /// The brightness from each minute of the day on.
    pub brightness: BTreeMap<u16, Percent>,
}

/// Weekly spans on the clocks of one zone.
#[derive(Debug, Clone, PartialEq)]
pub struct Hours {
    pub zone: TimeZone,
    pub spans: Vec<Span>,
    /// Days on which no span starts.
    pub closed: Vec<(Closed, Place)>,
}

/// Temperatures are in degrees Celsius. `dim_from` and `resume` are below `limit`.
#[derive(Debug, Clone, PartialEq)]
pub struct Heat {
    pub sensor: Sensor,
    /// `air` or `surface`.
    pub measures: &'static str,
    pub limit: f64,
    pub dim_from: f64,
    /// The most brightness just short of the limit.
    pub dim_to: Percent,
    pub resume: f64,
    pub cold: Option<f64>,
    /// The most brightness while the sensor is dead.
    pub fallback: Percent,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Light {
    pub sensor: Sensor,
    /// Lux and brightness: two points or more, with rising lux.
    pub curve: Vec<(f64, Percent)>,
    /// A change of light that is over sooner is ignored.
    pub smoothing: Duration,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Sensor {
    pub name: String,
    /// From one reading to the next; never zero.
    pub interval: Duration,
    pub place: Place,
}

impl Care {
    /// `None` if nothing depends on the wall clock.
    pub fn zone(&self) -> Option<&TimeZone> {
        self.schedule.as_ref().map(|schedule| &schedule.zone).or(self.wash.as_ref().map(|wash| &wash.zone))
    }

    /// A warning for each closed day that is over. It is for a person who checks the file: a daemon can't trust its
    /// clock as it starts, and every date passes in the end.
    pub fn past_days(&self, now: Timestamp) -> Vec<Problem> {
        let Some(hours) = self.schedule.as_ref().and_then(|schedule| schedule.hours.as_ref()) else {
            return Vec::new();
        };
        let today = hours.zone.to_datetime(now).date();
        let past = |(days, place): &(Closed, Place)| match days {
            Closed::Once(_, last) if *last < today => {
                let hint =
                    "remove it, or check its year; a day with no year, such as \"12-25\", is closed in every one";
                Some(Problem::new(format!("schedule.closed: {last} is in the past"), place).hint(hint).warning())
            }
            _ => None,
        };
        hours.closed.iter().filter_map(past).collect()
    }

    /// Notes each fault, and makes what it can of the rest. `profile` is `None` if it could not be loaded.
    pub(super) fn check(keys: CareKeys, profile: Option<&Profile>, problems: &mut Problems) -> Self {
        let limits = profile.map(|profile| &profile.limits);
        Self {
            schedule: keys.schedule.get().and_then(|keys| keys.check(limits, problems)),
            heat: keys.heat.get().and_then(|keys| keys.check(limits, problems)),
            light: keys.light.get().and_then(|keys| keys.check(problems)),
            wash: keys.wash.get().and_then(|wash| wash.check(&keys.schedule, problems)),
            content: keys.content.value.zip(limits).map(|(keys, limits)| keys.check(limits, problems)),
            trust_clock: keys.trust_clock.or(false),
        }
    }
}
