//! A channel's changes, in the order of time. A few stay in memory, and more go to a temporary file with no name.

use std::io::{self, BufReader, BufWriter, Seek};

use tempfile::SpooledTempFile;

use super::Change;
use crate::verify::recording::Nanos;

/// Some thousands of edges.
const IN_MEMORY: usize = 64 * 1024;

pub struct Spool {
    file: BufWriter<SpooledTempFile>,
    count: u64,
    latest: Nanos,
    /// The first write that failed. It is told when the changes are asked for.
    failure: Option<io::Error>,
}

impl Default for Spool {
    fn default() -> Self {
        Self { file: BufWriter::new(SpooledTempFile::new(IN_MEMORY)), count: 0, latest: 0, failure: None }
    }
}

impl Spool {
    pub fn push(&mut self, time: Nanos, change: Change) {
        let mut bytes = [0; 64];
        let record = postcard::to_slice(&(time - self.latest, change), &mut bytes).map_err(io::Error::other);
        self.failure = self
            .failure
            .take()
            .or_else(|| record.and_then(|record| io::Write::write_all(&mut self.file, record)).err());
        (self.count, self.latest) = (self.count + 1, time);
    }

    /// From the first. Nothing may be pushed after this.
    pub fn replay(&mut self) -> io::Result<Replay<'_>> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.file.rewind()?;
        Ok(Replay { file: BufReader::new(self.file.get_mut()), left: self.count, latest: 0 })
    }
}

pub struct Replay<'a> {
    file: BufReader<&'a mut SpooledTempFile>,
    left: u64,
    latest: Nanos,
}

impl Replay<'_> {
    pub fn next(&mut self) -> io::Result<Option<(Nanos, Change)>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        let ((step, change), _): ((Nanos, _), _) =
            postcard::from_io((&mut self.file, &mut [])).map_err(io::Error::other)?;
        (self.left, self.latest) = (left, self.latest + step);
        Ok(Some((self.latest, change)))
    }
}
