//! Warns where the mode that a table gives is not what the table seems to say.

use super::axis::AxisKeys;
use super::keys::TimingKeys;
use super::{AxisTiming, Timing};
use crate::format::{Hertz, Key, Problems};
use crate::profile::{Axis, Mode, Picture};

/// Datasheets round their rates, by less than this.
const AGREEMENT: f64 = 0.01;
/// Some small panels have pixels this far from square; one lane too few makes it 2.
const SQUARE: f64 = 1.3;
/// Sizes that come on several lanes, and of which no panel is a half, a quarter or an eighth.
const WIDE: [(u32, u32); 12] = [
    (1280, 1024),
    (1440, 900),
    (1600, 900),
    (1600, 1200),
    (1680, 1050),
    (1920, 1080),
    (1920, 1200),
    (2560, 1440),
    (2560, 1600),
    (3840, 2160),
    (4096, 2160),
    (7680, 4320),
];

/// Names each stated figure that the mode doesn't have.
pub fn of_figures(keys: &TimingKeys, stated: &Timing, mode: &Mode, problems: &mut Problems) {
    let lanes = f64::from(stated.lanes);
    let rates = [
        ("frame_rate", &keys.frame_rate, stated.frame_rate, mode.frame_rate()),
        ("line_rate", &keys.line_rate, stated.line_rate, mode.line_rate()),
        ("clock", &keys.clock, stated.clock, Hertz(f64::from(mode.clock_khz) * 1e3 / lanes)),
    ];
    for (name, key, range, sent) in rates {
        let Some(typical) = range.typical.filter(|typical| (sent.0 / typical.0 - 1.0).abs() > AGREEMENT) else {
            continue;
        };
        let is_ratio = |ratio: f64| (typical.0 / sent.0 / ratio - 1.0).abs() < 3.0 * AGREEMENT;
        let (source, hint) = match name {
            "clock" => {
                ("the bounds of the other figures ask for", "check it against the totals and the rates".to_owned())
            }
            _ if lanes > 1.0 && is_ratio(lanes) => (
                "the clock and the totals give",
                format!(
                    "the horizontal figures may be the whole picture's; with lanes = {lanes} they are one lane's, so divide them by {lanes}"
                ),
            ),
            _ if lanes > 1.0 && is_ratio(1.0 / lanes) => (
                "the clock and the totals give",
                format!(
                    "the clock may be the whole picture's; with lanes = {lanes} it is one lane's, so divide it by {lanes}"
                ),
            ),
            _ => (
                "the clock and the totals give",
                "check them, and `lanes`, against the datasheet; the horizontal figures count one lane's clocks"
                    .to_owned(),
            ),
        };
        problems.warn(&key.place, format!("timing.{name} is {typical}, but {source} {sent}, and that is sent"), hint);
    }
    of_axis("horizontal", &keys.horizontal, &stated.horizontal, &mode.horizontal, stated.lanes, problems);
    of_axis("vertical", &keys.vertical, &stated.vertical, &mode.vertical, 1, problems);
}

fn of_axis(name: &str, table: &Key<AxisKeys>, stated: &AxisTiming, sent: &Axis, lanes: u32, problems: &mut Problems) {
    let Some(keys) = table.get() else { return };
    let total = sent.total() / lanes;
    if let Some(typical) = stated.total.typical.filter(|&typical| typical != total) {
        let message = format!(
            "timing.{name}: the typical total is {typical}, but {total} is sent, to keep the other figures in their bounds"
        );
        problems.warn(&keys.source_of_total().place, message, "check the typical figures against the datasheet");
        return;
    }
    let porches = [
        ("front", &keys.front, sent.front),
        ("sync", &keys.sync, sent.sync),
        ("back", &keys.back, stated.back_of(sent)),
    ];
    for (porch, key, sent) in porches {
        let Some(typical) = key.get().and_then(|range| range.typical).filter(|&typical| typical != sent / lanes) else {
            continue;
        };
        let sum = stated.sum_of_porches().and_then(|sum| sum.typical);
        let to = sum.map(|sum| format!(" but to {sum}")).unwrap_or_default();
        let message = format!(
            "timing.{name}: the parts don't add up to the total of {total}{to}, so {porch} is sent as {}, not {typical}",
            sent / lanes
        );
        let hint = match sum {
            Some(sum) if stated.total.typical.is_none() => {
                format!("if the porches are right, give total a typical of {sum}")
            }
            _ if typical > sent / lanes && keys.back.written && !stated.back_includes_sync => {
                "some datasheets count the sync in the back porch; if this one does, add back_includes_sync = true"
                    .into()
            }
            _ => "check them against the datasheet; without a total, their sum is used".into(),
        };
        problems.warn(&key.place, message, hint);
    }
}

/// Points out a picture that is as narrow as one lane's part of it, or as wide as several pictures.
pub fn of_lanes(keys: &TimingKeys, mode: &Mode, picture: &Picture, problems: &mut Problems) {
    let (width, height, lanes) = (mode.horizontal.active, mode.vertical.active, keys.lanes.or(1));
    let place = if keys.lanes.written { &keys.lanes.place } else { &keys.horizontal.place };
    let Some([wide, high]) = picture.size_mm else {
        let is_wide = |lanes: &u32| !keys.lanes.written && WIDE.contains(&(width * lanes, height));
        if let Some(lanes) = [2, 4, 8, 16, 32].into_iter().find(is_wide) {
            let message = format!(
                "the picture is {width}x{height}, which looks like one lane's part of {}x{height}",
                width * lanes
            );
            problems.warn(place, message, format!("add lanes = {lanes}; if the size is right, say lanes = 1"));
        }
        return;
    };
    let shape = |wide: f64, high: f64| wide / f64::from(width) / (high / f64::from(height));
    let is_square = |shape: f64| (1.0 / SQUARE..=SQUARE).contains(&shape);
    let fitting = (f64::from(lanes) * shape(wide, high)).round();
    let hint = match shape(wide, high) {
        shape if is_square(shape) => return,
        _ if (shape(high, wide) - 1.0).abs() < 0.03 => "size_mm is the width and then the height".to_owned(),
        shape if shape < 1.0 && lanes > 1 => {
            format!("the horizontal figures may be the whole picture's; with lanes = {lanes} they are one lane's")
        }
        _ if fitting > f64::from(lanes) && (fitting as u32).is_power_of_two() => {
            format!("if the horizontal figures are one lane's, write lanes = {fitting}")
        }
        _ => "check size_mm, lanes and the active sizes".to_owned(),
    };
    problems.warn(place, format!("{width}x{height} pixels on a glass of {wide} by {high} mm aren't square"), hint);
}
