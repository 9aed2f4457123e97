//! The mode beside the ranges of the timing table.

use serde_json::{Map, Value, json};

use crate::export::table::Table;
use crate::export::{Target, marked};
use crate::format::Hertz;
use crate::profile::{Axis, AxisTiming, Polarity, Range};

/// One row of the timing table, in the whole picture's terms.
struct Figure {
    /// Its key below `timing` in a profile.
    key: String,
    label: String,
    value: f64,
    range: Range<f64>,
    hertz: bool,
    /// The datasheet states it for one lane.
    of_lanes: bool,
}

fn figures(Target { profile, mode, .. }: &Target) -> Vec<Figure> {
    let timing = &profile.timing;
    let lanes = |of_lanes| if of_lanes { f64::from(timing.lanes) } else { 1.0 };
    let rate = |key: &str, value: Hertz, range: Range<Hertz>, of_lanes| Figure {
        key: key.into(),
        label: key.replace('_', " "),
        value: value.0,
        range: range.map(|rate| rate.0 * lanes(of_lanes)),
        hertz: true,
        of_lanes,
    };
    let axis = |name: &str, axis: &Axis, table: &AxisTiming, of_lanes| {
        let active = Some(table.active);
        let parts = [
            ("active", axis.active, Range { min: active, typical: active, max: active }),
            ("front", axis.front, table.front),
            ("sync", axis.sync, table.sync),
            ("back", table.back_of(axis), table.back),
            ("total", axis.total(), table.total),
        ];
        parts.map(|(part, value, range)| Figure {
            key: format!("{name}.{part}"),
            label: format!(
                "{name} {part}{}",
                if part == "back" && table.back_includes_sync { " with sync" } else { "" }
            ),
            value: value.into(),
            range: range.map(|count| f64::from(count) * lanes(of_lanes)),
            hertz: false,
            of_lanes,
        })
    };
    let mut figures = vec![rate("clock", Hertz(f64::from(mode.clock_khz) * 1e3), timing.clock, true)];
    figures.extend(axis("horizontal", &mode.horizontal, &timing.horizontal, true));
    figures.extend(axis("vertical", &mode.vertical, &timing.vertical, false));
    figures.push(rate("line_rate", mode.line_rate(), timing.line_rate, false));
    figures.push(rate("frame_rate", mode.frame_rate(), timing.frame_rate, false));
    figures
}

/// A profile may mark the figure, a table that holds it, or one of its bounds.
fn is_inferred(target: &Target, figure: &Figure) -> bool {
    let own = format!("timing.{}.", figure.key);
    target
        .profile
        .inferred
        .iter()
        .map(|key| format!("{key}."))
        .any(|key| own.starts_with(&key) || key.starts_with(&own))
}

pub fn has_inferred(target: &Target) -> bool {
    figures(target).iter().any(|figure| is_inferred(target, figure))
}

/// Each sync as it is sent, and as the datasheet wants it.
fn polarities(Target { profile, mode, .. }: &Target) -> [(&'static str, Polarity, Option<Polarity>); 2] {
    let [across, down] = mode.syncs.map(|sync| sync.unwrap_or(Polarity::Positive));
    [("horizontal", across, profile.timing.horizontal.polarity), ("vertical", down, profile.timing.vertical.polarity)]
}

/// The ranges are the datasheet's own, so a lane's where it has several.
pub fn table(target: &Target) -> Table {
    let lanes = target.profile.timing.lanes;
    let lane_heading = if lanes > 1 { format!(">1 of {lanes} lanes") } else { String::new() };
    let mut table = Table::new(&["timing", ">mode", &lane_heading, "datasheet"]);
    for figure in figures(target) {
        let show = |value: f64| {
            if figure.hertz { Hertz(value).to_string() } else { ((value * 1e3).round() / 1e3).to_string() }
        };
        let share = if figure.of_lanes { f64::from(lanes) } else { 1.0 };
        let lane = if share > 1.0 { show(figure.value / share) } else { String::new() };
        let range = match figure.range {
            Range { min: Some(min), max: Some(max), .. } if min == max => show(min / share),
            Range { min, max, .. } => {
                let [min, max] = [min, max].map(|bound| bound.map(|bound| show(bound / share)));
                Range { min, typical: None, max }.to_string()
            }
        };
        let name = marked(&figure.label, is_inferred(target, &figure));
        table.row([name, show(figure.value), lane, range]);
    }
    for (name, sent, stated) in polarities(target) {
        let (name, stated) = (format!("{name} polarity"), stated.map_or("any", Polarity::name));
        table.row([name, sent.name().into(), String::new(), stated.into()]);
    }
    table
}

/// Every figure is the whole picture's, in hertz, pixels or lines.
pub fn json(target: &Target) -> Value {
    let mut mode = Map::from_iter([
        ("name".into(), target.mode.to_string().into()),
        ("lanes".into(), target.profile.timing.lanes.into()),
    ]);
    for figure in figures(target) {
        let number = |value: f64| if value.fract() == 0.0 { json!(value as u64) } else { json!(value) };
        let key = figure.key.replace('.', "_") + if figure.hertz { "_hz" } else { "" };
        let (min, max) = (figure.range.min.map(number), figure.range.max.map(number));
        let inferred = is_inferred(target, &figure);
        mode.insert(key, json!({ "value": number(figure.value), "min": min, "max": max, "inferred": inferred }));
    }
    mode.extend(polarities(target).map(|(name, sent, _)| (format!("{name}_polarity"), sent.name().into())));
    mode.into()
}
