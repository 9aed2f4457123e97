//! Chooses the mode to send from a timing table.
//!
//! The typical figures are the ones that the maker tested, so a mode keeps as many as its frame rate allows: the line
//! first, then the clock. The vertical blanking gives way.

use super::{AxisTiming, MAX_CLOCK_KHZ, MAX_TOTAL, Timing};
use crate::format::Hertz;
use crate::profile::{Axis, Mode, Polarity, Range};

/// A rate this near the typical one, such as 59.94 Hz to 60, keeps the typical totals, as CTA-861's modes do.
pub(super) const NEAR: f64 = 0.005;
/// How far a clock with no bounds may be moved from its typical figure, to make up for a datasheet's rounding.
pub(super) const ROUNDING: f64 = 0.05;

impl Timing {
    /// The typical mode, or the one nearest to it at this frame rate. The error names the range in the way.
    pub fn mode(&self, refresh: Option<Hertz>) -> Result<Mode, String> {
        let typical = self.clock.typical.zip(self.horizontal.total.typical).zip(self.vertical.total.typical);
        let ((clock, line), frame) = typical.ok_or("the timing table has no typical figures")?;
        let Some(refresh) = refresh else {
            // Datasheets round their figures, so that the typical ones together may just miss a rate's range.
            let rate = clock.0 / f64::from(line) / f64::from(frame);
            let bounds = (self.frame_rate.min.map_or(0.0, |min| min.0), self.frame_rate.max.map_or(rate, |max| max.0));
            let inside = rate.min(bounds.1).max(bounds.0);
            return self.assemble(clock, line, frame).or_else(|cause| match (inside / rate - 1.0).abs() {
                ..ROUNDING => self.mode(Some(Hertz(inside))).map_err(|_| cause),
                _ => Err(cause),
            });
        };
        if !self.frame_rate.contains(refresh) {
            return Err(format!("the frame rate is {refresh}, and the panel takes {}", self.frame_rate));
        }

        let at =
            |line: u32, frame: u32| self.assemble(Hertz(refresh.0 * f64::from(line) * f64::from(frame)), line, frame);
        let near = (refresh.0 * f64::from(line) * f64::from(frame) / clock.0 - 1.0).abs() < NEAR;
        match at(line, frame) {
            Ok(mode) if near => Ok(mode),
            plain => {
                let (shortest, longest) = self.horizontal.totals(self.lanes);
                let mut lines: Vec<u32> = (shortest..=longest).collect();
                lines.sort_by_key(|other| other.abs_diff(line));
                let found = lines.into_iter().find_map(|line| at(line, self.frame_for(refresh, line, clock)?).ok());
                found.map_or(plain, Ok).map_err(|cause| {
                    format!("no mode at {refresh} is inside all ranges at once; with the typical totals {cause}")
                })
            }
        }
    }

    /// The vertical total that keeps every rate in range with this line, and the clock nearest to `clock`.
    fn frame_for(&self, refresh: Hertz, line: u32, clock: Hertz) -> Option<u32> {
        let per_line = refresh.0 * f64::from(line);
        let (fewest, most) = self.vertical.totals(1);
        let (mut fewest, mut most) = (f64::from(fewest), f64::from(most));
        for range in [self.clock.map(|clock| clock.0 / per_line), self.line_rate.map(|rate| rate.0 / refresh.0)] {
            // The allowance keeps a quotient that is whole on paper from rounding the wrong way.
            fewest = range.min.map_or(fewest, |min| fewest.max((min - 1e-6).ceil()));
            most = range.max.map_or(most, |max| most.min((max + 1e-6).floor()));
        }
        (fewest <= most).then(|| (clock.0 / per_line).round().clamp(fewest, most) as u32)
    }

    pub(super) fn assemble(&self, clock: Hertz, line: u32, frame: u32) -> Result<Mode, String> {
        let split = self.horizontal.split(line).zip(self.vertical.split(frame));
        let (clocks, vertical) = split.ok_or("the porches don't add up to the blanking")?;
        let [active, front, sync, back] =
            [clocks.active, clocks.front, clocks.sync, clocks.back].map(|n| n * self.lanes);
        let clock_khz = Mode::clock_khz(Hertz(clock.0 * f64::from(self.lanes)))?;
        let syncs = [&self.horizontal, &self.vertical].map(|axis| axis.polarity.or(Some(Polarity::Positive)));
        let mode =
            Mode { clock_khz, horizontal: Axis { active, front, sync, back }, vertical, interlaced: false, syncs };
        self.admits(&mode).map(|()| mode)
    }
}

impl Mode {
    /// A pixel clock as DRM holds it.
    pub fn clock_khz(clock: Hertz) -> Result<u32, String> {
        let khz = (clock.0 / 1e3).round();
        if (1.0..=f64::from(MAX_CLOCK_KHZ)).contains(&khz) {
            Ok(khz as u32)
        } else {
            Err(format!("the pixel clock is {clock}, which no DRM mode holds"))
        }
    }
}

impl AxisTiming {
    /// The least and the greatest total to choose from. Where the table gives no bound, the blanking is neither
    /// shortened nor stretched: nothing says that the panel would follow.
    pub(super) fn totals(&self, lanes: u32) -> (u32, u32) {
        let sum =
            |bound: fn(Range<u32>) -> u32| self.porches().into_iter().map(bound).fold(self.active, u32::saturating_add);
        let least = self.total.min.or(self.total.typical).unwrap_or(0).max(sum(least));
        (least, self.total.max.or(self.total.typical).unwrap_or(u32::MAX).min(sum(greatest)).min(MAX_TOTAL / lanes))
    }

    /// Shares out the blanking. What differs from typical goes to the back porch, as far as its range lets it: an
    /// EDID has room for only a short front porch.
    pub(super) fn split(&self, total: u32) -> Option<Axis> {
        let blanking = total.checked_sub(self.active).filter(|&blanking| blanking > 0)?;
        let ranges = self.porches();
        // Without a figure: about the shares of CTA-861's lines.
        let shares = [blanking / 3, blanking / 6, blanking - blanking / 3 - blanking / 6];
        let fit = |part: usize, wanted: i64| wanted.min(greatest(ranges[part]).into()).max(least(ranges[part]).into());
        let mut parts = [0, 1, 2].map(|part| fit(part, ranges[part].typical.unwrap_or(shares[part]).into()));

        let spare = |parts: &[i64; 3]| i64::from(blanking) - parts.iter().sum::<i64>();
        let mut order = [2, 0, 1];
        order.sort_by_key(|&part| ranges[part].typical.is_some());
        for part in order {
            parts[part] = fit(part, parts[part] + spare(&parts));
        }
        let [front, sync, back] = parts.map(|part| part as u32);
        (spare(&parts) == 0).then_some(Axis { active: self.active, front, sync, back })
    }
}

/// Drivers refuse a porch of 0, so there is one only where the datasheet names it.
fn least(porch: Range<u32>) -> u32 {
    porch.min.unwrap_or(0).max(porch.typical.or(porch.max).map_or(1, |figure| figure.min(1)))
}

fn greatest(porch: Range<u32>) -> u32 {
    porch.max.unwrap_or(MAX_TOTAL)
}
