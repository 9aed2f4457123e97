//! Policies that look after a panel. No I/O, no clock: they are told the time and the readings.
//!
//! `schedule`, `heat` and `light` each say what they want, and `verdict` alone settles between them and a person.

mod clock;
mod heat;
mod hold;
mod lease;
mod light;
mod schedule;
mod sensor;
mod verdict;
mod wear;

pub use clock::{Clock, Doubt, HardwareClock, Witnesses};
pub use heat::Heat;
pub use hold::{Holds, Setting};
pub use lease::{Lease, Leases};
pub use light::Light;
pub use schedule::Outlook;
pub use verdict::{Verdict, Wish, Wishes};
pub use wear::{Meter, Running, Wear};
