//! What the profile and the configuration share: source text, units, and errors that point at a place.
//!
//! A format is declared once, with [`table!`] and [`choice!`]. The same types read a file and make its JSON Schema.
//! Reading never stops at a fault: it notes the fault in a [`Problems`] and goes on, so that all are told at once.

pub mod cie;
mod document;
mod figures;
mod file;
mod problem;
mod source;
mod strays;
mod table;
#[cfg(test)]
pub mod tests;
mod text;
mod units;
mod value;

pub use document::{parse, schema_of};
pub use figures::spread;
pub use problem::{Place, Problem, Problems, Warnings};
pub use source::Source;
pub use table::{Entries, Key, Named, Others, Shape, Table};
pub(crate) use table::{choice, table};
pub use text::{closest, mistyped, plain, quoted, suggest};
pub use units::{Hertz, Percent, Period, parse_duration, quantity, show_duration};
pub use value::{Read, Value};
