//! The sequences as a board would run them whose calls take no time, and whose panel answers at once.

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Due, Level, Machine, Plan, Time};
use crate::profile::{Edge, Signal};

/// Longer than any rule, so that what went before has no say.
const LONG_AFTER: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// Times count from the request.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub edge: Edge,
    /// When the edge is switched, and when a rail's ramp has surely ended.
    pub start: Duration,
    pub end: Duration,
    /// The rule that set `start`: a symbol, a sum such as `T2+T3`, `t2 max`, `order`, or a rule of our own such as
    /// `3 frames`. It is empty for an edge that waits for nothing.
    pub rule: String,
    pub inferred: bool,
}

impl Plan {
    /// Where I2C is wired, its first access is as early as it may be.
    pub fn power_up(&self) -> Vec<Step> {
        let mut machine = Machine::new(self.clone(), BTreeSet::new(), Level::On, Time::ZERO);
        machine.want_i2c(true);
        self.play(&mut machine, LONG_AFTER)
    }

    /// Where I2C is wired, its last access ends at the request.
    pub fn power_down(&self) -> Vec<Step> {
        self.play(&mut Machine::new(self.clone(), self.wired.clone(), Level::Off, Time::ZERO), LONG_AFTER)
    }

    /// The earliest rises, up to VDD's, of a panel that is asked on again during `power_down`, on that sequence's clock.
    pub fn next_power_up(&self) -> Vec<Step> {
        let mut machine = Machine::new(self.clone(), self.wired.clone(), Level::Off, Time::ZERO);
        machine.ask(Level::On);
        let mut rises: Vec<_> = self.play(&mut machine, LONG_AFTER).into_iter().filter(|step| step.edge.on).collect();
        rises.truncate(rises.iter().position(|step| step.edge == Signal::Vdd.on()).map_or(0, |vdd| vdd + 1));
        rises
    }

    fn play(&self, machine: &mut Machine, request: Time) -> Vec<Step> {
        let (mut now, mut steps) = (request, Vec::<Step>::new());
        loop {
            match machine.due(now) {
                Due::Edge { edge, rule, inferred } => {
                    machine.begin(edge);
                    machine.finish(edge, now, now);
                    let start = now - request;
                    let end = start + self.ramps.get(&edge).copied().unwrap_or_default();
                    let follows = |step: &Step| self.waits.iter().any(|wait| (wait.from, wait.to) == (step.edge, edge));
                    let (rule, inferred) =
                        if steps.iter().any(follows) { (rule, inferred) } else { Default::default() };
                    steps.push(Step { edge, start, end, rule, inferred });
                }
                Due::At(time) => now = time,
                Due::Missed { .. } | Due::Nothing => return steps,
            }
        }
    }
}
