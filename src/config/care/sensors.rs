//! The keys `heat` and `light`.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::{Heat, Light, Sensor};
use crate::format::{Key, Percent, Problems, choice, show_duration, table};
use crate::profile::Limits;

/// Degrees. Our choice: wide enough to dim gently, and to let a panel cool for minutes before it starts again.
const BAND: f64 = 5.0;
/// Degrees Celsius. A number outside is in Fahrenheit, Kelvin or thousandths.
const TEMPERATURES: RangeInclusive<f64> = -60.0..=120.0;
/// A faster sensor would keep its bus busy, and a slower one protect nothing.
const INTERVALS: RangeInclusive<Duration> = Duration::from_millis(100)..=Duration::from_secs(60);
const SMOOTHINGS: RangeInclusive<Duration> = Duration::ZERO..=Duration::from_mins(10);
/// Our choice: a dark street, a corridor, a shop, and daylight.
const CURVE: [(f64, f64); 4] = [(5.0, 25.0), (100.0, 50.0), (1_000.0, 80.0), (10_000.0, 100.0)];
const MAX_POINTS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Measures {
    Air,
    Surface,
}

choice!(Measures { "air" => Measures::Air, "surface" => Measures::Surface });

table! {
    pub struct HeatKeys {
        /// The name of a hwmon device or a thermal zone.
        required sensor: String,
        /// What the sensor measures, which picks the profile's limit. Default: "air", the stricter.
        optional measures: Measures,
        /// Degrees Celsius at which the panel powers down. Default: the profile's.
        optional limit: f64,
        /// Degrees Celsius at which dimming starts. Default: 5 below the limit.
        optional dim_from: f64,
        /// The most brightness just short of the limit. Default: 30.
        optional dim_to: Percent,
        /// Degrees Celsius at which an overheated panel comes back. Default: 5 below the limit.
        optional resume: f64,
        /// Degrees Celsius below which cold is warned of. Default: the profile's.
        optional cold: f64,
        /// The most brightness while the sensor is dead. Default: 50.
        optional fallback: Percent,
        /// The time between readings. Default: "2s".
        optional interval: Duration,
    }
}

table! {
    pub struct LightKeys {
        /// The name of an IIO device.
        required sensor: String,
        /// Points of [lux, brightness], with rising lux.
        optional curve: Vec<Key<[f64; 2]>>,
        /// A change of light that is over sooner is ignored. Default: "10s".
        optional smoothing: Duration,
        /// The time between readings. Default: "1s".
        optional interval: Duration,
    }
}

impl HeatKeys {
    /// `limits` is `None` if the profile could not be loaded.
    pub(super) fn check(&self, limits: Option<&Limits>, problems: &mut Problems) -> Option<Heat> {
        let interval = within("heat.interval", &self.interval, Duration::from_secs(2), INTERVALS, problems);
        let (measures, rated) = match self.measures.or(Measures::Air) {
            Measures::Air => ("air", limits.and_then(|limits| limits.air_max)),
            Measures::Surface => ("surface", limits.and_then(|limits| limits.surface_max)),
        };
        let limit = self.limit(measures, rated, limits.is_some(), problems)?;
        let mut below = |name: &str, key: &Key<f64>| {
            let degrees = degrees(name, key, problems)?;
            if degrees >= limit {
                let message = format!("heat.{name} is {degrees} °C, which is not below the limit of {limit} °C");
                problems.add(&key.place, message, format!("try {}", limit - BAND));
            }
            Some(degrees)
        };
        Some(Heat {
            measures,
            limit,
            dim_from: below("dim_from", &self.dim_from).unwrap_or(limit - BAND),
            dim_to: self.dim_to.or(Percent::clamped(30.0)),
            resume: below("resume", &self.resume).unwrap_or(limit - BAND),
            cold: below("cold", &self.cold).or(limits.and_then(|limits| limits.air_min)),
            fallback: self.fallback.or(Percent::clamped(50.0)),
            sensor: Sensor { name: self.sensor.value.clone()?, interval, place: self.sensor.place.clone() },
        })
    }

    fn limit(&self, measures: &str, rated: Option<f64>, loaded: bool, problems: &mut Problems) -> Option<f64> {
        if self.measures.faulty() {
            return None;
        }
        if !self.limit.written {
            if loaded && rated.is_none() {
                let message = format!("heat has no limit, and the profile gives none for the {measures}");
                problems.add(&self.limit.place, message, "add limit, in degrees Celsius, from the datasheet");
            }
            return rated;
        }
        let limit = degrees("limit", &self.limit, problems)?;
        if let Some(rated) = rated.filter(|rated| limit > *rated) {
            let message = format!("heat.limit is {limit} °C, and the datasheet allows {rated} °C for the {measures}");
            let hint = "that is right only if the sensor sits somewhere warmer";
            problems.warn(&self.limit.place, message, hint);
        }
        Some(limit)
    }
}

impl LightKeys {
    pub(super) fn check(&self, problems: &mut Problems) -> Option<Light> {
        let interval = within("light.interval", &self.interval, Duration::from_secs(1), INTERVALS, problems);
        Some(Light {
            smoothing: within("light.smoothing", &self.smoothing, Duration::from_secs(10), SMOOTHINGS, problems),
            curve: self.curve(problems),
            sensor: Sensor { name: self.sensor.value.clone()?, interval, place: self.sensor.place.clone() },
        })
    }

    fn curve(&self, problems: &mut Problems) -> Vec<(f64, Percent)> {
        let Some(points) = self.curve.get() else {
            return CURVE.map(|(lux, level)| (lux, Percent::clamped(level))).into();
        };
        if !(2..=MAX_POINTS).contains(&points.len()) {
            let message = format!("light.curve needs 2 to {MAX_POINTS} points, and has {}", points.len());
            problems.add(&self.curve.place, message, "write it like [[5, 25], [1000, 100]]");
        }
        let mut curve: Vec<(f64, Percent)> = Vec::new();
        for (point, [lux, level]) in points.iter().filter_map(|point| Some((point, point.value?))) {
            let cause = match (curve.last(), Percent::try_from(level)) {
                _ if lux < 0.0 => "its lux is negative".into(),
                (_, Err(cause)) => format!("its brightness {cause}"),
                (Some((before, _)), _) if lux <= *before => format!("its lux is not above the {before} before it"),
                (Some((_, before)), Ok(level)) if level < *before => "it dims the panel in brighter light".into(),
                (_, Ok(level)) => {
                    curve.push((lux, level));
                    continue;
                }
            };
            let message = format!("light.curve has the bad point [{lux}, {level}]: {cause}");
            problems.add(&point.place, message, "a point is [lux, brightness], and both rise along the curve");
        }
        curve
    }
}

fn degrees(name: &str, key: &Key<f64>, problems: &mut Problems) -> Option<f64> {
    let degrees = key.value?;
    if !TEMPERATURES.contains(&degrees) {
        let (least, most) = TEMPERATURES.into_inner();
        let message = format!("heat.{name} is {degrees}, which is not from {least} to {most}");
        problems.add(&key.place, message, "give it in degrees Celsius");
        return None;
    }
    Some(degrees)
}

fn within(
    name: &str,
    key: &Key<Duration>,
    default: Duration,
    range: RangeInclusive<Duration>,
    problems: &mut Problems,
) -> Duration {
    let time = key.or(default);
    if !range.contains(&time) {
        let [time, least, most, usual] = [time, *range.start(), *range.end(), default].map(show_duration);
        let message = format!("{name} is {time}, which is not from {least} to {most}");
        problems.add(&key.place, message, format!("the default is {usual}"));
    }
    time
}
