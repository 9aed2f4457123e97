//! From one channel's values to the trace of its signal: its edges, and what is to be said about them.
//!
//! Logic levels lose their `spikes`, and their edges are gathered into `bursts`, which `logic` reads as a level or as
//! toggling. Volts have their `levels` found first; a `rail` then has its ramps measured, and the rest is logic again.

mod bursts;
mod levels;
mod logic;
mod rail;
mod spikes;
mod spool;

use serde::{Deserialize, Serialize};

use super::recording::Nanos;
pub use bursts::Pace;
pub use levels::{Histogram, Levels, Sustained};
pub use logic::{Kind, Logic, Stutter, Threshold};
pub use rail::{Dip, Rail, Ramps};
pub use spikes::{Spikes, WIDEST_SPIKE};
pub use spool::{Replay, Spool};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Change {
    Edge(Passage),
    /// The signal is so, and the recording doesn't show since when.
    Found {
        on: bool,
    },
    /// It has toggled until now, and the recording ends too soon to show whether it has stopped.
    Cut,
    /// The recording ceases to show the signal: at a gap, or at its end.
    Lost,
}

/// How an edge lies around the time at which it starts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Passage {
    pub on: bool,
    /// Of a rail's ramp, from 10 to 90 %.
    pub length: Nanos,
    /// By how much it may have been earlier, or later.
    pub early: Nanos,
    pub late: Nanos,
    /// A signal that toggled can have stopped at any time up to the pulse that never came, so much later.
    pub slack: Nanos,
}

impl Passage {
    fn sharp(on: bool) -> Self {
        Self { on, ..Self::default() }
    }
}

#[derive(Default)]
pub struct Trace {
    pub changes: Spool,
    /// Another reading that the channel allows: that only its toggling is a signal, where that is too brief to be sure.
    pub if_toggling: Option<Spool>,
    /// It is read as on only while it toggles.
    pub toggles: bool,
    pub spikes: Spikes,
    pub stutter: Option<Stutter>,
    pub levels: Option<Levels>,
    pub ramps: Option<Ramps>,
}
