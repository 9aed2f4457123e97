//! A video mode, in pixels and lines.

use std::fmt;

use crate::format::Hertz;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mode {
    pub clock_khz: u32,
    pub horizontal: Axis,
    pub vertical: Axis,
    /// Only another program's mode is ever interlaced.
    pub interlaced: bool,
    /// Horizontal and vertical. Only another program's mode may leave one to the driver.
    pub syncs: [Option<Polarity>; 2],
}

/// The level at which a pulse is active: high is positive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Polarity {
    Positive,
    Negative,
}

impl Polarity {
    pub fn name(self) -> &'static str {
        ["positive", "negative"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Axis {
    pub active: u32,
    pub front: u32,
    pub sync: u32,
    pub back: u32,
}

impl Axis {
    pub fn total(&self) -> u32 {
        self.active + self.front + self.sync + self.back
    }
}

impl Mode {
    /// As CTA-861's large modes have them, and as paneld sends them where a profile is silent.
    pub const POSITIVE_SYNCS: [Option<Polarity>; 2] = [Some(Polarity::Positive); 2];

    /// Whether the horizontal and the vertical sync are high during their pulse.
    pub fn positive_syncs(&self) -> [bool; 2] {
        self.syncs.map(|sync| sync != Some(Polarity::Negative))
    }

    pub fn line_rate(&self) -> Hertz {
        Hertz(f64::from(self.clock_khz) * 1000.0 / f64::from(self.horizontal.total()))
    }

    pub fn frame_rate(&self) -> Hertz {
        Hertz(self.line_rate().0 / f64::from(self.vertical.total()))
    }
}

/// `3840x2160@60`, or `3840x2160@59.94`.
impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scan = if self.interlaced { "i" } else { "" };
        let rate = (self.frame_rate().0 * 100.0).round() / 100.0;
        write!(f, "{}x{}{scan}@{rate}", self.horizontal.active, self.vertical.active)
    }
}
