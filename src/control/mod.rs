//! Every decision about a panel, made by values that do no I/O, read no clock and have no thread.
//!
//! A `Controller` has one panel, the `Wall` what panels share, and the `Roster` which configuration they run under.
//! The daemon and the simulation both tell them what happened, and do what they say.

mod action;
mod call;
mod code;
mod controller;
mod event;
mod facts;
mod faults;
mod history;
pub mod log;
mod memory;
mod outbox;
mod parts;
mod pass;
mod refusal;
pub mod roster;
mod setup;
mod status;
pub mod wall;

pub use action::{Action, Answer, Report};
pub use call::{Call, CallId, Claim, Device, Ending, Failed, Failure, Grant, Outcome, Transfer, Unopened};
pub use code::Code;
pub use controller::Controller;
pub use event::{Change, Event, FrameRate, Look, Now, Order, Request, Ticket, VcomRequest};

pub use history::HistoryEntry;
pub use memory::{Carried, Past, Saved};
pub use refusal::{Error, Refusal};
pub use setup::Setup;
#[cfg(test)]
pub use status::ContentStatus;
pub use status::{CareStatus, State, Status, Warning};
