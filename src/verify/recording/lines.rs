//! A stream as lines of bounded length, whatever its encoding and its line ends.
//!
//! Lines are bytes: a code page's letters matter in no comment, and a channel's name is decoded when it is met.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use super::Error;

/// Our choice: a row of a thousand channels is a tenth of this.
const LONGEST_LINE: usize = 64 * 1024;

pub struct Lines<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    line: Vec<u8>,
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
                    "this is an archive, such as an analyser's own session file; export it as VCD or CSV",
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
        Ok(Self { source: BufReader::with_capacity(1 << 16, source), line: Vec::new(), number: 0, after_return: false })
    }

    /// Moves to the next line that isn't blank. False at the end.
    pub fn advance(&mut self) -> Result<bool, Error> {
        while self.read_line()? {
            if !self.line.trim_ascii().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The current line, without its end.
    pub fn line(&self) -> &[u8] {
        &self.line
    }

    /// An error in the current line.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error { line: Some(self.number), message: message.into() }
    }

    fn read_line(&mut self) -> Result<bool, Error> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = match self.source.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                buffer => buffer?,
            };
            if buffer.is_empty() {
                return Ok(!self.line.is_empty());
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0));
            let ending = end.map(|end| buffer[end]);
            let length = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..length]);
            self.source.consume(length + usize::from(end.is_some()));
            if ending == Some(0) {
                return Err(self.error("this is binary, not text; export the recording as VCD or CSV"));
            }
            if self.line.len() > LONGEST_LINE {
                return Err(self.error(format!("the line is longer than the limit of {} KiB", LONGEST_LINE / 1024)));
            }
            if ending.is_some() {
                self.after_return = ending == Some(b'\r');
                return Ok(true);
            }
        }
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
