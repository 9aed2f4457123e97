//! A panel's mode and planned sequences, for people: as tables, as waveforms, and as JSON.

mod cycle;
mod mode;
mod svg;
mod waveform;

use std::fmt;
use std::time::Duration;

use serde_json::{Value, json};

use super::checks::{ORDER, checks};
use super::table::Table;
use super::{INFERRED, Target, limits, marked, milliseconds};
use crate::format::{plain, show_duration};
use crate::profile::{Rule, Side, frames};
use crate::sequence::{Plan, Step};

pub struct Sheet<'a> {
    target: Target<'a>,
    up: Vec<Step>,
    down: Vec<Step>,
    /// `down`, and the edges at which an input or writes only cease to count: a trace has to end.
    drawn: Vec<Step>,
    /// The earliest rises after `down`, on its clock. The last is `vdd.on`.
    next_up: Vec<Step>,
    /// The datasheet's rules, and their sums across what is not wired.
    rules: Vec<Rule>,
}

impl<'a> Sheet<'a> {
    pub fn new(target: Target<'a>, plan: &Plan) -> Self {
        let (up, mut down) = (plan.power_up(), plan.power_down());
        let mut rules = checks(target.profile, &down.iter().map(|step| step.edge.signal).collect(), |_| true);
        let drawn = down.clone();
        down.retain(|step| !plan.is_bookkeeping(step.edge));
        rules.retain(|rule| rule.symbol != ORDER);
        Self { target, up, down, drawn, next_up: plan.next_power_up(), rules }
    }

    pub fn svg(&self) -> String {
        svg::draw(self)
    }

    pub fn json(&self) -> Value {
        let step = |step: &Step| {
            json!({
                "edge": step.edge.to_string(),
                "start_ms": milliseconds(step.start),
                "end_ms": milliseconds(step.end),
                "rule": Some(&step.rule).filter(|rule| !rule.is_empty()),
                "inferred": step.inferred,
            })
        };
        json!({
            "model": self.target.profile.model,
            "panel": self.target.panel.map(|panel| &panel.name),
            "mode": mode::json(&self.target),
            "power_up": self.up.iter().map(step).collect::<Value>(),
            "power_down": self.down.iter().map(step).collect::<Value>(),
            "next_power_up": self.next_up.last().map(step),
            "light_ms": self.light().map(milliseconds),
        })
    }

    fn title(&self) -> String {
        let panel = self.target.panel.map(|panel| format!("{}: ", panel.name)).unwrap_or_default();
        plain(&format!("{panel}{}, {}", self.target.profile.model, self.target.mode))
    }

    /// From the first rail to the last edge of the backlight, where it is wired.
    fn light(&self) -> Option<Duration> {
        let backlight = |step: &&Step| step.edge.signal.side() == Side::Backlight && !step.edge.signal.is_input();
        self.up.iter().filter(backlight).map(|step| step.end).max()
    }

    fn table(&self, steps: &[Step]) -> Table {
        let mut table = Table::new(&[">start", ">ramped", "edge", "set by", ""]);
        for step in steps {
            let ramped = if step.end > step.start { show_duration(step.end) } else { String::new() };
            let rule = self.rules.iter().find(|rule| rule.symbol == step.rule && rule.to == step.edge);
            let reason = rule.map(|rule| format!("{} after {}", self.stated(rule), rule.from));
            let (start, edge) = (show_duration(step.start), step.edge.to_string());
            table.row([start, ramped, edge, marked(&step.rule, step.inferred), reason.unwrap_or_default()]);
        }
        table
    }

    /// A rule's bounds, with the frames that the datasheet counts, unless the site has asked for a longer time.
    fn stated(&self, rule: &Rule) -> String {
        let is_the_rule = |count: &f64| rule.max.is_none() && frames(*count, self.target.mode.frame_rate()) == rule.min;
        let count = rule.frames[0].filter(is_the_rule).map(|count| format!(" ({count} frames)"));
        limits(rule.min, rule.max) + &count.unwrap_or_default()
    }
}

impl fmt::Display for Sheet<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n\n{}", self.title(), mode::table(&self.target))?;
        let cycle = cycle::Cycle::new(self);
        let light = self.light().map(|time| format!(": {} from the first rail to light", show_duration(time)));
        writeln!(f, "Power-up{}\n\n{}", light.unwrap_or_default(), self.table(&self.up))?;
        writeln!(f, "{}", waveform::draw(&cycle, 0..cycle.down_start))?;
        let down: Vec<Step> = self.down.iter().chain(&self.next_up).cloned().collect();
        writeln!(f, "Power-down, and the earliest power-up after it\n\n{}", self.table(&down))?;
        writeln!(f, "{}", waveform::draw(&cycle, cycle.down_start..cycle.columns.len()))?;
        writeln!(f, "A rule counts from the end of a ramp. The waveforms are not to scale.")?;
        if self.up.iter().any(|step| step.edge.signal.is_input()) {
            writeln!(
                f,
                "An input is awaited. It stands here at its earliest, and if it comes later, so does all that follows."
            )?;
        }
        if self.up.iter().chain(&down).any(|step| step.inferred) || mode::has_inferred(&self.target) {
            writeln!(f, "{INFERRED}")?;
        }
        Ok(())
    }
}
