//! The datasheet's timing table, and whether a mode lies inside it.

mod axis;
mod choice;
mod doubts;
mod keys;
mod search;
mod tables;
#[cfg(test)]
mod tests;

use super::{Axis, Mode, Polarity, Range};
use crate::format::Hertz;
pub(super) use tables::Tables;

/// DRM holds a mode's totals in 16 bits, and its clock in kHz in a signed 32.
const MAX_TOTAL: u32 = u16::MAX as u32;
const MAX_CLOCK_KHZ: u32 = i32::MAX as u32;

/// The clock and the horizontal figures are a lane's. The clock and the totals always have a typical figure.
///
/// `Timing::default()` stands in for a faulty table while the rest of its file is checked; it gives no mode.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Timing {
    pub lanes: u32,
    pub clock: Range<Hertz>,
    pub horizontal: AxisTiming,
    pub vertical: AxisTiming,
    pub frame_rate: Range<Hertz>,
    pub line_rate: Range<Hertz>,
    pub bus: Bus,
}

/// What the datasheet says of the wires that no mode can carry. Only a device tree tells it to a driver.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bus {
    pub data_enable: Option<Polarity>,
    /// The edge of the clock on which the panel samples the data.
    pub clock_edge: Option<ClockEdge>,
    /// The order of the bits on LVDS, by the kernel's name for it.
    pub mapping: Option<&'static str>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ClockEdge {
    Rising,
    Falling,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct AxisTiming {
    pub active: u32,
    pub total: Range<u32>,
    pub front: Range<u32>,
    pub sync: Range<u32>,
    pub back: Range<u32>,
    /// `back` counts from the start of the sync, not from its end.
    pub back_includes_sync: bool,
    pub polarity: Option<Polarity>,
}

impl Timing {
    /// Whether the panel takes this mode. The error names the figure and the range that it breaks.
    ///
    /// The panel sees only data-enable, so a player may split the blanking as it likes within the stated porches,
    /// even between two lane clocks, as CTA-861 does on 16 lanes.
    pub fn admits(&self, mode: &Mode) -> Result<(), String> {
        let (width, height) = (self.horizontal.active.saturating_mul(self.lanes), self.vertical.active);
        if (mode.horizontal.active, mode.vertical.active) != (width, height) {
            let (x, y) = (mode.horizontal.active, mode.vertical.active);
            return Err(format!("the active area is {x}x{y}, and the panel takes only {width}x{height}"));
        }
        if mode.interlaced {
            return Err("the mode is interlaced, and the panel takes only progressive scan".to_owned());
        }
        let mut broken = self.horizontal.broken_by(&mode.horizontal, self.lanes, "horizontal", "pixels");
        broken.extend(self.vertical.broken_by(&mode.vertical, 1, "vertical", "lines"));
        for (name, axis, sent) in
            [("horizontal", &self.horizontal, mode.syncs[0]), ("vertical", &self.vertical, mode.syncs[1])]
        {
            if let Some((sent, wanted)) = sent.zip(axis.polarity).filter(|(sent, wanted)| sent != wanted) {
                broken.push(format!("the {name} sync is {}, and the panel takes a {} one", sent.name(), wanted.name()));
            }
        }
        if !mode.horizontal.total().is_multiple_of(self.lanes) {
            let (total, lanes) = (mode.horizontal.total(), self.lanes);
            broken.push(format!("the horizontal total of {total} pixels is no multiple of the {lanes} lanes"));
        }

        // DRM rounds a clock to 1 kHz, which may put it just past a bound. A mode that came through an EDID is
        // rounded to 10 kHz, which may do the same to a rate, and to a clock whose bounds are closer than that.
        let clock = Hertz(f64::from(mode.clock_khz) * 1e3);
        let clocks = self.clock.map(|lane| Hertz(lane.0 * f64::from(self.lanes)));
        let is_one_figure = clocks.min.zip(clocks.max).is_some_and(|(min, max)| max.0 - min.0 < 10e3);
        let rates = [
            ("frame rate", mode.frame_rate(), self.frame_rate, 10e3),
            ("line rate", mode.line_rate(), self.line_rate, 10e3),
            ("pixel clock", clock, clocks, if is_one_figure { 5e3 } else { 500.0 }),
        ];
        for (name, rate, range, rounding) in rates {
            let slack = rate.0 * rounding / clock.0.max(1.0);
            let low = range.min.is_some_and(|min| rate.0 + slack < min.0);
            if low || range.max.is_some_and(|max| rate.0 - slack > max.0) || mode.clock_khz == 0 {
                broken.push(format!("the {name} is {rate}, and the panel takes {range}"));
            }
        }
        if broken.is_empty() { Ok(()) } else { Err(broken.join("; ")) }
    }
}

impl AxisTiming {
    /// A mode's back porch as this table counts it.
    pub fn back_of(&self, axis: &Axis) -> u32 {
        axis.back + if self.back_includes_sync { axis.sync } else { 0 }
    }

    /// The ranges of the front porch, the sync and the back porch, as a mode counts them. A sync that is part of the
    /// back porch is held at one width, so that the rest of that porch has a range of its own.
    pub fn porches(&self) -> [Range<u32>; 3] {
        let Some(both) = self.back.usual(u32::midpoint).filter(|_| self.back_includes_sync) else {
            return [self.front, self.sync, self.back];
        };
        let half = (both / 2).min(self.sync.max.unwrap_or(u32::MAX)).max(self.sync.min.unwrap_or(1));
        let sync = self.sync.typical.unwrap_or(half);
        [self.front, Range::exactly(sync), self.back.map(|both| both.saturating_sub(sync))]
    }

    fn broken_by(&self, axis: &Axis, lanes: u32, name: &str, unit: &str) -> Vec<String> {
        let figures = [
            ("total", axis.total(), self.total),
            ("front porch", axis.front, self.front),
            ("sync", axis.sync, self.sync),
            (
                if self.back_includes_sync { "back porch with the sync" } else { "back porch" },
                self.back_of(axis),
                self.back,
            ),
        ];
        let broken = |(figure, value, range): (&str, u32, Range<u32>)| {
            let range = range.map(|clocks| clocks.saturating_mul(lanes));
            (!range.contains(value))
                .then(|| format!("the {name} {figure} is {value} {unit}, and the panel takes {range}"))
        };
        figures.into_iter().filter_map(broken).collect()
    }
}
