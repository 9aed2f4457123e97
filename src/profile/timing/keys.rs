//! The keys of one timing table.

use super::ClockEdge;
use super::axis::AxisKeys;
use crate::format::{choice, table};
use crate::profile::Polarity;
use crate::profile::range::Rates;

table! {
    pub struct TimingKeys {
        /// Pixels a clock: 8 or 16 for 4K V-by-One, 2 for dual-channel LVDS. The default is 1.
        optional lanes: u32,
        /// One lane's clock, or its period. The default follows from frame_rate.
        optional clock: Rates,
        /// A line, in one lane's clocks.
        required horizontal: AxisKeys,
        /// A frame, in lines.
        required vertical: AxisKeys,
        /// Frames a second, or a frame's period.
        optional frame_rate: Rates,
        /// Lines a second, or a line's period.
        optional line_rate: Rates,
        /// The panel takes its typical mode and no other.
        optional fixed: bool,
        /// For the device tree: the level of data-enable during the picture.
        optional data_enable: Polarity,
        /// For the device tree: the edge of the clock on which the panel samples the data.
        optional clock_edge: ClockEdge,
        /// For the device tree: the order of the bits on LVDS.
        optional mapping: Mapping,
    }
}

#[derive(Clone, Copy)]
pub struct Mapping(pub &'static str);

choice!(ClockEdge { "rising" => ClockEdge::Rising, "falling" => ClockEdge::Falling });
choice!(Mapping {
    "jeida-18" => Mapping("jeida-18"),
    "jeida-24" => Mapping("jeida-24"),
    "jeida-30" => Mapping("jeida-30"),
    "vesa-24" => Mapping("vesa-24"),
    "vesa-30" => Mapping("vesa-30"),
});
