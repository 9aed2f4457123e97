//! All that a controller can ask for.

use std::sync::Arc;

use super::call::{Call, CallId, Device, Unopened};
use super::code::Code;
use super::event::Ticket;
use super::history::HistoryEntry;
use super::log::Entry;
use super::memory::{Carried, Saved};
use super::refusal::{Error, Refusal};
use super::setup::Setup;
use super::status::Status;
use super::wall;
use crate::format::Percent;

/// Actions are done in their order.
#[derive(Debug)]
pub enum Action {
    /// Start this call, and tell of its end. The end of a quick one is the very next event.
    Call(CallId, Call),
    /// Wait no longer for this device: it is closed when its call returns, if that ever does.
    Abandon(Device),
    /// The wall's reply to an ask for a turn is the very next event.
    Wall(wall::Ask),
    /// Whether to tell when the wall clock is set.
    WatchClock(bool),
    /// For the state file.
    Save(Box<Saved>),
    /// These three are notes to the next process.
    Carry(Box<Carried>),
    NoteSetup(Arc<Setup>),
    NoteDrawn(bool),
    Publish(Box<Status>),
    Log(Entry),
    /// Signal a fault that is new.
    Raised(Code, String),
    Answer(Ticket, Result<Answer, Refusal>),
    Report(Report),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Done,
    Brightness(Percent),
    History(Vec<HistoryEntry>),
    Vcom(u8),
    /// The value, the seconds that the panel has run, and the seconds that it should have.
    Tuning(u8, u64, u64),
}

impl Answer {
    /// For a caller that gets another kind of answer than its request has.
    pub fn unexpected(self) -> Refusal {
        Error::Fault.because(format!("paneld has a bug: it answered {self:?}"))
    }
}

/// What a panel tells the roster.
#[derive(Debug, Clone)]
pub enum Report {
    Trial(Trial),
    Released,
    /// With what it would need to go on, should a later configuration bring it back.
    Ended(Box<Carried>),
    Parked,
}

/// How a panel fares with the hardware that its configuration names.
#[derive(Debug, Clone)]
pub enum Trial {
    /// The devices have not been tried yet.
    Pending,
    /// A device can't be opened, or has failed until it latched.
    Refused(Unopened),
    /// The devices are open, and nobody wants light.
    Idle,
    /// The devices are open and light is wanted, but there has been none yet.
    Trying,
    /// It has been lit.
    Lit,
}
