//! Which of the board's devices a panel is wired to.

use std::path::PathBuf;

use crate::format::{Hertz, Percent, Place};
use crate::profile::{Kind, Own, Signal};

/// What a GPIO line does. The order is the one to claim lines in: VBLON first, since an open VBLON means on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    Vblon,
    Wp,
    Vddb,
    Link,
    Control,
    Own(Own),
    Vdd,
    Det,
    Htpdn,
    Lockn,
}

impl Role {
    /// Its key in the configuration.
    pub fn name(&self) -> &str {
        match self {
            Self::Vblon => "vblon",
            Self::Wp => "wp",
            Self::Vddb => "vddb",
            Self::Link => "link",
            Self::Control => "control",
            Self::Own(own) => own.name(),
            Self::Vdd => "vdd",
            Self::Det => "det",
            Self::Htpdn => "htpdn",
            Self::Lockn => "lockn",
        }
    }

    pub fn is_input(self) -> bool {
        matches!(self, Self::Det | Self::Htpdn | Self::Lockn | Self::Own(Own { kind: Kind::Input, .. }))
    }

    /// The line that alone makes this signal, or shows it.
    pub fn of(signal: Signal) -> Option<Self> {
        match signal {
            Signal::Vdd => Some(Self::Vdd),
            Signal::Control => Some(Self::Control),
            Signal::Vddb => Some(Self::Vddb),
            Signal::Vblon => Some(Self::Vblon),
            Signal::Own(own) => (own.kind != Kind::I2c).then_some(Self::Own(own)),
            Signal::Data | Signal::Pdim | Signal::I2c => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Line {
    pub address: LineAddress,
    /// The board inverts between the pin and the panel.
    pub active_low: bool,
    pub bias: Option<Bias>,
    /// An output is read after each write.
    pub read_back: bool,
    pub place: Place,
}

#[derive(Debug, Clone, PartialEq)]
pub enum LineAddress {
    Name { chip: Option<String>, name: String },
    Offset { chip: String, offset: u32 },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Bias {
    PullUp,
    PullDown,
    Disabled,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Dimming {
    /// A sysfs PWM, by its chip's parent device.
    Pwm { device: String, channel: u32, frequency: Hertz, inverted: bool, place: Place },
    /// A device of the kernel's backlight class. With no curve, the device's own word counts.
    Backlight { device: String, curve: Option<Curve>, place: Place },
}

/// The duty at each of a backlight device's steps.
#[derive(Debug, Clone, PartialEq)]
pub enum Curve {
    Linear,
    Cie1931,
    /// Duties at even distances from step 0 to the last, which never fall. Between them it runs straight.
    Table(Vec<Percent>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Drm {
    pub card: Card,
    /// Such as `LVDS-1`; if absent, the card's only one.
    pub connector: Option<String>,
    /// Never hand the screen to a player.
    pub keep_master: bool,
    pub blanking: Blanking,
    pub place: Place,
}

/// What it means when a player stops the signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Blanking {
    Fault,
    Sleep,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Card {
    Driver(String),
    Path(PathBuf),
}

/// An I2C bus.
#[derive(Debug, Clone, PartialEq)]
pub struct I2cBus {
    /// `i2c-0`, `0`, or the adapter's name.
    pub name: String,
    pub place: Place,
}
