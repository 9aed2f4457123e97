//! A panel's datasheet as checked data.

mod backlight;
mod facts;
mod file;
mod mode;
mod range;
mod rule;
mod sequence;
#[cfg(test)]
mod tests;
mod timing;
mod vcom;

pub use backlight::{Backlight, BacklightKeys};
pub use facts::{Colours, Limits, Picture};
pub use file::Origin;
pub use mode::{Axis, Mode, Polarity};
pub use range::Range;
pub use rule::{Edge, Ramp, Rule, Signal};
pub use sequence::SequenceKeys;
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
