//! A panel's side of the stagger: asking the wall for the turn to make its backlight surge, and giving it back.
//!
//! An edge that opens a maximum takes the turn for the surges that the maximum awaits, so the two never conflict.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::control::outbox::Outbox;
use crate::control::wall::Ask;
use crate::profile::{Edge, Signal};
use crate::sequence::{Level, Machine, Plan, Time};

const RULE: &str = "stagger";
/// The wall has no clock, so a panel in its queue tells it the time.
const REMIND_EVERY: Duration = Duration::from_secs(1);

pub struct Stagger {
    needing: BTreeSet<Signal>,
    turn: Turn,
    asks: u64,
    next_reminder: Time,
}

#[derive(Clone, Copy, PartialEq)]
enum Turn {
    Unwanted,
    Asked(Signal),
    Granted(Signal, Time),
    /// With the end of the last surge.
    InUse(Option<Time>),
}

impl Stagger {
    pub fn new(plan: &Plan) -> Self {
        Self { needing: plan.leading_to_surges(), turn: Turn::Unwanted, asks: 0, next_reminder: Time::ZERO }
    }

    pub fn replan(&mut self, plan: &Plan) {
        self.needing = plan.leading_to_surges();
    }

    pub fn is_idle(&self) -> bool {
        self.turn == Turn::Unwanted
    }

    pub fn is_waiting(&self, now: Time) -> bool {
        matches!(self.turn, Turn::Asked(_)) || matches!(self.turn, Turn::Granted(_, from) if now < from)
    }

    /// Whether an edge that is due may be made now. If not, the sequencer has put it off.
    pub fn allows(&mut self, edge: Edge, machine: &mut Machine, now: Time, out: &mut Outbox) -> bool {
        let open = match self.turn {
            _ if !edge.on || !self.needing.contains(&edge.signal) => return true,
            Turn::InUse(_) => return true,
            Turn::Granted(_, from) => from <= now,
            Turn::Unwanted | Turn::Asked(_) => false,
        };
        if open || !machine.defer(edge) {
            self.turn = Turn::InUse(None);
            return true;
        }
        match self.turn {
            Turn::Granted(_, from) => machine.resume(from, RULE),
            Turn::Unwanted => {
                (self.turn, self.asks) = (Turn::Asked(edge.signal), self.asks + 1);
                self.next_reminder = now + REMIND_EVERY;
                out.ask_wall(Ask::Turn(self.asks));
            }
            _ => {}
        }
        false
    }

    pub fn deadline(&self) -> Option<Time> {
        matches!(self.turn, Turn::Asked(_)).then_some(self.next_reminder)
    }

    pub fn remind(&mut self, now: Time, out: &mut Outbox) {
        if self.deadline().is_some_and(|time| now >= time) {
            self.next_reminder = now + REMIND_EVERY;
            out.ask_wall(Ask::Remind(now));
        }
    }

    pub fn granted(&mut self, number: u64, from: Time, machine: &mut Machine) {
        if let (Turn::Asked(signal), true) = (self.turn, number == self.asks) {
            self.turn = Turn::Granted(signal, from);
            machine.resume(from, RULE);
        }
    }

    pub fn made(&mut self, edge: Edge, plan: &Plan, now: Time) {
        if let (Turn::InUse(surged), true) = (&mut self.turn, plan.surges(edge)) {
            *surged = Some(now);
        }
    }

    /// Gives the turn back once its edges are made, or are no longer on the way to `goal`.
    pub fn step(
        &mut self,
        goal: Level,
        mut moving: impl Iterator<Item = Edge>,
        machine: &mut Machine,
        out: &mut Outbox,
    ) {
        let surged = match self.turn {
            Turn::Unwanted => return,
            Turn::Asked(signal) | Turn::Granted(signal, _) => {
                let wanted = machine.plan().signals(goal).contains(&signal) && !machine.is_up(signal);
                if wanted && !machine.is_descending() {
                    return;
                }
                None
            }
            Turn::InUse(surged) => {
                let under_way = moving.any(|edge| edge.on && self.needing.contains(&edge.signal));
                if under_way || !machine.awaited().is_disjoint(&self.needing) {
                    return;
                }
                surged
            }
        };
        self.turn = Turn::Unwanted;
        machine.resume(Time::ZERO, RULE);
        out.ask_wall(Ask::GiveBack(surged));
    }
}
