//! What a panel remembers: `Saved` in the state file across a reboot, and `Carried` in systemd's descriptor store
//! across a restart. Later releases read both, so every field has a default and none changes its meaning.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::code::{Code, Fault};
use crate::care::{Clock, Holds, Leases, Meter, Wear};
use crate::format::Percent;
use crate::sequence::Time;

/// Of the power and the light, only what a person asked for: never a fade's passing value or a fault's darkness.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Saved {
    pub power: bool,
    pub backlight: bool,
    /// `None` until somebody asks.
    pub brightness: Option<Percent>,
    pub care: SavedCare,
    pub vcom: SavedVcom,
}

impl Saved {
    /// Forgets what holds only for the boot that it was saved in.
    pub fn booted(&mut self) {
        self.care.clock.booted();
        self.care.leases = Leases::default();
    }
}

impl Default for Saved {
    fn default() -> Self {
        Self { power: true, backlight: true, brightness: None, care: Default::default(), vcom: Default::default() }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedCare {
    pub wear: Wear,
    pub clock: Clock,
    /// The sensors that have answered. One of them that is missing at a start is dead, not misspelt.
    pub sensors: BTreeSet<String>,
    /// These two outlast only a restart, which must not move a line. At any other start the schedule outranks the past.
    pub holds: Holds,
    pub overheated: bool,
    #[serde(skip_serializing_if = "Leases::are_none")]
    pub leases: Leases,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedVcom {
    /// What every power-up applies.
    pub kept: Option<u8>,
    /// What somebody has set since the power-up.
    pub until_off: Option<u8>,
    /// What the chip was last known to have since the power-up, for a tuning to go back to if nothing else says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub found: Option<u8>,
    pub stores: u32,
}

/// It is never late, as the state file may be. Times in it are on the monotonic clock, which a restart leaves alone.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Carried {
    pub saved: Saved,
    pub latched: Vec<(Code, String)>,
    /// The faults that await a retry or its outcome, or are only reported.
    pub unsettled: Vec<(Code, Fault)>,
    /// How many retries each fault has used.
    pub retries: BTreeMap<Code, usize>,
    pub meter: Option<Meter>,
    /// The temperature that the brightness is capped for, in case the sensor doesn't answer the next process.
    pub capped_for: Option<f64>,
    pub sleeping: bool,
    /// A player has put the panel to sleep.
    pub blanked: bool,
    /// The profile's inputs that have come and its writes that are made, by name: no output shows them.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub up: BTreeSet<String>,
    /// Only in the report of a panel's end: when its last signal fell, if all surely have.
    #[serde(skip)]
    pub off_since: Option<Time>,
}

/// What came before a controller's start.
#[derive(Debug, Clone)]
pub enum Past {
    /// A process that left the panel as it was, perhaps with a picture of its own on the screen.
    Restart {
        carried: Box<Carried>,
        drawn: bool,
    },
    /// A daemon that stopped, since the machine last started.
    Stop(Box<Saved>),
    Boot(Box<Saved>),
}
