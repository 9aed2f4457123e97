//! The vocabulary of a power sequence: signals, their edges, and rules between edges.

use std::fmt;
use std::time::Duration;

use crate::format::{Hertz, Place};

/// Our choice: the longest name of a profile's own signal.
pub const MAX_NAME: usize = 24;

/// Of the edges that are due at once, the first in this order is made first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Signal {
    Vdd,
    Control,
    Own(Own),
    Data,
    Vddb,
    Pdim,
    Vblon,
    I2c,
}

impl Signal {
    pub const BUILT_IN: [Self; 7] =
        [Self::Vdd, Self::Control, Self::Data, Self::Vddb, Self::Pdim, Self::Vblon, Self::I2c];

    pub fn name(&self) -> &str {
        match self {
            Self::Vdd => "vdd",
            Self::Control => "control",
            Self::Own(own) => own.name(),
            Self::Data => "data",
            Self::Vddb => "vddb",
            Self::Pdim => "pdim",
            Self::Vblon => "vblon",
            Self::I2c => "i2c",
        }
    }

    /// The kind of a signal that a profile names.
    pub fn kind(self) -> Option<Kind> {
        if let Self::Own(own) = self { Some(own.kind) } else { None }
    }

    pub fn is_rail(self) -> bool {
        matches!(self, Self::Vdd | Self::Vddb) || self.kind() == Some(Kind::Rail)
    }

    pub fn is_input(self) -> bool {
        self.kind() == Some(Kind::Input)
    }

    /// Whether it is an input or writes: no line of ours shows it, and nobody can promise when it comes.
    pub fn is_unheld(self) -> bool {
        matches!(self.kind(), Some(Kind::Input | Kind::I2c))
    }

    pub fn side(self) -> Side {
        match self {
            Self::Own(own) => own.side,
            Self::Vddb | Self::Pdim | Self::Vblon => Side::Backlight,
            _ => Side::Lcd,
        }
    }

    pub const fn on(self) -> Edge {
        Edge { signal: self, on: true }
    }

    pub const fn off(self) -> Edge {
        Edge { signal: self, on: false }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A signal that a profile names. It holds its name in place, so that a signal stays a plain value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Own {
    name: [u8; MAX_NAME],
    pub kind: Kind,
    pub side: Side,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Rail,
    Line,
    Input,
    I2c,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Lcd,
    Backlight,
}

impl Own {
    /// `None` unless it is a letter and then letters, digits and `_`, which every format that names a signal can hold.
    pub fn new(name: &str, kind: Kind, side: Side) -> Option<Self> {
        let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let mut bytes = [0; MAX_NAME];
        bytes.get_mut(..name.len()).filter(|_| is_plain)?.copy_from_slice(name.to_ascii_lowercase().as_bytes());
        Some(Self { name: bytes, kind, side })
    }

    pub fn name(&self) -> &str {
        str::from_utf8(&self.name).unwrap_or_default().trim_end_matches('\0')
    }

    /// The rail that it rises after and falls before, unless the rules say otherwise.
    pub fn supply(self) -> Signal {
        if self.side == Side::Lcd { Signal::Vdd } else { Signal::Vddb }
    }
}

impl fmt::Debug for Own {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub signal: Signal,
    pub on: bool,
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}.{}", self.signal, if self.on { "on" } else { "off" }))
    }
}

/// The gap from the end of one edge to the start of another.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    /// The datasheet's name for it, such as `t3`.
    pub symbol: String,
    pub from: Edge,
    pub to: Edge,
    pub min: Duration,
    pub max: Option<Duration>,
    /// `min` and `max` in frames, where the datasheet counts them so. The times are then those of the panel's mode.
    pub frames: [Option<f64>; 2],
    /// The edges or the values are a reading of the datasheet, not its words.
    pub inferred: bool,
    pub place: Place,
}

impl Rule {
    /// An order with no time, which no datasheet states.
    pub fn order(symbol: &str, from: Edge, to: Edge) -> Self {
        let (symbol, place) = (symbol.into(), Place::default());
        Self { symbol, from, to, min: Duration::ZERO, max: None, frames: [None; 2], inferred: false, place }
    }

    /// The rule as it binds where nobody sees the input that it leads to: the latest that the input may come is then
    /// the soonest that it is sure to have come.
    pub fn waited_out(&self) -> Self {
        match self.max.filter(|_| self.to.signal.is_input()) {
            Some(min) => Self { min, max: None, frames: [self.frames[1], None], ..self.clone() },
            None => self.clone(),
        }
    }

    pub(super) fn count_frames_at(&mut self, rate: Hertz) {
        let [min, max] = self.frames.map(|count| count.map(|count| frames(count, rate)));
        (self.min, self.max) = (min.unwrap_or(self.min), max.or(self.max));
    }
}

/// How long so many frames last, to the next microsecond.
pub fn frames(count: f64, rate: Hertz) -> Duration {
    Duration::from_micros((count * 1e6 / rate.0 - 1e-6).ceil() as u64)
}

/// How long a rail may take to rise.
#[derive(Debug, Clone, PartialEq)]
pub struct Ramp {
    pub symbol: String,
    pub rail: Signal,
    pub min: Duration,
    pub max: Option<Duration>,
    pub inferred: bool,
    pub place: Place,
}
