//! The calls that a controller makes on a panel's devices, and how they can end.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::setup::Setup;
use crate::config::Role;
use crate::format::{Percent, Problem, show_duration};
use crate::picture::Picture;
use crate::profile::{Mode, Own};
use crate::sequence::Time;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Device {
    Lines,
    Dimmer,
    Screen,
    /// Those that the profile's signals write to.
    Chips,
    /// The VCOM chip.
    I2c,
    Thermometer,
    Photometer,
    Disk,
}

impl Device {
    /// What stands in `… has not answered`, and how long a call may take. The times are our choices; a sensor's is
    /// more than the slowest take to integrate, and than an I2C adapter takes to give up.
    fn row(self) -> (&'static str, u64) {
        match self {
            Self::Lines => ("the GPIO chip's driver", 15),
            Self::Dimmer => ("the dimmer's driver", 15),
            Self::Screen => ("the screen's driver", 15),
            Self::Chips => ("the I2C adapter", 3),
            Self::I2c => ("the I2C adapter", 10),
            Self::Thermometer | Self::Photometer => ("its driver", 3),
            Self::Disk => ("the disk", 5),
        }
    }

    pub fn timeout(self) -> Duration {
        Duration::from_secs(self.row().1)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CallId(pub u64);

/// A device has one call under way at most, save the disk.
#[derive(Debug, Clone)]
pub enum Call {
    /// Opens the device in place of any that is open, and ends as `Look` does. It changes nothing that the panel sees.
    Open(Device, Arc<Setup>),
    /// What the device does now: `Outputs`, `Duty` or `Screen`.
    Look(Device),
    /// Closing the lines also empties the descriptor store of all the panel's devices.
    Close(Device),
    SetLine(Role, bool),
    /// Ends in `Level`.
    ReadLine(Role),
    /// `None` holds PDIM low. A dimmer that has only coarse steps rounds down, but not below `least`.
    Dim {
        duty: Option<Percent>,
        least: Percent,
    },
    /// Ends in `Claimed`.
    Claim(Claim),
    /// Sends black in the panel's mode. Ends in `Signal`, as read back.
    StartSignal,
    /// Ends likewise. With `prepare`, the slow work that the signal has put off is done for the next start.
    StopSignal {
        prepare: bool,
    },
    /// `None` shows black, and frees the picture's memory.
    Show(Option<Picture>),
    /// Ends in `Byte`.
    ReadRegister(u8),
    WriteRegister(u8, u8),
    /// A register of this signal's chip, and its value.
    WriteChip(Own, [u8; 2]),
    /// Reads the thermometer or the photometer. Ends in `Reading`.
    Sense(Device, Arc<Setup>),
    /// Ends once what was saved is on the disk.
    Flush,
}

impl Call {
    pub fn device(&self) -> Device {
        match self {
            Self::Open(device, _) | Self::Look(device) | Self::Close(device) | Self::Sense(device, _) => *device,
            Self::SetLine(..) | Self::ReadLine(_) => Device::Lines,
            Self::Dim { .. } => Device::Dimmer,
            Self::Claim(_) | Self::StartSignal | Self::StopSignal { .. } | Self::Show(_) => Device::Screen,
            Self::ReadRegister(_) | Self::WriteRegister(..) => Device::I2c,
            Self::WriteChip(..) => Device::Chips,
            Self::Flush => Device::Disk,
        }
    }

    /// Calls on open lines are made on the panel's own thread, so that no other thread stands in a fault's reaction.
    pub fn is_quick(&self) -> bool {
        matches!(self, Self::SetLine(..) | Self::ReadLine(_))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    Done,
    Level(bool),
    /// The outputs that are high.
    Outputs(Vec<Role>),
    /// `None` if PDIM rests low.
    Duty(Option<Percent>),
    /// The card's name is the same for all its connectors.
    Screen {
        card: String,
        signal: Option<Mode>,
    },
    Claimed(Grant, Option<Mode>),
    /// As read back, and when the driver had made the change.
    Signal(Option<Mode>, Time),
    Byte(u8),
    Reading(f64),
}

#[derive(Debug, Clone)]
pub enum Failure {
    Refused(Failed),
    Unopened(Unopened),
    Transfer(Transfer),
    /// The controller has given the call up after this long.
    Hung(Device, Duration),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(Failed(cause)) | Self::Transfer(Transfer::Refused(cause)) => f.write_str(cause),
            Self::Transfer(Transfer::NoChip) => f.write_str("no chip answers"),
            Self::Unopened(cause) => {
                let Problem { message, hint, .. } = cause.problem();
                write!(f, "{message}{}", hint.as_ref().map(|hint| format!("; {hint}")).unwrap_or_default())
            }
            Self::Hung(device, time) => write!(f, "{} has not answered for {}", device.row().0, show_duration(*time)),
        }
    }
}

/// A card has one master. The daemon is it while any panel on the card needs it, or none yields it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Claim {
    Need,
    /// The panel is unpowered, so nobody should start a signal.
    Guard,
    /// A player may have the card.
    Yield,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Grant {
    Granted,
    /// Another program is master: `mpv (pid 812)`, or `another program` where the kernel doesn't tell.
    HeldBy(String),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Transfer {
    /// Nothing answers at the address.
    NoChip,
    Refused(String),
}

/// A call that a device refused: what was tried, and the cause.
#[derive(Debug, Clone, PartialEq)]
pub struct Failed(pub String);

impl fmt::Display for Failed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Why a device can't be opened. The message starts with `panel "NAME": `.
#[derive(Debug, Clone)]
pub enum Unopened {
    /// Its driver may yet appear.
    Absent(Problem),
    /// The device is there, but not as the configuration says: a misspelt or busy line, a refused mode.
    Unusable(Problem),
}

impl Unopened {
    pub fn problem(&self) -> &Problem {
        let (Self::Absent(problem) | Self::Unusable(problem)) = self;
        problem
    }

    pub fn is_unusable(&self) -> bool {
        matches!(self, Self::Unusable(_))
    }
}

impl From<Failed> for Failure {
    fn from(cause: Failed) -> Self {
        Self::Refused(cause)
    }
}

impl From<Unopened> for Failure {
    fn from(cause: Unopened) -> Self {
        Self::Unopened(cause)
    }
}

impl From<Transfer> for Failure {
    fn from(cause: Transfer) -> Self {
        Self::Transfer(cause)
    }
}

/// How a call ends.
pub type Ending = Result<Outcome, Failure>;
