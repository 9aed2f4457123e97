//! The power sequence: a plan made from the rules, and the state machine that follows it. No I/O, no clock.

mod gaps;
mod machine;
mod plan;
mod schedule;
mod window;

use std::time::Duration;

use crate::config::Config;
use crate::format::Problem;
pub use machine::{Due, Machine};
pub use plan::{Level, Plan};
pub use schedule::Step;

/// An instant, as the time since any fixed origin on a clock that nothing sets.
pub type Time = Duration;

/// What the planner has to say about a configuration: its errors, and its warnings.
pub fn check(config: &Config) -> Vec<Problem> {
    let of_panel = |panel| Plan::with_warnings(panel).map_or_else(|problems| problems, |(_, warnings)| warnings);
    config.panels.iter().flat_map(of_panel).collect()
}

#[cfg(test)]
mod tests;
