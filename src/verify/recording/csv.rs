//! The rows of a CSV, as its `header` has laid them out.

use super::lines::Lines;
use super::{Clock, Error, Nanos, Sink, cells, is_sigrok_aside, quoted};

/// How far off a time may be that is printed with five digits.
const ROUNDING: f64 = 1e-4;

pub struct Layout {
    pub delimiter: u8,
    pub columns: Vec<Column>,
    pub times: Times,
    /// An empty cell is a gap in the capture, and no fault of the file.
    pub has_gaps: bool,
}

pub struct Column {
    pub name: String,
    /// Volts for each of its units.
    pub scale: f64,
    /// The column that has its times.
    pub clock: Option<usize>,
}

/// In nanoseconds.
pub enum Times {
    Rows {
        start: f64,
        step: f64,
    },
    /// Where the `interval` from row to row is stated, it mends times that are printed with too few digits.
    Numbers {
        start: f64,
        unit: f64,
        interval: Option<f64>,
    },
    Dates,
}

/// The columns to read, and what the last row had in them.
struct Reader {
    layout: Layout,
    wanted: Vec<usize>,
    /// The first is used, and the others have to agree with it.
    clocks: Vec<usize>,
    is_read: Vec<bool>,
    numbers: Vec<f64>,
    rows: u64,
    first_time: Option<f64>,
}

impl Layout {
    /// Reads the rows, from the current line on.
    pub fn play(
        self,
        lines: &mut Lines,
        wanted: &[usize],
        clock: &mut Clock,
        sink: &mut impl Sink,
    ) -> Result<(), Error> {
        let mut reader = Reader::new(self, wanted);
        // sigrok repeats a row for as long as nothing changes, which is nearly always. Of a run only the ends count.
        let (mut previous, mut repeated) = (Vec::<u8>::new(), None);
        loop {
            let line = lines.line();
            if line == previous {
                repeated = Some(reader.time(clock).map_err(|cause| lines.error(cause))?);
            } else if !reader.is_aside(line) {
                repeated.take().into_iter().for_each(|time| reader.tell(time, sink));
                let time = reader.row(line, clock).map_err(|cause| lines.error(cause))?;
                reader.tell(time, sink);
                previous.clear();
                if matches!(reader.layout.times, Times::Rows { .. })
                    && wanted.iter().all(|wire| reader.numbers[*wire].fract() == 0.0)
                    && !line.contains(&b'.')
                {
                    previous.extend(line);
                }
            }
            if !lines.advance()? {
                repeated.into_iter().for_each(|time| reader.tell(time, sink));
                return Ok(());
            }
        }
    }
}

impl Reader {
    fn new(layout: Layout, wanted: &[usize]) -> Self {
        let mut clocks: Vec<_> = wanted.iter().filter_map(|wire| layout.columns[*wire].clock).collect();
        clocks.sort_unstable();
        clocks.dedup();
        let is_read =
            (0..layout.columns.len()).map(|column| wanted.contains(&column) || clocks.contains(&column)).collect();
        Self {
            wanted: wanted.to_vec(),
            clocks,
            is_read,
            numbers: vec![0.0; layout.columns.len()],
            rows: 0,
            first_time: None,
            layout,
        }
    }

    fn tell(&self, time: Nanos, sink: &mut impl Sink) {
        for (index, &wire) in self.wanted.iter().enumerate() {
            sink(time, index, cells::in_range(self.numbers[wire]) * self.layout.columns[wire].scale);
        }
    }

    fn is_aside(&self, line: &[u8]) -> bool {
        !matches!(line[0], b'0'..=b'9' | b'-' | b'+')
            && (cells::is_comment(line)
                || is_sigrok_aside(line)
                || cells::split(line, self.layout.delimiter).all(<[u8]>::is_empty))
    }

