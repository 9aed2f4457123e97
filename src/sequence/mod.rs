//! The power sequence: a plan made from the rules, and the state machine that follows it. No I/O, no clock.

mod doubts;
mod gaps;
mod machine;
mod plan;
mod planner;
mod schedule;
mod window;
mod wiring;

use std::time::Duration;

use crate::config::Config;
use crate::format::Problem;
pub use machine::{Due, Feed, Machine};
pub use plan::{Level, Plan, Planned};
pub use schedule::Step;

/// An instant, as the time since any fixed origin on a clock that nothing sets.
pub type Time = Duration;

/// What the planner has to say about a configuration: its errors, and its warnings.
pub fn check(config: &Config) -> Vec<Problem> {
    config.panels.iter().map(Plan::of_panel).flat_map(findings).collect()
}

pub fn findings(planned: Planned) -> Vec<Problem> {
    planned.map_or_else(|problems| problems, |(_, warnings)| warnings)
}

#[cfg(test)]
mod tests;
