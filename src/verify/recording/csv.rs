//! The CSV of sigrok and of Saleae's Logic 1 and 2, also after a spreadsheet has saved it again.
//!
//! Saleae heads a column of times and names the channels. sigrok, unless told otherwise, writes a row for each sample
//! with no time, heads every channel `logic`, and leaves the names and the rate to its comments.

use super::cells::{self, Heading};
use super::lines::Lines;
use super::{Channel, Clock, Error, Level, MOST_CHANNELS, Sink, is_sigrok_aside, name, quoted};
use crate::format::Hertz;

/// What the lines above the first row have said.
#[derive(Default)]
pub struct Preamble {
    header: Option<Vec<u8>>,
    names: Vec<Vec<u8>>,
    rate: Option<f64>,
}

pub struct Layout {
    delimiter: u8,
    headings: Vec<String>,
    times: Times,
}

enum Times {
    /// A row every so many nanoseconds.
    Rows(f64),
    /// This column, in units of so many nanoseconds.
    Numbers(usize, f64),
    Dates(usize),
}

fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let rest = || cells::split(line, cells::delimiter(line)).skip(1).filter(|cell| !cell.is_empty());
    match line.strip_prefix(b"\"").unwrap_or(line) {
        // A row whose first cell is empty, or a spreadsheet's `#N/A`, must not vanish as a comment.
        [b';', ..] | [b'#', b'#' | b'A'..=b'Z', ..] => {
            rest().next().is_none() || !rest().all(|cell| cells::number(cell).is_some())
        }
        start => ["#", "%", "//", "META "].iter().any(|mark| start.starts_with(mark.as_bytes())),
    }
}

fn has_times(line: &[u8]) -> bool {
    cells::split(line, cells::delimiter(line)).any(|cell| cells::heading(cell).is_some())
}

impl Preamble {
    /// Takes in a line, and tells whether it is the first row of samples.
    pub fn ends_at(&mut self, line: &[u8]) -> bool {
        if is_comment(line) {
            self.comment(&String::from_utf8_lossy(line));
            return false;
        }
        let cells: Vec<&[u8]> = cells::split(line, cells::delimiter(line)).filter(|cell| !cell.is_empty()).collect();
        let values = cells.iter().filter(|cell| cells::level(cell).is_some() || cells::number(cell).is_some()).count();
        // Some of sigrok's drivers name their channels 0, 1, 2.
        let names = self.header.is_none() && cells == self.names;
        if values > 0 && values * 2 >= cells.len() && cells.len() > 1 && !names && !has_times(line) {
            return true;
        }
        if !cells.is_empty() && (has_times(line) || !self.header.as_deref().is_some_and(has_times)) {
            self.header = Some(line.to_vec());
        }
        false
    }

    /// Notes sigrok's `; Channels (2/8): vdd, data`, `; Samplerate: 24 MHz` and `META samplerate: 1000`.
    fn comment(&mut self, line: &str) {
        let Some((key, value)) = line.split_once(':') else { return };
        let key = key.to_lowercase();
        if key.contains("channels (") {
            let names =
                value.split([',', ';', '\t']).map(|name| name.trim_matches([' ', '"'])).filter(|name| !name.is_empty());
            self.names = names.map(|name| name.as_bytes().to_vec()).collect();
        } else if key.ends_with("samplerate") {
            let value = value.trim_matches([' ', '"', ',', ';', '\t']).to_lowercase();
            let (number, unit) = value.split_once(' ').unwrap_or((&value, "hz"));
            let scale = ["hz", "khz", "mhz", "ghz"].iter().zip([1.0, 1e3, 1e6, 1e9]).find(|(name, _)| **name == unit);
            let rate = cells::number(number.as_bytes()).zip(scale).map(|(number, (_, scale))| number * scale);
            self.rate = rate.filter(|rate| (1.0..=1e12).contains(rate)).or(self.rate);
        }
    }

    pub fn layout(&self, row: &[u8], rate: Option<Hertz>) -> Result<(Layout, Vec<Channel>), String> {
        let delimiter = cells::delimiter(row);
        let row: Vec<&[u8]> = cells::split(row, delimiter).collect();
        if row.len() > MOST_CHANNELS {
            return Err(format!("there are more columns than the limit of {MOST_CHANNELS}"));
        }
        let filled = |cells: &[&[u8]]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let mut header: Vec<&[u8]> = self.header.iter().flat_map(|line| cells::split(line, delimiter)).collect();
        if header.len() < filled(&row) || filled(&header) > row.len() {
            if self.header.as_deref().is_some_and(has_times) {
                return Err(format!("the row has {} cells, and its headings have {}", row.len(), header.len()));
            }
            // That line was a title.
            header.clear();
        }
        let mut columns = header.iter().enumerate().filter_map(|(column, cell)| Some((column, cells::heading(cell)?)));
        let (time, second) = (columns.next(), columns.next());
        if time.zip(second).is_some_and(|((_, first), (_, second))| first == second) {
            return Err("there are several columns of times; export all channels against one".into());
        }
        if header.is_empty() && !self.names.is_empty() && self.names.len() != filled(&row) {
            return Err("no heading says what the columns are; write the CSV without label=off".into());
        }
        let times = self.times(time, &row, rate.map(|rate| rate.0).or(self.rate))?;

        let mut headings = vec![String::new(); row.len()];
        let mut channels = Vec::new();
        for wire in (0..filled(&row).max(filled(&header))).filter(|wire| time.is_none_or(|(column, _)| column != *wire))
        {
            let heading = header.get(wire).filter(|cell| !cell.is_empty() && !cell.eq_ignore_ascii_case(b"logic"));
            headings[wire] = match heading.copied().or(self.names.get(channels.len()).map(|name| &name[..])) {
                Some(heading) => name(heading)?,
                None => format!("D{}", channels.len()),
            };
            channels.push(Channel { name: headings[wire].clone(), path: headings[wire].clone(), wire });
        }
        Ok((Layout { delimiter, headings, times }, channels))
    }

