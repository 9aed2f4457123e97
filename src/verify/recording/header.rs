//! What stands above a CSV's first row of samples, and what it says of the columns.
//!
//! | Who | Times | Names |
//! |---|---|---|
//! | Saleae, R&S, Digilent | a column whose heading has a unit | headings |
//! | sigrok | none, with the rate in a comment | in a comment |
//! | PicoScope, Keysight, Siglent | a column, with a row of units under the headings | headings |
//! | Rigol | a column of indices or none, with a start and an increment among the headings | headings |
//! | Tektronix, LeCroy | a column of seconds, under a block of settings | headings, or a label |
//!
//! Older Tektronix and Siglent models put that block into the first three columns, beside the samples.

use std::collections::BTreeMap;

use super::cells::{self, Heading, Unit};
use super::csv::{Column, Layout, Times};
use super::{Channel, MOST_CHANNELS, name, quoted};
use crate::format::Hertz;

/// The columns that a block of settings takes beside the samples.
const SIDE: usize = 3;
/// The settings that are of use. Any of them shows an oscilloscope, whose times are in seconds.
const SETTINGS: [&str; 6] = ["sample interval", "xinc:", "horizontal units", "record length", "segments", "label"];

#[derive(Default)]
pub struct Header {
    /// The last line that has a heading of times, or else the last line.
    headings: Option<Vec<u8>>,
    /// The last two lines, which may be headings and their units.
    last: [Vec<u8>; 2],
    settings: BTreeMap<&'static str, Vec<u8>>,
    /// How many columns are not the table's.
    side: usize,
    /// From sigrok's comments.
    names: Vec<Vec<u8>>,
    rate: Option<f64>,
}

/// The headings of a table's columns, and their units where a row of its own has them.
#[derive(Default)]
struct Table<'a> {
    headings: Vec<&'a [u8]>,
    units: Vec<&'a [u8]>,
}

fn cells_of(line: &[u8]) -> Vec<&[u8]> {
    cells::split(line, cells::delimiter(line)).collect()
}

fn has_times(line: &[u8]) -> bool {
    let cells = cells_of(line);
    // That setting's value is a unit of time.
    !cells[0].eq_ignore_ascii_case(b"horizontal units") && cells.iter().any(|cell| cells::heading(cell).is_some())
}

