//! The planned cycle as a diagram.

use super::Sheet;
use super::cycle::Cycle;
use crate::export::diagram::{Arrow, Diagram, Mark, Slope, Trace, short_limits};
use crate::export::{INFERRED, limits, marked, milliseconds};
use crate::format::show_duration;

pub fn draw(sheet: &Sheet) -> String {
    let cycle = Cycle::new(sheet);
    let trace = |signal| {
        let slopes =
            cycle.of(signal).map(|it| Slope { to: Some(u8::from(it.edge.on).into()), start: it.start, end: it.end });
        Trace { signal, from: Some(0.0), slopes: slopes.collect() }
    };
    let light = sheet.light().map(|time| format!(" {} from the first rail to light.", show_duration(time)));
    let arrows = arrows(sheet, &cycle);
    let diagram = Diagram {
        title: sheet.title(),
        caption: format!("Power sequence, not to scale.{}", light.unwrap_or_default()),
        columns: cycle.columns.iter().map(|time| milliseconds(*time).to_string()).collect(),
        axes: vec![
            (0..cycle.down_start, "power-up, ms".into()),
            (cycle.down_start..cycle.columns.len(), "power-down and restart, ms".into()),
        ],
        traces: cycle.signals().map(trace).collect(),
        footnotes: Vec::from_iter(arrows.iter().any(|arrow| arrow.label.contains('*')).then(|| INFERRED.into())),
        arrows,
    };
    diagram.svg()
}

/// Each stands above the lower of its two signals.
fn arrows(sheet: &Sheet, cycle: &Cycle) -> Vec<Arrow> {
    let arrow = |row, span, symbol: &str, inferred, limits: String| Arrow {
        row,
        span,
        label: format!("{} {}", marked(symbol, inferred), short_limits(&limits)),
        mark: Mark::Plain,
    };
    let ramps = sheet.target.profile.ramps.iter().filter_map(|ramp| {
        let slope = cycle.of(ramp.rail).next().filter(|slope| slope.end > slope.start)?;
        Some(arrow(ramp.rail, (slope.start, slope.end), &ramp.symbol, ramp.inferred, limits(ramp.min, ramp.max)))
    });
    let rules = sheet.rules.iter().filter_map(|rule| {
        let row = cycle.signals().filter(|signal| [rule.from.signal, rule.to.signal].contains(signal)).last()?;
        Some(arrow(row, cycle.span(rule)?, &rule.symbol, rule.inferred, sheet.stated(rule)))
    });
    ramps.chain(rules).collect()
}