    fn times(&self, time: Option<(usize, Heading)>, row: &[&[u8]], rate: Option<f64>) -> Result<Times, String> {
        let period = rate.map(|rate| 1e9 / rate);
        let no_rate = "the rows have no times, and no comment gives the sample rate; give it with --rate";
        let Some((column, heading)) = time else { return Ok(Times::Rows(period.ok_or(no_rate)?)) };
        let first = row.get(column).copied().unwrap_or_default();
        if cells::date(first).is_some() {
            return Ok(Times::Dates(column));
        }
        // sigrok counts in the largest unit that a sample fills. Version 0.5 starts at one sample and adds the period
        // rounded down, so that at 24 MHz its times run 1.6 % slow; counting its steps gives the true ones.
        let sigrok = rate.map(|rate| {
            let per_second = [1.0, 1e3, 1e6, 1e9].into_iter().find(|units| *units >= rate).unwrap_or(1e12);
            let step = (per_second / rate).floor();
            let true_unit = if cells::number(first) == Some(step) { 1e9 / rate / step } else { 1e9 / per_second };
            (1e9 / per_second, true_unit)
        });
        let unit = match (heading, sigrok) {
            (Heading::Samples, _) => period.ok_or(no_rate)?,
            (Heading::Unit(femtoseconds), Some((unit, true_unit))) if femtoseconds as f64 / 1e6 == unit => true_unit,
            (Heading::Unit(femtoseconds), _) => femtoseconds as f64 / 1e6,
            (Heading::Unstated, Some((_, true_unit))) if self.rate.is_some() => true_unit,
            (Heading::Unstated, _) => {
                return Err("the times have no unit; head their column \"Time [s]\", \"Time [ms]\" or so".into());
            }
        };
        Ok(Times::Numbers(column, unit))
    }
}

impl Layout {
    /// Reads the rows, from the current line on.
    pub fn play(self, lines: &mut Lines, wanted: &[usize], clock: &mut Clock, sink: &mut Sink) -> Result<(), Error> {
        let mut levels = vec![Level::Unknown; wanted.len()];
        let (mut rows, mut previous) = (0_u64, Vec::new());
        loop {
            let line = lines.line();
            // sigrok repeats a row for as long as nothing changes, which is nearly always.
            let repeated = matches!(self.times, Times::Rows(_)) && line == previous;
            if repeated || !self.is_aside(line) {
                let time = if repeated { self.time(&[], rows) } else { self.row(line, rows, wanted, &mut levels) };
                let time = time.and_then(|time| clock.set(time)).map_err(|cause| lines.error(cause))?;
                if !repeated {
                    levels.iter().enumerate().try_for_each(|(index, level)| sink(time, index, *level))?;
                    line.clone_into(&mut previous);
                }
                rows += 1;
            }
            if !lines.advance()? {
                return Ok(());
            }
        }
    }

    fn is_aside(&self, line: &[u8]) -> bool {
        !line[0].is_ascii_digit()
            && (is_comment(line) || is_sigrok_aside(line) || cells::split(line, self.delimiter).all(<[u8]>::is_empty))
    }

    /// Fills in the wanted levels, and returns the time.
    fn row(&self, line: &[u8], index: u64, wanted: &[usize], levels: &mut [Level]) -> Result<i128, String> {
        let (mut time, mut found) = (&line[..0], 0);
        for (column, cell) in cells::split(line, self.delimiter).enumerate() {
            if column >= self.headings.len() && !cell.is_empty() {
                return Err(format!("the row has more cells than the first, which has {}", self.headings.len()));
            }
            if matches!(self.times, Times::Numbers(times, _) | Times::Dates(times) if times == column) {
                time = cell;
            }
            for (level, _) in levels.iter_mut().zip(wanted).filter(|(_, wire)| **wire == column) {
                *level = cells::level(cell).ok_or_else(|| {
                    format!("{} in column {:?} is not a logic level: 0, 1 or X", quoted(cell), self.headings[column])
                })?;
                found += 1;
            }
        }
        if found < wanted.len() {
            return Err(format!("the row {} is cut short", quoted(line)));
        }
        self.time(time, index)
    }

    fn time(&self, cell: &[u8], row: u64) -> Result<i128, String> {
        let time = match self.times {
            Times::Rows(period) => Some((row as f64 * period).round() as i128),
            Times::Numbers(_, unit) => cells::number(cell).map(|count| (count * unit).round() as i128),
            Times::Dates(_) => cells::date(cell),
        };
        time.ok_or_else(|| format!("{} is not a time", quoted(cell)))
    }
}
