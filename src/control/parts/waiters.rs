//! The callers that wait for the power to be as they asked.

use crate::control::action::Answer;
use crate::control::code::{Code, Fault, Hold};
use crate::control::event::Ticket;
use crate::control::facts::{Facts, Falls};
use crate::control::outbox::Outbox;
use crate::control::pass::Pass;
use crate::control::refusal::{Error, Refusal};
use crate::sequence::Level;

/// The level that is waited for, or why it won't come.
pub type Goal = Result<Level, (Error, &'static str)>;

/// All who wait have asked for the same.
#[derive(Default)]
pub struct Waiters {
    on: bool,
    tickets: Vec<Ticket>,
}

impl Waiters {
    pub fn is_empty(&self) -> bool {
        self.tickets.is_empty()
    }

    pub fn add(&mut self, ticket: Ticket, on: bool, out: &mut Outbox) {
        let newer = if on { "PowerOn" } else { "PowerOff" };
        self.refuse(!on, Error::Overtaken.because(format!("overtaken by a newer request, {newer}")), out);
        self.on = on;
        self.tickets.push(ticket);
    }

    /// Refuses those who have asked for on, or for off.
    pub fn refuse(&mut self, on: bool, refusal: Refusal, out: &mut Outbox) {
        if self.on == on {
            self.answer(Err(refusal), out);
        }
    }

    /// For those who have asked for the power.
    pub fn goal(&self, facts: &Facts) -> Goal {
        if facts.aim.power != self.on {
            Err((Error::Overtaken, "overtaken by the schedule, or by the end of a request's time"))
        } else if self.on && facts.sleeping {
            Err((Error::Busy, "the panel is off while the system sleeps, and comes on afterwards"))
        } else if self.on && facts.is_asleep() {
            Err((Error::Busy, "the player has blanked the screen, and the panel comes on when it sends a signal again"))
        } else {
            Ok(facts.asked())
        }
    }

    /// `explain` gives a fault's cause, and what follows.
    pub fn step(&mut self, goal: Goal, explain: impl Fn(Code, &Fault) -> String, pass: &mut Pass) {
        let facts = pass.facts;
        if self.is_empty() || !facts.devices.tried {
            return;
        }
        let fault = |error: Error, (code, fault): (Code, &Fault)| {
            Err(error.because(format!("fault {}: {}", code.name(), explain(code, fault))))
        };
        let holding = |(_, fault): &(Code, &Fault)| fault.hold != Hold::Retrying;
        let in_the_way =
            |(code, _): &(Code, &Fault)| *code == Code::Busy || (*code == Code::Signal && facts.is_mending_stuck());
        let blocking = pass.faults.blocking(facts).filter(holding).filter(|(code, _)| code.ceiling() < Level::On);
        let outcome = if let Err((error, cause)) = goal {
            Err(error.because(cause))
        } else if let Some(blocking) = blocking {
            fault(Error::Fault, blocking)
        } else if Ok(facts.wanted()) == goal && facts.rests_at(facts.wanted()) && !facts.is_broken() {
            // A power-down that went on past a failed step may have left a rail up.
            let failed = pass.faults.iter().filter(holding).find(|(code, _)| *code == Code::Device);
            failed.filter(|_| facts.power.falls > Falls::Clean).map_or(Ok(()), |failed| fault(Error::Fault, failed))
        } else if let Some(busy) = pass.faults.iter().find(in_the_way) {
            fault(Error::Busy, busy)
        } else {
            return;
        };
        self.answer(outcome, pass.out);
    }

    fn answer(&mut self, outcome: Result<(), Refusal>, out: &mut Outbox) {
        self.tickets.drain(..).for_each(|ticket| out.answer(ticket, outcome.clone().map(|()| Answer::Done)));
    }
}
