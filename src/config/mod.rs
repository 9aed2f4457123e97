//! One site's wiring and policy, checked.

pub mod care;
mod claims;
mod devices;
mod example;
mod file;
mod mode;
mod panel;
mod signals;
mod subject;
#[cfg(test)]
mod tests;
mod times;
mod wiring;

use std::time::Duration;

use crate::format::{Percent, Place, Problem, Source, Warnings};
use crate::profile::{Kind, Mode, Own, Profile, Signal};
pub use subject::Subject;
pub use wiring::{Bias, Blanking, Card, Curve, Dimming, Drm, I2cBus, Line, LineAddress, Role};

#[derive(Debug, Clone, PartialEq)]
pub struct Config {
    /// In the file's order; at least one.
    pub panels: Vec<Panel>,
    /// The least time between the starts of two backlights.
    pub stagger: Duration,
    pub sources: Sources,
    /// What is doubtful in the file, though it was accepted.
    pub warnings: Warnings,
}

/// The text that a configuration was made from: enough to make it again without reading a file.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Sources {
    pub config: Source,
    /// The profiles that are not built in, by the path as the configuration writes it.
    pub profiles: std::collections::BTreeMap<String, Source>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Panel {
    /// ASCII letters, digits, `_` and `-`.
    pub name: String,
    /// With the site's own `sequence` rules, backlight figures and VCOM store byte merged in.
    pub profile: Profile,
    pub mode: Mode,
    /// The wired lines; always has `Role::Vdd`.
    pub gpio: std::collections::BTreeMap<Role, Line>,
    /// The wired signals that write to a chip.
    pub i2c: std::collections::BTreeMap<Own, I2cBus>,
    pub dimming: Option<Dimming>,
    pub drm: Drm,
    /// The board's own ramps, where the site states them. Only rails have them.
    pub rise: std::collections::BTreeMap<Signal, Duration>,
    pub fall: std::collections::BTreeMap<Signal, Duration>,
    /// The brightness until somebody asks for another.
    pub brightness: Percent,
    /// How long a change of brightness takes when the request doesn't say.
    pub fade: Duration,
    pub after_mains_cut: AfterMainsCut,
    /// The wait before each power-up.
    pub start_delay: Duration,
    pub off_since_boot: bool,
    pub faults: Faults,
    pub vcom: Option<Vcom>,
    pub care: care::Care,
    pub place: Place,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AfterMainsCut {
    Last,
    On,
    Off,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Faults {
    pub det: DetPolicy,
    /// How long DET or LOCKN must be high to count.
    pub debounce: Duration,
    /// How long DET means nothing after the backlight came on.
    pub settle: Duration,
    /// How long HTPDN and LOCKN are each awaited.
    pub link_timeout: Duration,
    /// The pause before each retry; a fault after the last one latches.
    pub retries: Vec<Duration>,
    /// The healthy running that earns the retries back.
    pub healthy: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DetPolicy {
    Retry,
    Latch,
    Report,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Vcom {
    pub bus: I2cBus,
    /// Applied at every power-up, unless the saved state has a kept value.
    pub value: Option<u8>,
}

impl Config {
    /// What a person who checks the file at this time should hear, beside its warnings.
    pub fn outdated(&self, now: jiff::Timestamp) -> Vec<Problem> {
        self.panels.iter().flat_map(|panel| panel.care.past_days(now)).collect()
    }
}

impl Panel {
    /// Whether the board can move this signal, or see it.
    pub fn wired(&self, signal: Signal) -> bool {
        match signal {
            Signal::Data => true,
            Signal::Pdim => self.dimming.is_some(),
            Signal::I2c => self.vcom.is_some(),
            Signal::Own(own) if own.kind == Kind::I2c => self.i2c.contains_key(&own),
            _ => Role::of(signal).is_some_and(|role| self.gpio.contains_key(&role)),
        }
    }
}
