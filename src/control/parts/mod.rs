//! The parts of a controller. Each keeps its own state to itself.
//!
//! A part's `step` compares what is with what should be, and acts; it may be called at any time, and does nothing if
//! there is nothing to do. Its `deadline` says when there next will be.

pub mod awaiting;
pub mod care;
pub mod content;
mod debounce;
pub mod devices;
mod fade;
pub mod inputs;
pub mod light;
pub mod limits;
pub mod link;
pub mod picture;
pub mod power;
pub mod probation;
pub mod screen;
pub mod sleep;
mod stagger;
pub mod vcom;
pub mod waiters;
pub mod writing;

pub use super::call::Ending;
