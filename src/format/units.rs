//! Quantities, read from text with their unit.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::quoted;

/// Well above any LED's life, and short enough that its nanoseconds fit 64 bits.
const MAX_HOURS: f64 = 1e6;
/// Above any pixel clock.
const MAX_HERTZ: f64 = 1e11;

/// In nanoseconds.
const TIMES: [(&str, f64); 11] = [
    ("ns", 1.0),
    ("us", 1e3),
    // The micro sign and the Greek letter look alike.
    ("\u{b5}s", 1e3),
    ("\u{3bc}s", 1e3),
    ("ms", 1e6),
    ("msec", 1e6),
    ("s", 1e9),
    ("sec", 1e9),
    ("min", 60e9),
    ("h", 3600e9),
    ("d", 86_400e9),
];

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Hertz(pub f64);

/// The time of one cycle, in nanoseconds. A clock's has fractions of them, which a `Duration` would lose.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Period(f64);

impl Period {
    pub fn rate(self) -> Hertz {
        Hertz((1e15 / self.0).round() / 1e6)
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ns", self.0)
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let period = Self(quantity(text, &[&[("ps", 1e-3)], &TIMES[..]].concat(), "ns, us or ms")?);
        if (1.0..=MAX_HERTZ).contains(&period.rate().0) {
            Ok(period)
        } else {
            Err(format!("{} is not from 10 ps to 1 s", quoted(text)))
        }
    }
}

/// A number from 0 to 100; never NaN.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "f64")]
pub struct Percent(f64);

impl Percent {
    pub const ZERO: Self = Self(0.0);
    pub const FULL: Self = Self(100.0);

    /// The nearest percentage to a computed value.
    pub fn clamped(value: f64) -> Self {
        Self(if value > 0.0 { value.min(100.0) } else { 0.0 })
    }

    pub fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for Percent {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        if (0.0..=100.0).contains(&value) {
            Ok(Self::clamped(value))
        } else {
            Err(format!("{value} is not from 0 to 100"))
        }
    }
}

/// Reads `5%`; the sign is required.
impl FromStr for Percent {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        quantity(text, &[("%", 1.0)], "%")?.try_into()
    }
}

/// `74.25 MHz`, `135 kHz`, `59.94 Hz`.
impl fmt::Display for Hertz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, size) =
            [("MHz", 1e6), ("kHz", 1e3)].into_iter().find(|unit| self.0 >= unit.1).unwrap_or(("Hz", 1.0));
        f.pad(&format!("{} {unit}", (self.0 / size * 1e4).round() / 1e4))
    }
}

impl FromStr for Hertz {
    type Err = String;

    /// Letter case is ignored, so `mhz` is megahertz: nothing in a panel is as slow as a millihertz.
    fn from_str(text: &str) -> Result<Self, String> {
        let units = [("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)];
        // Rounding to a microhertz makes `139.2kHz` and `139200Hz` the same number.
        let hertz = (quantity(text, &units, "Hz, kHz or MHz")? * 1e6).round() / 1e6;
        if (1.0..=MAX_HERTZ).contains(&hertz) {
            Ok(Self(hertz))
        } else {
            Err(format!("{} is not from 1 Hz to {}", quoted(text), Self(MAX_HERTZ)))
        }
    }
}

/// Reads `40ms`, `0.04 s`, `5min` and the like.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let nanoseconds = quantity(text, &TIMES, "us, ms, s, min or h")?.round();
    if nanoseconds > MAX_HOURS * 3600e9 {
        return Err(format!("{} is longer than the limit of {MAX_HOURS} h", quoted(text)));
    }
    Ok(Duration::from_nanos(nanoseconds as u64))
}

/// Writes `0.4 ms`, `640 ms`, `20 s` and the like. Below 10 s it keeps to milliseconds, as datasheets do, unless the
/// seconds are whole and more than one.
pub fn show_duration(duration: Duration) -> String {
    let microseconds = duration.as_micros();
    let whole = [("h", 3_600_000_000), ("min", 60_000_000), ("s", 1_000_000)]
        .into_iter()
        .find(|&(_, size)| microseconds > 1_000_000 && microseconds.is_multiple_of(size));
    match whole {
        Some((unit, size)) => format!("{} {unit}", microseconds / size),
        None if microseconds >= 10_000_000 => format!("{} s", duration.as_millis() as f64 / 1000.0),
        None => format!("{} ms", microseconds as f64 / 1000.0),
    }
}

/// A number that is not negative, times the size of its unit. `usual` names the units in a message.
pub fn quantity(text: &str, units: &[(&str, f64)], usual: &str) -> Result<f64, String> {
    let shown = quoted(text);
    let (number, unit) = number_and_unit(text);
    if number.contains(',') {
        return Err(format!("the comma in {shown} could mark decimals or thousands; use a point, or nothing"));
    }
    let Some(number) = number.parse().ok().filter(|number: &f64| number.is_finite()) else {
        return Err(format!("{shown} is not a number with a unit ({usual})"));
    };
    if number < 0.0 {
        return Err(format!("{shown} is negative"));
    }
    match units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)) {
        Some((_, size)) => Ok(number.abs() * size),
        None if unit.is_empty() => Err(format!("{shown} has no unit; add {usual}")),
        None => Err(format!("{shown} has the unknown unit {}; use {usual}", quoted(unit))),
    }
}

pub(super) fn number_and_unit(text: &str) -> (&str, &str) {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '%');
    (number.trim_end(), &text[number.len()..])
}