fn filled(cells: &[&[u8]]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

impl Header {
    /// Takes in a line, and tells whether it is the first row of samples.
    pub fn ends_at(&mut self, line: &[u8]) -> bool {
        if cells::is_comment(line) {
            self.comment(&String::from_utf8_lossy(line));
            return false;
        }
        let all = cells_of(line);
        if let Some(setting) = SETTINGS.into_iter().find(|setting| all[0].eq_ignore_ascii_case(setting.as_bytes())) {
            self.settings.insert(setting, line.to_vec());
            let has_side =
                filled(&all) > SIDE + 1 && cells::number(all[2]).is_none() && !all[SIDE].eq_ignore_ascii_case(all[0]);
            self.side = if setting == "record length" && has_side { SIDE } else { self.side };
        }
        let cells: Vec<&[u8]> = all.iter().skip(self.side).copied().filter(|cell| !cell.is_empty()).collect();
        if self.is_row(&cells) && !has_times(line) {
            return true;
        }
        if !cells.is_empty() {
            self.last = [std::mem::take(&mut self.last[1]), line.to_vec()];
            if has_times(line) || !self.headings.as_deref().is_some_and(has_times) {
                self.headings = Some(line.to_vec());
            }
        }
        false
    }

    /// A setting starts with its name. Under headings, a row may start with a remark.
    fn is_row(&self, cells: &[&[u8]]) -> bool {
        let is_value = |cell: &&[u8]| cells::value(cell).is_some() || cells::date(cell).is_some();
        let is_figure = |cell: &&[u8]| is_value(cell) && !cell.eq_ignore_ascii_case(b"x");
        let times_come_later = |line: &Vec<u8>| has_times(line) && cells::heading(cells_of(line)[0]).is_none();
        let starts_right = cells.first().is_some_and(is_value) || self.headings.as_ref().is_some_and(times_come_later);
        // Some of sigrok's drivers name their channels 0, 1, 2.
        let are_names = self.headings.is_none() && cells == self.names;
        let is_enough = cells.len() > 1 || self.increment().is_some() || self.has_units();
        starts_right
            && is_enough
            && !are_names
            && cells.iter().any(is_figure)
            && cells.iter().filter(|it| is_value(it)).count() * 2 >= cells.len()
    }

    fn has_units(&self) -> bool {
        matches!(cells::column_unit(cells_of(&self.last[1]).first().unwrap_or(&&b""[..])), Some(Unit::Time(_)))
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

    /// Rigol's first time and the time from row to row, in seconds.
    fn increment(&self) -> Option<(f64, f64)> {
        let [above, below] = self.last.each_ref().map(|line| cells_of(line));
        let under = |word: &str| cells::number(below.get(above.iter().position(|cell| *cell == word.as_bytes())?)?);
        let after = |word: &str| {
            let (_, figure) = below
                .iter()
                .find_map(|cell| str::from_utf8(cell).ok()?.split_once('=').filter(|(key, _)| key.trim() == word))?;
            cells::number(figure.trim().trim_end_matches('s').as_bytes())
        };
        under("Start")
            .zip(under("Increment"))
            .or_else(|| after("t0").zip(after("tInc")))
            .filter(|(_, step)| *step > 0.0)
    }

    fn table(&self, row: &[&[u8]], delimiter: u8) -> Result<Table<'_>, String> {
        let split = |line| cells::split(line, delimiter).collect::<Vec<_>>();
        let [above, below] = self.last.each_ref().map(|line| split(line));
        // Keysight's Infiniium has its units among the settings, and no headings.
        if below.first() == Some(&&b"Data:"[..]) && self.settings.contains_key("xinc:") {
            let units = [&b"s"[..]].into_iter().chain(std::iter::repeat(&b"V"[..])).take(row.len()).collect();
            return Ok(Table { headings: Vec::new(), units });
        }
        let is_unit = |cell: &&[u8]| cell.is_empty() || cells::column_unit(cell).is_some();
        let units = below.get(self.side..filled(row).min(below.len())).unwrap_or_default();
        if units.iter().all(is_unit) && units.iter().any(|cell| matches!(cells::column_unit(cell), Some(Unit::Time(_))))
        {
            // Above the units may stand a setting such as `Horizontal Scale`, and no names.
            let are_names =
                above.get(self.side).is_some_and(|first| !first.contains(&b' ') || cells::heading(first).is_some());
            return Ok(Table { headings: if are_names { above } else { Vec::new() }, units: below });
        }
        let mut headings = self.headings.as_deref().map(split).unwrap_or_default();
        headings.retain(|cell| !cell.contains(&b'=') || self.increment().is_none());
        if headings.len() >= filled(row) && filled(&headings) <= row.len() {
            Ok(Table { headings, units: Vec::new() })
        } else if self.headings.as_deref().is_some_and(has_times) {
            Err(format!("the row has {} cells, and its headings have {}", row.len(), headings.len()))
        } else {
            // That line was a title.
            Ok(Table::default())
        }
    }

    /// `next` are the lines after the first `row`.
    pub fn layout(&self, row: &[u8], next: &[Vec<u8>], rate: Option<Hertz>) -> Result<(Layout, Vec<Channel>), String> {
        let delimiter = cells::delimiter(row);
        let next: Vec<Vec<&[u8]>> = next.iter().map(|line| cells::split(line, delimiter).collect()).collect();
        let row: Vec<&[u8]> = cells::split(row, delimiter).collect();
        if row.len() > MOST_CHANNELS {
            return Err(format!("there are more columns than the limit of {MOST_CHANNELS}"));
        }
        // A channel's first cells may be empty.
        let widest =
            next.iter().chain([&row]).filter(|it| it.len() == row.len()).max_by_key(|it| filled(it)).unwrap_or(&row);
        let table = if self.side > 0 && self.last[1].is_empty() {
            side_by_side(&row, &next)
        } else {
            self.table(widest, delimiter)?
        };
        if table.headings.is_empty() && !self.names.is_empty() && self.names.len() != filled(&row) {
            return Err("no heading says what the columns are; write the CSV without label=off".into());
        }

        let is_scope = !self.settings.is_empty() || !table.units.is_empty();
        let width = filled(widest).max(filled(&table.headings).min(row.len()));
        let is_setting = |column: usize| {
            table.is_of_trigger(column)
                || (self.increment().is_some() && [&b"Start"[..], b"Increment"].contains(&table.heading(column)))
        };
        let (mut columns, mut channels, mut clocks) = (Vec::new(), Vec::new(), Vec::<(usize, Heading)>::new());
        for wire in 0..row.len() {
            let mut column = Column { name: String::new(), scale: 1.0, clock: clocks.last().map(|clock| clock.0) };
            let is_blank = is_scope
                && table.heading(wire).is_empty()
                && (widest.get(wire).is_none_or(|cell| cell.is_empty()) || !table.headings.is_empty());
            if let Some(heading) = table.clock(wire).filter(|_| wire >= self.side) {
                clocks.push((wire, heading));
            } else if (self.side..width).contains(&wire) && !is_blank && !is_setting(wire) {
                let channel = self.channel(&table, wire, channels.len(), &mut column.scale)?;
                column.name.clone_from(&channel.name);
                channels.push(channel);
            }
            columns.push(column);
        }
        let times = self.times(clocks.first().copied(), &table, &row, &next, rate.map(|rate| rate.0).or(self.rate))?;
        // Beside a column of times there may be one of sample numbers.
        let is_same_kind =
            |clock: &usize| clocks.iter().any(|(column, heading)| column == clock && *heading == clocks[0].1);
        columns.iter_mut().for_each(|column| {
            column.clock = column.clock.filter(is_same_kind).or(clocks.first().map(|clock| clock.0))
        });
        Ok((Layout { delimiter, columns, times, has_gaps: is_scope }, channels))
    }

    fn channel(&self, table: &Table<'_>, wire: usize, number: usize, scale: &mut f64) -> Result<Channel, String> {
        let heading = Some(table.heading(wire)).filter(|cell| !cell.is_empty() && !cell.eq_ignore_ascii_case(b"logic"));
        let named = self.names.get(number).map(|name| &name[..]);
        let heading = match heading.filter(|cell| named.is_none() || cells::column_unit(cell).is_none()).or(named) {
            Some(heading) => name(heading)?,
            None => format!("D{number}"),
        };
        let (bare, unit) = cells::name_and_unit(&heading);
        *scale = if let Some(Unit::Value(volts)) = table.unit(wire) { volts } else { unit.unwrap_or(1.0) };
        let label = self
            .settings
            .get("label")
            .and_then(|line| cells_of(line).get(wire).filter(|it| !it.is_empty()).map(|it| name(it)));
        let numbered =
            bare.parse::<u8>().ok().filter(|_| table.unit(wire).is_some()).map(|number| format!("CH{number}"));
        Ok(Channel {
            name: bare.into(),
            path: label.transpose()?.or(numbered).unwrap_or(heading.clone()),
            wire,
            file: 0,
        })
    }

    fn times(
        &self,
        clock: Option<(usize, Heading)>,
        table: &Table<'_>,
        row: &[&[u8]],
        next: &[Vec<&[u8]>],
        rate: Option<f64>,
    ) -> Result<Times, String> {
        let period = rate.map(|rate| 1e9 / rate);
        let no_rate = "the rows have no times, and no comment gives the sample rate; if there is a row for every sample, give it with --rate";
        let increment = self.increment().map(|(start, step)| (start * 1e9, step * 1e9));
        let Some((column, heading)) = clock else {
            let has_rate = period.or(increment.map(|it| it.1)).is_some();
            if let Some(cause) = (0..row.len()).find_map(|column| unheaded_times(column, table, row, next, has_rate)) {
                return Err(cause);
            }
            let (start, step) = increment.or(period.map(|step| (0.0, step))).ok_or(no_rate)?;
            return Ok(Times::Rows { start, step });
        };
        let first = row.get(column).copied().unwrap_or_default();
        if cells::date(first).is_some() {
            return Ok(Times::Dates);
        }
        // sigrok counts in the largest unit that a sample fills. Version 0.5 starts at one sample and adds the period
        // rounded down, so that at 24 MHz its times run 1.6 % slow; counting its steps gives the true ones.
        let sigrok = rate.map(|rate| {
            let per_second = [1.0, 1e3, 1e6, 1e9].into_iter().find(|units| *units >= rate).unwrap_or(1e12);
            let step = (per_second / rate).floor();
            let true_unit = if cells::number(first) == Some(step) { 1e9 / rate / step } else { 1e9 / per_second };
            (1e9 / per_second, true_unit)
        });
        let has_volts =
            table.headings.iter().any(|cell| cells::name_and_unit(&String::from_utf8_lossy(cell)).1.is_some());
        let (start, unit) = match (heading, sigrok) {
            (Heading::Samples, _) => increment.or(period.map(|step| (0.0, step))).ok_or(no_rate)?,
            (Heading::Unit(femtoseconds), Some((unit, true_unit))) if femtoseconds as f64 / 1e6 == unit => {
                (0.0, true_unit)
            }
            (Heading::Unit(femtoseconds), _) => (0.0, femtoseconds as f64 / 1e6),
            (Heading::Unstated, Some((_, true_unit))) if self.rate.is_some() => (0.0, true_unit),
            (Heading::Unstated, _) if !self.settings.is_empty() || (has_volts && table.heading(column) == b"X") => {
                (0.0, 1e9)
            }
            (Heading::Unstated, _) => return Err(format!("the times have no unit; {HEAD_THEM}")),
        };
        let interval = self.settings.get("sample interval").and_then(|line| cells::number(cells_of(line).get(1)?));
        Ok(Times::Numbers { start, unit, interval: interval.map(|seconds| seconds * 1e9).filter(|step| *step > 0.0) })
    }
}

const HEAD_THEM: &str = "head their column \"Time [s]\", \"Time [ms]\" or so";

impl<'a> Table<'a> {
    fn heading(&self, column: usize) -> &'a [u8] {
        self.headings.get(column).copied().unwrap_or_default()
    }

    fn unit(&self, column: usize) -> Option<Unit> {
        cells::column_unit(self.units.get(column)?)
    }

    /// Saleae's times from each trigger, beside those of the capture.
    fn is_of_trigger(&self, column: usize) -> bool {
        self.heading(column).starts_with(b"Trigger [") && cells::heading(self.heading(column + 1)).is_some()
    }

    /// What the column counts, if it is one of times.
    fn clock(&self, column: usize) -> Option<Heading> {
        match self.unit(column) {
            Some(Unit::Time(heading)) => Some(heading),
            None if column == 0 && self.heading(0) == b"X" && self.heading(1).ends_with(b"V)") => {
                Some(Heading::Unstated)
            }
            None if !self.is_of_trigger(column) => cells::heading(self.heading(column)),
            _ => None,
        }
    }
}

