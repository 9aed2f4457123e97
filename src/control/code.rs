//! The faults that a panel can have, and the ways in which one can stand.

use serde::{Deserialize, Serialize};

use crate::sequence::{Level, Time};

macro_rules! codes {
    ($($code:ident $name:literal $ceiling:ident)*) => {
        /// The gravest first. The names are public.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Code {
            $(#[serde(rename = $name)] $code,)*
        }

        impl Code {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$code),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// The most that a panel may have while this fault holds it.
            pub fn ceiling(self) -> Level {
                [$(Level::$ceiling),*][self as usize]
            }
        }
    };
}

// What `busy` and `signal` allow depends on the screen at each instant, so they set no ceiling.
codes! {
    Device "device" Off
    Overheat "overheat" Off
    Timing "timing" Off
    Link "link" Off
    Busy "busy" On
    Signal "signal" On
    Backlight "backlight" Lcd
    Stray "stray" On
    Sensor "sensor" On
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    pub message: String,
    pub hold: Hold,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Hold {
    /// For as long as its cause lasts.
    Lasting,
    /// It is told, and holds nothing down.
    Reported,
    /// Retry number `retry`, from 1, begins at `until`.
    Paused {
        retry: usize,
        until: Time,
    },
    /// It stands until the panel proves well.
    Retrying,
    Latched,
}

impl Hold {
    /// Whether it keeps the panel under its code's ceiling.
    pub fn holds_down(self) -> bool {
        !matches!(self, Self::Retrying | Self::Reported)
    }
}
