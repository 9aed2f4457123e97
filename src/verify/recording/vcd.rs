//! The value change dump of IEEE 1364.
//!
//! The `vcd` crate's parser keeps a comment or a name of any length in memory, and stops at what sigrok-cli prints
//! between the values, so this one reads words from bounded lines.

use std::collections::HashMap;

use super::lines::Lines;
use super::{Channel, Clock, Error, MOST_CHANNELS, Nanos, Sink, is_sigrok_aside, name, quoted, unit};

/// Our choice; an analyser writes one.
const DEEPEST_SCOPE: usize = 32;
/// Verilog's four values, and VHDL's nine.
const BITS: &[u8] = b"01XZUWLH-";
/// In a nanosecond.
const FEMTOSECONDS: i128 = 1_000_000;

pub fn starts(line: &[u8]) -> bool {
    const KEYWORDS: [&[u8]; 6] = [b"$date", b"$version", b"$comment", b"$timescale", b"$scope", b"$var"];
    KEYWORDS.iter().any(|keyword| line.trim_ascii_start().starts_with(keyword))
}

pub struct Layout {
    /// In femtoseconds.
    tick: i128,
    /// Each identifier's wire.
    wires: HashMap<Vec<u8>, usize>,
    words: Words,
    /// `panelctl history` wrote it.
    pub is_history: bool,
}

/// A place in the current line.
struct Words {
    start: usize,
    end: usize,
}

impl Words {
    /// Moves to the next word. False at the end.
    fn advance(&mut self, lines: &mut Lines) -> Result<bool, Error> {
        loop {
            let line = lines.line();
            let rest = line.get(self.end..).unwrap_or_default().trim_ascii_start();
            if !rest.is_empty() {
                self.start = line.len() - rest.len();
                self.end = self.start + rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
                return Ok(true);
            }
            if !lines.advance()? {
                return Ok(false);
            }
            self.end = if is_sigrok_aside(lines.line()) { lines.line().len() } else { 0 };
        }
    }

    fn word<'a>(&self, lines: &'a Lines) -> &'a [u8] {
        &lines.line()[self.start..self.end]
    }

    /// Reads up to `$end`, and returns the first `keep` words on the way.
    fn section(&mut self, lines: &mut Lines, keep: usize) -> Result<Vec<Vec<u8>>, Error> {
        let unended = lines.error(format!("{} has no $end", quoted(self.word(lines))));
        let mut kept = Vec::new();
        while self.advance(lines)? {
            match self.word(lines) {
                b"$end" => return Ok(kept),
                word if kept.len() < keep => kept.push(word.to_vec()),
                _ => {}
            }
        }
        Err(unended)
    }
}

impl Layout {
    /// Reads the declarations, from the current line on.
    pub fn read(lines: &mut Lines) -> Result<(Self, Vec<Channel>), Error> {
        let mut words = Words { start: 0, end: 0 };
        let (mut tick, mut wires, mut channels, mut scopes) = (None, HashMap::new(), Vec::new(), Vec::new());
        let mut is_history = false;
        while words.advance(lines)? {
            let keyword = words.word(lines).to_vec();
            if !keyword.starts_with(b"$") {
                return Err(lines.error(format!("{} stands before $enddefinitions", quoted(&keyword))));
            }
            let section = words.section(lines, 16)?;
            let error = |cause: String| lines.error(cause);
            match (&keyword[..], &section[..]) {
                (b"$version", [program, ..]) => is_history = program == b"panelctl",
                (b"$timescale", _) => tick = Some(timescale(&section.concat()).map_err(error)?),
                (b"$scope", _) if scopes.len() == DEEPEST_SCOPE => {
                    return Err(error(format!("scopes nest deeper than the limit of {DEEPEST_SCOPE}")));
                }
                (b"$scope", _) => scopes.push(name(section.get(1).map_or(&[], |scope| scope)).map_err(error)?),
                (b"$upscope", _) => drop(scopes.pop()),
                (b"$var", _) if channels.len() == MOST_CHANNELS => {
                    return Err(error(format!("there are more channels than the limit of {MOST_CHANNELS}")));
                }
                (b"$var", [_kind, _width, code, first, more @ ..]) => {
                    // sigrok writes names with spaces; a simulator adds the bits of a vector, as in `data [7:0]`.
                    let more = more.iter().filter(|word| !(word.starts_with(b"[") && word.contains(&b':')));
                    let reference: Vec<&[u8]> = [first].into_iter().chain(more).map(|word| &word[..]).collect();
                    let reference = name(&reference.join(&b' ')).map_err(error)?;
                    name(code).map_err(error)?;
                    let count = wires.len();
                    let wire = *wires.entry(code.clone()).or_insert(count);
                    let path = scopes.iter().chain([&reference]).map(String::as_str).collect::<Vec<_>>().join(".");
                    channels.push(Channel { name: reference, path, wire, file: 0 });
                }
                (b"$var", _) => return Err(error("$var needs a kind, a width, an identifier and a name".into())),
                (b"$enddefinitions", _) => {
                    let tick = tick.ok_or_else(|| error("there is no $timescale, so the times have no unit".into()))?;
                    return Ok((Self { tick, wires, words, is_history }, channels));
                }
                _ => {}
            }
        }
        Err(Error::new("this VCD ends before $enddefinitions"))
    }

