//! A recording's file or pipe, which can be read twice, and shows its progress on a terminal.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::{Duration, Instant};

use tempfile::SpooledTempFile;

use crate::format::plain;
use crate::verify::Source;

const PROGRESS_AFTER: Duration = Duration::from_secs(1);
const PROGRESS_EVERY: Duration = Duration::from_millis(200);
/// How many bytes of a pipe's copy stay in memory. The rest goes to a temporary file.
const IN_MEMORY: usize = 4 << 20;
/// To the line's start, and rub it out.
const CLEAR: &str = "\r\x1b[K";

pub struct Input {
    pub name: String,
    stem: String,
    file: File,
    /// A pipe has none.
    size: Option<u64>,
    /// What has come through a pipe, for as long as it may be needed again.
    copy: RefCell<Option<SpooledTempFile>>,
    readings: Cell<u32>,
    opened: Instant,
}

impl Input {
    pub fn new(path: &Path) -> Result<Self, String> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".into() } else { plain(&path.to_string_lossy()) };
        let file = if is_stdin { io::stdin().as_fd().try_clone_to_owned().map(File::from) } else { File::open(path) };
        let file = file.map_err(|error| format!("can't read {name}: {error}"))?;
        let is_at_start = (&file).stream_position().is_ok_and(|position| position == 0);
        let size = file.metadata().ok().filter(|about| about.is_file() && is_at_start).map(|about| about.len());
        let (stem, copy) = (
            path.file_stem().unwrap_or_default().to_string_lossy().into(),
            size.is_none().then(|| SpooledTempFile::new(IN_MEMORY)),
        );
        Ok(Self { name, stem, file, size, copy: copy.into(), readings: 0.into(), opened: Instant::now() })
    }
}

impl Source for Input {
    fn stem(&self) -> String {
        self.stem.clone()
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        let is_again = self.readings.replace(self.readings.get() + 1) > 0;
        let source: Box<dyn Read> = match self.size {
            Some(_) => (&self.file).rewind().map(|()| Box::new(&self.file))?,
            None if !is_again => Box::new(Copying(self)),
            None => {
                let lost =
                    "it has volts, so it is read twice, but no copy of the pipe could be kept; name a file instead";
                let mut copy = self.copy.take().ok_or_else(|| io::Error::other(lost))?;
                copy.rewind().map(|()| Box::new(copy))?
            }
        };
        let next = io::stderr().is_terminal().then(|| self.opened + PROGRESS_AFTER);
        Ok(Box::new(Progress { input: self, source, bytes: 0, next, is_shown: false }))
    }

    fn is_not_needed_again(&self) {
        self.copy.take();
    }
}

struct Copying<'a>(&'a Input);

/// A copy that can't be written is given up, which matters only if it turns out to be needed.
impl Read for Copying<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&self.0.file).read(buffer)?;
        self.0.copy.borrow_mut().take_if(|copy| copy.write_all(&buffer[..count]).is_err());
        Ok(count)
    }
}

struct Progress<'a> {
    input: &'a Input,
    source: Box<dyn Read + 'a>,
    bytes: u64,
    /// When to show it next; `None` with no terminal.
    next: Option<Instant>,
    is_shown: bool,
}

impl Read for Progress<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.bytes += count as u64;
        if self.next.is_some_and(|next| Instant::now() >= next) {
            let Input { stem, size, readings, .. } = self.input;
            let done = size.map_or(format!("{} MB", self.bytes / 1_000_000), |size| {
                format!("{} %", self.bytes * 100 / size.max(1))
            });
            let again = if readings.get() > 1 { " again, with its levels" } else { "" };
            let _ = write!(io::stderr(), "{CLEAR}reading {:.30}{again}: {done}", plain(stem));
            (self.next, self.is_shown) = (Some(Instant::now() + PROGRESS_EVERY), true);
        }
        Ok(count)
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if self.is_shown {
            let _ = write!(io::stderr(), "{CLEAR}");
        }
    }
}
