//! The scheduled wash. It starts once in its span, so a person who ends it has the last word.

use std::time::Duration;

use jiff::Timestamp;

use crate::control::history::Topic;
use crate::control::pass::Pass;
use crate::control::refusal::Refusal;
use crate::sequence::Time;

/// Our choice: how long a wash that can't have the screen waits before it asks again.
const ASK_AGAIN: Duration = Duration::from_secs(60);

/// A span is known by its end, which a step of the clock or a reload may change.
#[derive(Default, Clone, Copy, PartialEq)]
pub enum Scheduled {
    #[default]
    Idle,
    Running(Option<Timestamp>),
    Dismissed(Option<Timestamp>),
    PutOff(Time),
}

impl Scheduled {
    pub fn runs(self) -> bool {
        matches!(self, Self::Running(_))
    }

    pub fn deadline(self) -> Option<Time> {
        if let Self::PutOff(until) = self { Some(until) } else { None }
    }

    pub fn dismiss(&mut self) {
        if let Self::Running(end) = *self {
            *self = Self::Dismissed(end);
        }
    }

    pub fn put_off(&mut self, refusal: &Refusal, pass: &mut Pass) {
        if self.runs() {
            pass.out.record(Topic::Note, "wash", &format!("put off: {}", refusal.message));
            *self = Self::PutOff(pass.now() + ASK_AGAIN);
        }
    }

    /// A person's pattern or tuning, which has the screen if `taken`, outranks the schedule.
    pub fn step(&mut self, taken: bool, pass: &mut Pass) {
        *self = match (*self, pass.facts.aim.wash) {
            (_, None) => Self::Idle,
            (Self::Dismissed(end), Some(due)) if end == due => return,
            _ if !pass.facts.has_data() => Self::Idle,
            (Self::Running(_), Some(due)) => Self::Running(due),
            (Self::PutOff(until), _) if !pass.facts.has_reached(until) => return,
            _ if taken => Self::PutOff(pass.now() + ASK_AGAIN),
            (_, Some(due)) => {
                pass.out.record(Topic::Note, "wash", "by the schedule");
                Self::Running(due)
            }
        };
    }
}
