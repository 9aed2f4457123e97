//! A panel's datasheet as checked data.

mod backlight;
mod facts;
mod file;
mod mode;
mod range;
mod rule;
mod sequence;
mod signals;
#[cfg(test)]
mod tests;
mod timing;
mod vcom;

pub use backlight::{Backlight, BacklightKeys};
pub use facts::{Colours, Limits, Picture};
pub use file::{ANY_RATE, Origin};
pub use mode::{Axis, Mode, Polarity};
pub use range::Range;
pub use rule::{Edge, Kind, Own, Ramp, Rule, Side, Signal, frames};
pub use sequence::SequenceKeys;
pub use signals::Writes;
pub use timing::{AxisTiming, ClockEdge, Timing};
pub use vcom::Vcom;

#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    pub model: String,
    pub maker: Option<String>,
    /// The table that the mode comes from, and the datasheet's others, whose modes a player may set too.
    pub timing: Timing,
    pub other_timings: Vec<Timing>,
    pub backlight: Backlight,
    /// The signals that the profile names itself, in the file's order.
    pub signals: Vec<Own>,
    /// What each signal of the kind `I2c` writes.
    pub writes: std::collections::BTreeMap<Own, Writes>,
    pub rules: Vec<Rule>,
    pub ramps: Vec<Ramp>,
    pub picture: Picture,
    pub limits: Limits,
    pub vcom: Option<Vcom>,
    /// The dotted keys whose values are not the datasheet's words. A rule carries its own mark.
    pub inferred: Vec<String>,
    /// The dotted keys whose values the datasheet itself calls provisional.
    pub provisional: Vec<String>,
}
