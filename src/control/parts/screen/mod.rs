//! Sharing the screen. The daemon is DRM master only while it has something to do there, and otherwise watches what
//! others make of the signal. VDD neither rises nor falls under a signal that reaches the panel.

pub mod blanking;
mod card;
mod modeset;
mod sight;
mod stray;

pub use card::{Card, PLAYER_EXIT_TIMEOUT};
pub use modeset::ModeSet;
pub use sight::Sight;
pub use stray::Stray;
