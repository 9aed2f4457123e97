//! All that a controller can be told.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::call::{CallId, Device, Failure, Outcome};
use super::setup::Setup;
use super::wall;
use crate::config::Role;
use crate::format::{Hertz, Problem};
use crate::picture::Pattern;
use crate::profile::Mode;
use crate::sequence::Time;

/// One instant on both clocks.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Now {
    pub time: Time,
    /// The wall clock, which anybody may set.
    pub date: Timestamp,
    /// The kernel says that something keeps the wall clock right.
    pub synchronised: bool,
}

/// Pairs a request with its one answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(pub u64);

#[derive(Debug)]
pub enum Event {
    /// Nothing but that time has passed.
    Time,
    Request(Ticket, Request),
    /// The client of this name has left the bus.
    ClientLeft(String),
    /// An input changed to this level, at this time.
    Input(Role, bool, Time),
    /// Another program has stopped the signal, perhaps only to set a mode. `Signal` follows.
    Interrupted,
    /// Another program has changed the signal: this is what runs now.
    Signal(Option<Mode>),
    /// The signal really runs at this rate, if it is still in this mode.
    Measured(Mode, FrameRate),
    /// The board works, but falls short of the configuration in this way.
    Limit(Problem),
    /// The lines, or the screen, can no longer be watched.
    Lost(Device, String),
    /// A call has ended. Whatever it changed, it changed no sooner than `began`.
    Ended {
        call: CallId,
        began: Time,
        result: Result<Outcome, Failure>,
    },
    /// Somebody has set the wall clock, or the machine has woken from suspend.
    ClockSet,
    /// Whether the state file can be written.
    Saving(bool),
    Wall(wall::News),
    Order(Order),
}

/// A measurement, with how far it may be off.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FrameRate {
    pub least: Hertz,
    pub likely: Hertz,
    pub most: Hertz,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    /// Answered once the panel is there. It stands even if a fault makes the answer an error.
    Power(bool),
    /// For the opposite of the power that is wanted.
    Toggle,
    Backlight(bool),
    /// With no length, the fade is the configuration's.
    Brightness(Change, Option<Duration>),
    /// One of the requests above, which expires after this time.
    For(Duration, Box<Request>),
    /// Answered once the panel is off. It stays so until the client of this name has left the bus.
    Sleep(String),
    Resume,
    ClearFault,
    ResetWear,
    History,
    /// Answered once the pattern is on the screen; for `None`, once the screen is given back.
    Pattern(Option<Pattern>),
    /// Answered once the wash has begun.
    Wash(Duration),
    Vcom(VcomRequest),
    Content(Look),
}

/// What the content's watcher has found.
#[derive(Debug, Clone, PartialEq)]
pub enum Look {
    Read { changed: bool, black: bool },
    Unreadable(String),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    To(f64),
    /// Stops at 0 and 100.
    By(f64),
}

/// A `client` is a unique name on the bus.
#[derive(Debug, Clone, PartialEq)]
pub enum VcomRequest {
    Get,
    Set { value: i32, keep: bool },
    Forget { new_cell: bool },
    CheckStore(i32),
    Store(i32),
    BeginTuning { client: String, pattern: Pattern },
    Tune { client: String, value: i32, pattern: Pattern },
    EndTuning { client: String, keep: bool },
}

/// What the roster, or the end of the process, asks of a panel.
#[derive(Debug, Clone)]
pub enum Order {
    /// Run under this. Its hardware is the same as before, unless the panel has been released.
    Configure(Arc<Setup>),
    /// The board can no longer refuse this configuration, so what it has ended may be forgotten.
    Confirm,
    /// Power down, close the devices, and wait for a configuration.
    Release,
    /// Power down, close the devices, and end, for this reason.
    End(&'static str),
    /// Stand still at the first moment when the panel can be left to the next process.
    Park,
}
