//! paneld powers and drives bare LCD panels by their datasheets' rules.
//!
//! The crate's interface is its two programs, their files and D-Bus; the library only holds their code.
//! Each module below imports only from those in later groups.

pub mod cli;

#[cfg(test)]
mod simulation;

mod bus;

mod daemon;

mod board;

mod control;

mod verify;

mod export;
mod picture;

mod care;
mod sequence;

mod config;
mod profile;

mod format;
