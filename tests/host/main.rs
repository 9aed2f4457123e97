//! The real programs on a private bus, with the simulated board.

#[path = "../support/mod.rs"]
pub mod support;

mod care;
mod control;
mod daemon;
mod export;
mod files;
mod manual;
mod mqtt;
mod package;
mod screen;
mod signals;
mod terminal;
mod vcom;
