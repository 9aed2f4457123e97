//! A profile or a panel's history in the formats of other tools. No I/O of its own.

mod checks;
mod devicetree;
pub mod diagram;
mod edid;
mod history;
mod modeline;
mod plan;
mod table;

use std::time::Duration;

use crate::config::Panel;
use crate::format::show_duration;
use crate::profile::{Mode, Profile};
pub use checks::{checks, is_ordering};
pub use devicetree::devicetree;
pub use edid::cta::{SCRAMBLED_ABOVE_KHZ, offers_scrambling};
pub use edid::{Port, edid};
pub use history::History;
pub use modeline::modeline;
pub use plan::Sheet;
pub use table::Table;

/// The footnote to what `marked` writes.
pub const INFERRED: &str = "* inferred: a reading of the datasheet, not its words";

/// A panel as its profile has it, or as one site wires it.
pub struct Target<'a> {
    pub profile: &'a Profile,
    pub mode: Mode,
    pub panel: Option<&'a Panel>,
}

/// For formats that hold only printable ASCII.
fn ascii(text: &str) -> String {
    text.chars().map(|letter| if letter == ' ' || letter.is_ascii_graphic() { letter } else { '?' }).collect()
}

/// The symbol, with a star if it is inferred.
pub fn marked(symbol: &str, inferred: bool) -> String {
    format!("{symbol}{}", if inferred { "*" } else { "" })
}

pub fn limits(min: Duration, max: Option<Duration>) -> String {
    match max {
        Some(max) => format!("{} to {}", show_duration(min), show_duration(max)),
        None => format!("≥ {}", show_duration(min)),
    }
}

/// The unit of every time in JSON.
pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}