    pub fn play(
        self,
        lines: &mut Lines,
        wanted: &[usize],
        clock: &mut Clock,
        sink: &mut impl Sink,
    ) -> Result<(), Error> {
        let Self { tick, wires, mut words, .. } = self;
        // Nearly every identifier is one byte, and hashing it would be most of the work.
        let short: [Option<usize>; 256] = std::array::from_fn(|byte| wires.get(&[byte as u8][..]).copied());
        let of_wire = |wire| (0..wanted.len()).filter(|index| wanted[*index] == wire).collect();
        let indices: Vec<Vec<usize>> = (0..wires.len()).map(of_wire).collect();
        let mut now = None;
        loop {
            if let Some(now) = now.as_mut().filter(|_| words.end >= lines.line().len()) {
                let change = |time, code: u8, level| {
                    short[usize::from(code)]
                        .map(|wire| indices[wire].iter().for_each(|index| sink(time, *index, level)))
                        .is_some()
                };
                let (bytes, count) = plain_words(lines.ahead(), tick, now, clock, change);
                lines.pass(bytes, count);
            }
            if !words.advance(lines)? {
                return Ok(());
            }
            let (level, code) = match words.word(lines) {
                [b'#', ticks @ ..] => {
                    let time = time(ticks, tick).ok_or_else(|| format!("{} is not a time", quoted(ticks)));
                    now = Some(time.and_then(|time| clock.set(time)).map_err(|cause| lines.error(cause))?);
                    continue;
                }
                b"$dumpvars" | b"$dumpall" | b"$dumpon" | b"$dumpoff" | b"$end" => continue,
                [b'$', ..] => {
                    words.section(lines, 0)?;
                    continue;
                }
                [bit, code @ ..] if BITS.contains(&bit.to_ascii_uppercase()) && !code.is_empty() => {
                    (Some(level(&[*bit])), code)
                }
                [kind @ (b'0' | b'1' | b'b' | b'B' | b'r' | b'R' | b's' | b'S'), value @ ..] => {
                    let level = match kind {
                        b'0' | b'1' => Some(level(&[*kind])),
                        b'b' | b'B' => Some(level(value)),
                        _ => None,
                    };
                    if !words.advance(lines)? {
                        return Err(Error::new("this VCD ends in the middle of a value"));
                    }
                    (level, words.word(lines))
                }
                word => return Err(lines.error(format!("{} is neither a time nor a value", quoted(word)))),
            };
            let wire = match code {
                [byte] => short[usize::from(*byte)],
                _ => wires.get(code).copied(),
            };
            let wire = wire.ok_or_else(|| lines.error(format!("no $var has the identifier {}", quoted(code))))?;
            for &index in &indices[wire] {
                let level = level.ok_or_else(|| {
                    lines.error("the channel is analogue or text; record it as logic, or export volts as CSV")
                })?;
                let time = match now {
                    Some(time) => time,
                    None => clock.set(0).map_err(Error::new)?,
                };
                sink(time, index, level);
            }
        }
    }
}

/// Reads on for as long as the words are times and levels of one-byte identifiers, which is nearly always. It stops
/// before anything else, and before what is wrong. Returns how many bytes and line ends it has passed.
fn plain_words(
    text: &[u8],
    tick: i128,
    now: &mut Nanos,
    clock: &mut Clock,
    mut change: impl FnMut(Nanos, u8, f64) -> bool,
) -> (usize, u64) {
    let (times, over) = if tick % FEMTOSECONDS == 0 { (tick / FEMTOSECONDS, 1) } else { (tick, FEMTOSECONDS as i64) };
    let times = i64::try_from(times).unwrap_or(i64::MAX);
    let (mut rest, mut lines) = (text, 0);
    loop {
        rest = match rest {
            [b'\n', after @ ..] | [b'\r', b'\n', after @ ..] => {
                lines += 1;
                after
            }
            [b' ', after @ ..] => after,
            [bit @ (b'0' | b'1'), code, b' ' | b'\n' | b'\r', ..] if change(*now, *code, f64::from(bit - b'0')) => {
                &rest[2..]
            }
            [b'#', digits @ ..] => {
                let (mut ticks, mut count) = (0, 0);
                while let Some(digit @ b'0'..=b'9') = digits.get(count).filter(|_| count < 18) {
                    (ticks, count) = (ticks * 10 + i64::from(digit - b'0'), count + 1);
                }
                let time =
                    ticks.checked_mul(times).map(|time| if over == 1 { time } else { time / FEMTOSECONDS as i64 });
                match (time, digits.get(count)) {
                    (Some(time), Some(b' ' | b'\n' | b'\r')) if count > 0 && clock.goes_on_to(time) => *now = time,
                    _ => break,
                }
                &digits[count..]
            }
            _ => break,
        };
    }
    (text.len() - rest.len(), lines)
}

/// A vector is high while any of its bits is.
fn level(bits: &[u8]) -> f64 {
    if bits.iter().any(|bit| b"1Hh".contains(bit)) {
        1.0
    } else if bits.iter().all(|bit| b"0Ll".contains(bit)) {
        0.0
    } else {
        f64::NAN
    }
}

fn timescale(text: &[u8]) -> Result<i128, String> {
    let lower = String::from_utf8_lossy(text).to_lowercase();
    let (count, name) = lower.split_at(lower.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(0));
    let count = count.parse::<u32>().ok().filter(|count| *count > 0);
    let tick = count.zip(unit(name)).map(|(count, unit)| i128::from(count) * unit);
    tick.ok_or_else(|| format!("{} is not a timescale such as 1 us", quoted(text)))
}

/// In nanoseconds.
fn time(ticks: &[u8], tick: i128) -> Option<i128> {
    let ticks: i64 = std::str::from_utf8(ticks).ok()?.parse().ok()?;
    Some(i128::from(ticks).saturating_mul(tick) / FEMTOSECONDS)
}
