//! A logic analyser's or an oscilloscope's recording, read as a stream: first its channels, then their values in the order of time.
//!
//! Nothing that is kept grows with the recording's length.

mod cells;
mod csv;
mod header;
mod lines;
#[cfg(test)]
mod tests;
mod vcd;

use std::io::{self, Read};

use crate::format::Hertz;
use lines::Lines;

/// Nanoseconds on the recording's own clock, which may start below zero at a trigger.
pub type Nanos = i64;

/// 126 years either way: room for times since 1970, while no difference of two can overflow.
const FARTHEST: Nanos = 4_000_000_000_000_000_000;
/// Our choices, far above any analyser's.
const MOST_CHANNELS: usize = 4096;
const LONGEST_NAME: usize = 256;
const LONGEST_PREAMBLE: usize = 1000;

#[derive(Debug, Clone, PartialEq)]
pub struct Channel {
    pub name: String,
    /// Another name for it: with its VCD scopes, such as `main.vdd`; or its label, its whole heading or its file's.
    pub path: String,
    /// The column or the VCD identifier that carries it. Two names can share one.
    pub wire: usize,
    /// Which of several files it is in.
    pub file: usize,
}

impl Channel {
    /// The same for all names of one channel.
    pub fn place(&self) -> (usize, usize) {
        (self.file, self.wire)
    }
}

#[derive(Debug)]
pub struct Error {
    /// Which of several files it is in.
    pub file: Option<usize>,
    pub line: Option<u64>,
    pub message: String,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self { file: None, line: None, message: message.into() }
    }

    pub fn in_file(self, file: usize) -> Self {
        Self { file: Some(file), ..self }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(error.to_string())
    }
}

pub struct Recording<'a> {
    lines: Lines<'a>,
    layout: Layout,
    pub channels: Vec<Channel>,
}

enum Layout {
    Vcd(vcd::Layout),
    Csv(csv::Layout),
}

/// Takes a time, an index into the wires that were asked for, and that wire's value, which may be its last one again.
/// A value is a logic level, 0 or 1, or volts. It is NaN in a gap of the capture, and infinite beyond its range.
pub trait Sink: FnMut(Nanos, usize, f64) {}

impl<F: FnMut(Nanos, usize, f64)> Sink for F {}

impl<'a> Recording<'a> {
    /// Reads up to the first sample. The content tells the format. `rate` is for a CSV that has no times.
    pub fn open(source: impl Read + 'a, rate: Option<Hertz>) -> Result<Self, Error> {
        let mut lines = Lines::new(source)?;
        let mut header = header::Header::default();
        let mut passed = 0;
        while passed < LONGEST_PREAMBLE && lines.advance()? {
            if vcd::starts(lines.line()) {
                let (layout, channels) = vcd::Layout::read(&mut lines)?;
                return Ok(Self { lines, layout: Layout::Vcd(layout), channels });
            }
            if is_sigrok_aside(lines.line()) {
                continue;
            }
            if header.ends_at(lines.line()) {
                let next = lines.peek()?;
                let (layout, channels) =
                    header.layout(lines.line(), &next, rate).map_err(|cause| lines.error(cause))?;
                return Ok(Self { lines, layout: Layout::Csv(layout), channels });
            }
            passed += 1;
        }
        Err(Error::new(if passed < LONGEST_PREAMBLE {
            "this has no samples: it is neither a VCD nor a CSV with rows of levels".into()
        } else {
            format!("this is neither a VCD nor a CSV with a row of levels in its first {LONGEST_PREAMBLE} lines")
        }))
    }

    pub fn may_have_volts(&self) -> bool {
        matches!(self.layout, Layout::Csv(_))
    }

    pub fn is_history(&self) -> bool {
        matches!(&self.layout, Layout::Vcd(layout) if layout.is_history)
    }

    /// Hands over the values of these wires, and returns the recording's first and last time.
    pub fn play(mut self, wires: &[usize], sink: &mut impl Sink) -> Result<(Nanos, Nanos), Error> {
        let mut clock = Clock(None);
        match self.layout {
            Layout::Vcd(layout) => layout.play(&mut self.lines, wires, &mut clock, sink)?,
            Layout::Csv(layout) => layout.play(&mut self.lines, wires, &mut clock, sink)?,
        }
        clock.0.ok_or_else(|| Error::new("this has channels but no samples"))
    }
}

/// The first and the latest time. It only goes forward.
struct Clock(Option<(Nanos, Nanos)>);

impl Clock {
    /// Says whether the time is one that `set` would take, and takes it if so.
    fn goes_on_to(&mut self, time: Nanos) -> bool {
        self.0
            .as_mut()
            .filter(|(_, latest)| (*latest..=FARTHEST).contains(&time))
            .map(|(_, latest)| *latest = time)
            .is_some()
    }

    fn set(&mut self, time: i128) -> Result<Nanos, String> {
        let time = Nanos::try_from(time).ok().filter(|time| (-FARTHEST..=FARTHEST).contains(time));
        let time = time.ok_or("the time is more than 126 years from zero")?;
        let (_, latest) = self.0.get_or_insert((time, time));
        if time < *latest {
            return Err(format!("time goes backwards, from {} s to {} s", *latest as f64 / 1e9, time as f64 / 1e9));
        }
        *latest = time;
        Ok(time)
    }
}

/// sigrok-cli prints analogue readings and frame marks into the middle of whatever else it writes.
fn is_sigrok_aside(line: &[u8]) -> bool {
    line.first().is_some_and(u8::is_ascii_alphabetic)
        && (line.starts_with(b"FRAME-")
            || (line.ends_with(b"V DC") || line.ends_with(b" V") || line.ends_with(b" mV"))
                && line.windows(2).any(|pair| pair == b": "))
}

/// Femtoseconds in a unit of time.
fn unit(name: &str) -> Option<i128> {
    let thousands = match name {
        "s" | "sec" | "second" | "seconds" => 5,
        "ms" | "msec" | "milliseconds" => 4,
        // Both mus, and what is left of one in a code page.
        "us" | "µs" | "μs" | "\u{fffd}s" | "microseconds" => 3,
        "ns" | "nanoseconds" => 2,
        "ps" | "picoseconds" => 1,
        "fs" | "femtoseconds" => 0,
        _ => return None,
    };
    Some(1000_i128.pow(thousands))
}

fn name(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > LONGEST_NAME {
        return Err(format!("a name is longer than the limit of {LONGEST_NAME} bytes"));
    }
    Ok(String::from_utf8_lossy(bytes).trim().to_owned())
}

/// The start of some input, fit for a message.
fn quoted(bytes: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&bytes[..bytes.len().min(40)]))
}
