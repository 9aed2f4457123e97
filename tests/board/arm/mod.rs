//! The armhf package on a 32-bit board with a real SoC's display driver, a device tree and only the second GPIO interface.

mod dimming;
mod display;
mod tree;

use crate::rig::{Datasheet, P650};

/// The figures of tests/arm/panel.toml.
const GLASS: Datasheet = Datasheet { model: "TEST-800", duty: 5.0, ..P650 };

const PWM: &str = "pwm.device = 'pwm1'";