/// Tektronix's blocks of six columns, one for each channel: a setting, its value, a gap, the time, the volts, a gap.
fn side_by_side<'a>(row: &[&'a [u8]], next: &[Vec<&'a [u8]>]) -> Table<'a> {
    let sources = next.iter().find(|line| line[0] == b"Source");
    let cells = |column: usize| -> (&[u8], &[u8]) {
        match column % 6 {
            SIDE => (b"", b"s"),
            4 => (sources.and_then(|line| line.get(column - SIDE).copied()).unwrap_or(b"Volt"), b"V"),
            _ => (b"", b""),
        }
    };
    let (headings, units) = (0..row.len()).map(cells).unzip();
    Table { headings, units }
}

/// Refuses a column that climbs as times do. A rate stands in for it only if its steps are even.
fn unheaded_times(
    column: usize,
    table: &Table<'_>,
    row: &[&[u8]],
    next: &[Vec<&[u8]>],
    has_rate: bool,
) -> Option<String> {
    let figures: Vec<f64> = [row]
        .into_iter()
        .chain(next.iter().map(Vec::as_slice))
        .map(|row| cells::number(row.get(column)?))
        .collect::<Option<_>>()?;
    let steps: Vec<f64> = figures.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let climbs = steps.iter().all(|step| *step >= 0.0)
        && steps.iter().filter(|step| **step > 0.0).count() * 2 > steps.len().max(2);
    let is_even = steps.iter().all(|step| (step / steps[0] - 1.0).abs() < 0.01);
    // Beside a rate, any later column that climbs may be a rail.
    (climbs && !(has_rate && (is_even || column > 0))).then(|| {
        let which = if column == 0 { "the first column" } else { "the column" };
        format!("{which}, {}, looks like times with no unit; {HEAD_THEM}", quoted(table.heading(column)))
    })
}
