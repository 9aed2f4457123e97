//! What a panel tells of itself.

use std::time::Duration;

use jiff::tz::TimeZone;

use super::code::Code;
use crate::care::Meter;
use crate::format::Hertz;
use crate::profile::{Backlight, Mode};

/// A closed set with public names.
macro_rules! named {
    ($(#[$doc:meta])* $set:ident { $($(#[$variant_doc:meta])* $variant:ident $name:literal)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub enum $set {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $set {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

named! {
    State {
        Off "off"
        Starting "starting"
        Dark "dark"
        On "on"
        Stopping "stopping"
        /// A fault keeps the panel from being as asked.
        Fault "fault"
    }
}

named! {
    /// Unlike a fault, it darkens nothing.
    Warning {
        Clock "clock"
        Cold "cold"
        Hours "hours"
        StateFile "state-file"
        Still "still"
        Black "black"
        Unwatched "unwatched"
        Unreadable "unreadable"
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Status {
    pub state: State,
    /// Why the panel is as it is.
    pub reason: String,
    /// What happens next without a request; empty if nothing does.
    pub next: String,
    pub model: String,
    /// The one that runs, or else the one that will.
    pub mode: Mode,
    /// Of the signal that runs, once that has been measured.
    pub frame_rate: Option<Hertz>,
    pub faults: Vec<Code>,
    pub backlight: bool,
    pub brightness: f64,
    pub screen_free: bool,
    pub care: CareStatus,
    pub vcom: VcomStatus,
    pub picture: PictureStatus,
    pub content: ContentStatus,
    /// Where the picture goes: the card's path once it has been found, and the connector if the site names it.
    pub output: (String, Option<String>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct ContentStatus {
    /// In words; empty while nothing is to be watched.
    pub seen: String,
    /// How often the watcher is to look, while it is to.
    pub interval: Option<Duration>,
    /// How often this process has asked for the player to be restarted, and for motion.
    pub restarts: u64,
    pub motions: u64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct CareStatus {
    pub should_be_lit: bool,
    pub cap: f64,
    pub warnings: Vec<Warning>,
    /// Of the schedule or the wash. Without either, the wall clock plays no part.
    pub zone: Option<TimeZone>,
    pub temperature: Option<f64>,
    pub temperature_limit: Option<f64>,
    pub illuminance: Option<f64>,
    pub meter: Meter,
    pub daily_limit: Option<Duration>,
    /// What the estimates rest on.
    pub backlight: Backlight,
}

#[derive(Debug, Clone, PartialEq)]
pub struct VcomStatus {
    pub highest: Option<u8>,
    /// What every power-up applies.
    pub kept: Option<u8>,
    pub tuning: bool,
    pub stores: u32,
    pub store_budget: u32,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct PictureStatus {
    /// A pattern's name, `wash`, or nothing.
    pub name: String,
    pub moving: bool,
}

impl Status {
    /// For `systemctl status`.
    pub fn line(&self) -> String {
        if self.state == State::On { "on".into() } else { format!("{} ({})", self.state.name(), self.reason) }
    }
}
