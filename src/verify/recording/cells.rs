//! The cells of a CSV line, and what one can hold: a value, a date, or the heading or the unit of a column.

use super::unit;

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

pub fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let rest = || split(line, delimiter(line)).skip(1).filter(|cell| !cell.is_empty());
    match line.strip_prefix(b"\"").unwrap_or(line) {
        // A row whose first cell is empty, or a spreadsheet's `#N/A`, must not vanish as a comment.
        [b';', ..] | [b'#', b'#' | b'A'..=b'Z', ..] => {
            rest().next().is_none() || !rest().all(|cell| number(cell).is_some())
        }
        start => ["#", "%", "//", "META "].iter().any(|mark| start.starts_with(mark.as_bytes())),
    }
}

/// A logic level or volts, as a `Sink` takes it.
pub fn value(cell: &[u8]) -> Option<f64> {
    let is = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
    match number(cell) {
        Some(number) => Some(in_range(number)),
        None if is(&["x", "z", "nan"]) => Some(f64::NAN),
        None if is(&["false", "low"]) => Some(0.0),
        None if is(&["true", "high"]) => Some(1.0),
        None if is(&["∞", "inf", "infinity"]) => Some(f64::INFINITY),
        None if is(&["-∞", "-inf", "-infinity"]) => Some(f64::NEG_INFINITY),
        None => None,
    }
}

/// Instruments write 9.9e37 for a reading beyond their range.
pub fn in_range(number: f64) -> f64 {
    if number.abs() < 1e30 { number } else { number * f64::INFINITY }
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

fn words(cell: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(cell).to_lowercase();
    text.split([' ', '\u{a0}', '_', '-', '/', '[', ']', '(', ')', '（', '）'])
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Reads `Time [s]`, `Zeit in ms`, `time_ms`, `microseconds`, `Sample` and the like.
pub fn heading(cell: &[u8]) -> Option<Heading> {
    // A channel may be called RESET_NS.
    let sets_unit_apart = cell.iter().any(|byte| b"[(/ ".contains(byte) || !byte.is_ascii());
    match words(cell).iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["time" | "timestamp"] | ["time", "tags", ..] => Some(Heading::Unstated),
        ["sample" | "samples"] | ["sample", "number" | "index"] => Some(Heading::Samples),
        [
            "time" | "timestamp" | "t" | "zeit" | "temps" | "tiempo" | "tempo" | "tijd" | "tid" | "czas" | "elapsed",
            name,
        ] => time_unit(name),
        [_, .., name] if sets_unit_apart => time_unit(name),
        [name] if name.ends_with("seconds") || [&b"ms"[..], b"us", b"ns", "µs".as_bytes()].contains(&cell) => {
            time_unit(name)
        }
        _ => None,
    }
}

/// Also as other languages write it.
fn time_unit(name: &str) -> Option<Heading> {
    let others: [(&str, &[&str]); 4] = [
        ("s", &["с", "сек", "秒", "초", "sek", "sekunden", "secondes", "segundos", "secondi"]),
        ("ms", &["мс", "毫秒", "ミリ秒", "millisekunden", "millisecondes", "milisegundos", "millisecondi"]),
        ("us", &["мкс", "微秒", "マイクロ秒", "mikrosekunden", "microsecondes", "microsegundos", "microsecondi"]),
        ("ns", &["нс", "纳秒", "ナノ秒", "nanosekunden", "nanosecondes", "nanosegundos", "nanosecondi"]),
    ];
    unit(others.iter().find(|(_, words)| words.contains(&name)).map_or(name, |(symbol, _)| symbol)).map(Heading::Unit)
}

/// What a cell in a row of units says of its column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    Time(Heading),
    /// So many volts; or another quantity, which is taken as it is.
    Value(f64),
}

pub fn column_unit(cell: &[u8]) -> Option<Unit> {
    match words(cell).iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["sequence"] => Some(Unit::Time(Heading::Samples)),
        ["v" | "volt" | "volts" | "value" | "ampere" | "amp" | "watt"] => Some(Unit::Value(1.0)),
        ["a" | "ma" | "w"] if cell.starts_with(b"(") => Some(Unit::Value(1.0)),
        ["mv" | "millivolt"] => Some(Unit::Value(1e-3)),
        ["uv" | "µv" | "μv"] => Some(Unit::Value(1e-6)),
        [name] => unit(name).map(|femtoseconds| Unit::Time(Heading::Unit(femtoseconds))),
        _ => None,
    }
}

/// A channel's name and its unit in volts, from `CH1 (V)`, `C1 in mV` or `CH1V`.
pub fn name_and_unit(heading: &str) -> (&str, Option<f64>) {
    let glued =
        heading.strip_suffix('V').filter(|name| name.len() == 3 && name.starts_with("CH")).map(|name| (name, "V"));
    let apart = heading.rfind(['(', '[']).map(|at| heading.split_at(at)).or(heading.rsplit_once(" in "));
    match apart.or(glued).map(|(name, unit)| (name.trim(), column_unit(unit.as_bytes()))) {
        Some((name, Some(Unit::Value(volts)))) if !name.is_empty() => (name, Some(volts)),
        _ => (heading, None),
    }
}