    /// Fills in the numbers, and returns the time.
    fn row(&mut self, line: &[u8], clock: &mut Clock) -> Result<Nanos, String> {
        let date = if self.plain_row(line).is_some() { None } else { self.any_row(line)? };
        if self.clocks.iter().any(|column| self.numbers[*column] != self.numbers[self.clocks[0]]) {
            return Err("there are several columns of times, and they differ; export all channels against one, or each to a file".into());
        }
        match date {
            Some(date) => clock.set(date),
            None => self.time(clock),
        }
    }

    /// Reads a row that has bare numbers where it is read, as nearly all have.
    fn plain_row(&mut self, line: &[u8]) -> Option<()> {
        let (mut rest, delimiter) =
            (Some(line).filter(|_| !matches!(self.layout.times, Times::Dates)), self.layout.delimiter);
        for (is_read, number) in self.is_read.iter().zip(&mut self.numbers) {
            let cell = match rest {
                None if *is_read => return None,
                None => continue,
                Some([b' ', cell @ ..] | cell) => cell,
            };
            let length = if *is_read {
                let length;
                (*number, length) =
                    fast_float2::parse_partial(cell).ok().filter(|(number, _): &(f64, _)| number.is_finite())?;
                length
            } else {
                cell.iter().position(|byte| *byte == delimiter || *byte == b'"').unwrap_or(cell.len())
            };
            rest = match &cell[length..] {
                [] => None,
                [end, after @ ..] if *end == delimiter => Some(after),
                _ => return None,
            };
        }
        rest.is_none_or(<[u8]>::is_empty).then_some(())
    }

    /// Returns the time, if it is a date.
    fn any_row(&mut self, line: &[u8]) -> Result<Option<i128>, String> {
        let (Layout { delimiter, columns, times, has_gaps }, mut date, mut found) = (&self.layout, None, 0);
        for (column, cell) in cells::split(line, *delimiter).enumerate() {
            let not_a_time = || format!("{} is not a time", quoted(cell));
            match self.is_read.get(column) {
                None if !cell.is_empty() => {
                    return Err(format!("the row has more cells than the first, which has {}", columns.len()));
                }
                None | Some(false) => continue,
                _ if self.clocks.contains(&column) && matches!(times, Times::Dates) => {
                    date = Some(cells::date(cell).ok_or_else(not_a_time)?)
                }
                _ if self.clocks.contains(&column) => {
                    self.numbers[column] = cells::number(cell).ok_or_else(not_a_time)?
                }
                _ => {
                    let value = cells::value(cell).or((*has_gaps && cell.is_empty()).then_some(f64::NAN));
                    self.numbers[column] = value.ok_or_else(|| {
                        format!(
                            "{} in column {:?} is neither a logic level nor volts",
                            quoted(cell),
                            columns[column].name
                        )
                    })?;
                }
            }
            found += 1;
        }
        if found < self.is_read.iter().filter(|is_read| **is_read).count() {
            return Err(format!("the row {} is cut short", quoted(line)));
        }
        Ok(date)
    }

    /// The time of the next row, which has the numbers that stand.
    fn time(&mut self, clock: &mut Clock) -> Result<Nanos, String> {
        let row = self.rows as f64;
        self.rows += 1;
        let time = match self.layout.times {
            Times::Rows { start, step } => start + row * step,
            Times::Numbers { start, unit, interval } => {
                let printed = start + self.clocks.first().map_or(0.0, |column| self.numbers[*column]) * unit;
                let first = *self.first_time.get_or_insert(printed);
                let counted = interval.map(|interval| first + row * interval);
                let is_rounding = |time: &f64| (time - printed).abs() <= ROUNDING * printed.abs().max(first.abs());
                let latest =
                    clock.0.filter(|_| interval.is_some()).map(|(_, latest)| latest as f64).filter(is_rounding);
                counted.filter(is_rounding).unwrap_or(printed).max(latest.unwrap_or(f64::MIN))
            }
            Times::Dates => 0.0,
        };
        let rounded = (time + 0.5_f64.copysign(time)) as Nanos;
        if clock.goes_on_to(rounded) { Ok(rounded) } else { clock.set(time.round() as i128) }
    }
}
