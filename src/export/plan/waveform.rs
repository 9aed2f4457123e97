//! Waveforms in a terminal, one line for each signal.

use std::ops::Range;

use super::cycle::Cycle;
use crate::export::milliseconds;

const HEIGHTS: [char; 6] = ['▁', '▂', '▃', '▄', '▅', '▆'];
/// Characters before the first column, and the fewest from one column to the next.
const LEAD: usize = 2;
const NARROWEST: usize = 7;

pub fn draw(cycle: &Cycle, columns: Range<usize>) -> String {
    let times: Vec<String> =
        cycle.columns[columns.clone()].iter().map(|time| milliseconds(*time).to_string()).collect();
    let width = times.iter().map(|time| time.len() + 1).fold(NARROWEST, usize::max);
    let (mut text, names) = (String::new(), cycle.longest_name().max(7) + 1);
    for signal in cycle.signals() {
        text += &format!("  {signal:<names$}");
        for cell in 0..LEAD + times.len() * width {
            // The middle of the cell, in columns.
            let place = columns.start as f64 + (cell as f64 + 0.5 - LEAD as f64) / width as f64;
            let level =
                cycle.of(signal).filter(|slope| slope.start < columns.end && slope.start as f64 <= place).last();
            let level = level.map_or(0.0, |slope| {
                let ramp = (slope.end - slope.start) as f64;
                let done = if slope.end < columns.start { 1.0 } else { ((place - slope.start as f64) / ramp).min(1.0) };
                if slope.edge.on { done } else { 1.0 - done }
            });
            text.push(height(level));
        }
        text.push('\n');
    }
    let ticks = format!("{:width$}", "╵").repeat(times.len());
    let labels: String = times.iter().map(|time| format!("{time:width$}")).collect();
    format!(
        "{text}  {:names$}{:LEAD$}{}\n  {:names$}{:LEAD$}{}\n",
        "",
        "",
        ticks.trim_end(),
        "ms",
        "",
        labels.trim_end()
    )
}

/// A ramp keeps off the lowest and the highest, so that its ends show.
fn height(level: f64) -> char {
    let top = HEIGHTS.len() - 1;
    HEIGHTS[if level >= 1.0 { top } else { (level * (top - 1) as f64).ceil() as usize }]
}
