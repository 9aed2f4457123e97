//! The real programs on the virtual board, judged from the kernel's trace.

#[path = "../support/mod.rs"]
pub mod support;

mod arm;
mod care;
mod devices;
mod players;
pub mod rig;
mod screen;
mod signals;
mod unattended;
mod vcom;
