//! A stream as lines of bounded length, whatever its encoding and its line ends.
//!
//! Lines are bytes: a code page's letters matter in no comment, and a channel's name is decoded when it is met.

use std::io::{self, BufReader, Cursor, Read};
use std::ops::Range;

use super::Error;

/// Our choice: a row of a thousand channels is a tenth of this.
const LONGEST_LINE: usize = 64 * 1024;
/// Enough for the header that runs on beside a file's first rows.
const PEEK: usize = 8 * 1024;

pub struct Lines<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// The current line in the buffer, and what has been read beyond it.
    line: Range<usize>,
    ahead: Range<usize>,
    number: u64,
    after_return: bool,
}

impl<'a> Lines<'a> {
    pub fn new(mut source: impl Read + 'a) -> Result<Self, Error> {
        let mut head = Vec::new();
        source.by_ref().take(4).read_to_end(&mut head)?;
        let (mark, utf16): (usize, Option<Unit>) = match head[..] {
            [b'P', b'K', 3, 4] => {
                return Err(Error::new(
                    "this is an archive, such as an instrument's own session file; export it as VCD or CSV",
                ));
            }
            [0x1f, 0x8b, ..] => return Err(Error::new("this is compressed; pipe it in from zcat, and name it -")),
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => return Err(Error::new("this is UTF-32; save it as UTF-8")),
            [0xef, 0xbb, 0xbf, ..] => (3, None),
            [0xff, 0xfe, ..] => (2, Some(u16::from_le_bytes)),
            [0xfe, 0xff, ..] => (2, Some(u16::from_be_bytes)),
            [1..=255, 0, 1..=255, 0] => (0, Some(u16::from_le_bytes)),
            [0, 1..=255, 0, 1..=255] => (0, Some(u16::from_be_bytes)),
            _ => (0, None),
        };
        let source = Cursor::new(head.split_off(mark)).chain(source);
        let source: Box<dyn Read> = match utf16 {
            Some(unit) => Box::new(Utf16 { source: BufReader::new(source), unit }),
            None => Box::new(source),
        };
        Ok(Self { source, buffer: vec![0; 4 * LONGEST_LINE], line: 0..0, ahead: 0..0, number: 0, after_return: false })
    }

    /// Moves to the next line that isn't blank. False at the end.
    pub fn advance(&mut self) -> Result<bool, Error> {
        while self.read_line()? {
            if !self.line().trim_ascii().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The current line, without its end.
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// An error in the current line.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error { line: Some(self.number), ..Error::new(message) }
    }

    /// What has been read beyond the current line. It may end anywhere.
    pub fn ahead(&self) -> &[u8] {
        &self.buffer[self.ahead.clone()]
    }

    /// Passes over so many bytes of `ahead`, in which so many lines end.
    pub fn pass(&mut self, bytes: usize, lines: u64) {
        self.ahead.start += bytes;
        self.number += lines;
    }

    /// The first whole lines after the current one.
    pub fn peek(&mut self) -> Result<Vec<Vec<u8>>, Error> {
        let mut is_all = false;
        while self.ahead.len() < PEEK && !is_all {
            is_all = !self.read_more()?;
        }
        let mut lines: Vec<_> = self.ahead().split(|byte| matches!(byte, b'\n' | b'\r')).collect();
        lines.truncate(lines.len() - usize::from(!is_all));
        Ok(lines.into_iter().filter(|line| !line.trim_ascii().is_empty()).take(32).map(<[u8]>::to_vec).collect())
    }

    /// False at the end.
    fn read_more(&mut self) -> io::Result<bool> {
        let (line, ahead) = (self.line.len(), self.ahead.len());
        if self.ahead.start > line {
            self.buffer.copy_within(self.line.clone(), 0);
            self.buffer.copy_within(self.ahead.clone(), line);
            (self.line, self.ahead) = (0..line, line..line + ahead);
        }
        loop {
            match self.source.read(&mut self.buffer[self.ahead.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return read.inspect(|count| self.ahead.end += count).map(|count| count > 0),
            }
        }
    }

    fn read_line(&mut self) -> Result<bool, Error> {
        self.line = 0..0;
        self.number += 1;
        let mut searched = 0;
        let end = loop {
            if !self.ahead.is_empty() && std::mem::take(&mut self.after_return) && self.ahead()[0] == b'\n' {
                self.ahead.start += 1;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, &self.ahead()[searched..]).map(|end| searched + end);
            searched = end.unwrap_or(self.ahead.len());
            if searched > LONGEST_LINE {
                return Err(self.error(format!("the line is longer than the limit of {} KiB", LONGEST_LINE / 1024)));
            } else if end.is_some() || !self.read_more()? {
                break end;
            }
        };
        let ending = end.map(|end| self.ahead()[end]);
        if ending == Some(0) {
            return Err(self.error("this is binary, not text; export the recording as VCD or CSV"));
        }
        self.line = self.ahead.start..self.ahead.start + searched;
        self.ahead.start = self.line.end + usize::from(end.is_some());
        self.after_return = ending == Some(b'\r');
        if self.after_return && self.ahead().first() == Some(&b'\n') {
            (self.ahead.start, self.after_return) = (self.ahead.start + 1, false);
        }
        Ok(end.is_some() || searched > 0)
    }
}

type Unit = fn([u8; 2]) -> u16;

/// UTF-16 read as UTF-8. What lies beyond the basic plane becomes replacement characters.
struct Utf16<R> {
    source: BufReader<R>,
    unit: Unit,
}

impl<R: Read> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while buffer.len() - filled >= 4 {
            let mut pair = [0; 2];
            match self.source.read_exact(&mut pair) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break,
                outcome => outcome?,
            }
            let letter = char::from_u32((self.unit)(pair).into()).unwrap_or(char::REPLACEMENT_CHARACTER);
            filled += letter.encode_utf8(&mut buffer[filled..]).len();
        }
        Ok(filled)
    }
}
