//! The cells of a CSV line, and what one can hold: a level, a number, a date, or the heading of the times.

use super::{Level, unit};

/// The delimiter of a row. A comma comes last, since beside any other it is a decimal sign.
pub fn delimiter(row: &[u8]) -> u8 {
    [b';', b'\t', b'|']
        .into_iter()
        .find(|delimiter| split(row.trim_ascii(), *delimiter).nth(1).is_some())
        .unwrap_or(b',')
}

/// Cells without their quotes and the spaces around them.
pub fn split(line: &[u8], delimiter: u8) -> impl Iterator<Item = &[u8]> {
    let mut in_quotes = false;
    let cells = line.split(move |byte| {
        in_quotes ^= *byte == b'"';
        *byte == delimiter && !in_quotes
    });
    cells.map(|cell| match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        cell => cell,
    })
}

pub fn level(cell: &[u8]) -> Option<Level> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word.as_bytes());
    match cell {
        b"0" => Some(Level::Low),
        b"1" => Some(Level::High),
        b"X" | b"x" | b"Z" | b"z" => Some(Level::Unknown),
        _ if is("false") || is("low") || number(cell) == Some(0.0) => Some(Level::Low),
        _ if is("true") || is("high") || number(cell) == Some(1.0) => Some(Level::High),
        _ => None,
    }
}

/// With a decimal point or a decimal comma.
pub fn number(cell: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(cell).ok()?;
    let number = text.parse().or_else(|_| text.replace(',', ".").replace('−', "-").parse());
    number.ok().filter(|number: &f64| number.is_finite())
}

/// Nanoseconds since 1970 of an ISO 8601 time, which Logic 2 can write in place of seconds.
pub fn date(cell: &[u8]) -> Option<i128> {
    let text = std::str::from_utf8(cell).ok().filter(|text| text.contains(':'))?;
    let zoneless = || jiff::tz::Offset::UTC.to_timestamp(text.parse().ok()?).ok();
    text.parse::<jiff::Timestamp>().ok().or_else(zoneless).map(|time| time.as_nanosecond())
}

/// What a column of times counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Heading {
    /// A unit of this many femtoseconds.
    Unit(i128),
    Samples,
    Unstated,
}

/// Reads `Time [s]`, `Time[s]`, `time_ms`, `microseconds`, `Sample` and the like.
pub fn heading(cell: &[u8]) -> Option<Heading> {
    let text = String::from_utf8_lossy(cell).to_lowercase();
    let words: Vec<&str> =
        text.split([' ', '\u{a0}', '_', '-', '/', '[', ']', '(', ')']).filter(|word| !word.is_empty()).collect();
    match words[..] {
        ["time" | "timestamp"] => Some(Heading::Unstated),
        ["sample" | "samples"] | ["sample", "number" | "index"] => Some(Heading::Samples),
        ["time" | "timestamp" | "t", name] => unit(name).map(Heading::Unit),
        [name] if name.ends_with("seconds") => unit(name).map(Heading::Unit),
        _ => None,
    }
}
