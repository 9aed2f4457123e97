//! The note behind `off_since_boot`: whether a daemon has had the lines since the machine started, and since when they
//! have been off.
//!
//! The state file is written late, so it can't say that. This note says "in use" before any line moves, and gets a time
//! only when all are down in order, whether or not this configuration has the key. It matters only until the next boot,
//! so it is never synced.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use super::mailbox::within;
use crate::sequence::Time;

/// It holds the kernel's boot id, and after an orderly stop the nanoseconds on the monotonic clock.
const NAME: &str = "off-since";

/// Our choice: about an off time, which is all that the note can save. A stalled disk keeps no panel dark for longer.
const DISK_TIMEOUT: Duration = Duration::from_secs(1);

pub struct OffNote {
    path: Option<PathBuf>,
    boot: String,
    /// Of the panels that have ended.
    off_since: Option<Time>,
}

impl OffNote {
    /// Also returns since when the lines have been off, if that is sure. `has_run` is other evidence of a daemon in
    /// this boot. A board with no folder is simulated, and as new as the process.
    pub fn claim(folder: Option<&Path>, boot: &str, has_run: bool) -> (Self, Option<Time>) {
        let mut note = Self { path: None, boot: boot.into(), off_since: Some(Time::ZERO) };
        let Some(path) = folder.map(|folder| folder.join(NAME)) else { return (note, Some(Time::ZERO)) };
        let (own_path, own_boot) = (path.clone(), note.boot.clone());
        let Some(old) = within("disk", DISK_TIMEOUT, move || mark_in_use(&own_path, &own_boot)).and_then(Result::ok)
        else {
            return (note, None);
        };
        note.path = Some(path);
        let since = match old.as_deref().map(|old| (old, old.strip_prefix(boot))) {
            // A daemon was cut short as it wrote, in this boot or another.
            Some(("", _)) => None,
            Some((_, Some(time))) => time.trim().parse().ok().map(Time::from_nanos),
            _ => (!has_run).then_some(Time::ZERO),
        };
        (note, since)
    }

    pub fn panel_ended(&mut self, off_since: Option<Time>) {
        self.off_since = self.off_since.zip(off_since).map(|(others, own)| others.max(own));
    }

    /// For when every panel has ended. If this write fails, the next daemon waits the whole off time.
    pub fn release(&self) {
        if let Some((path, since)) = self.path.clone().zip(self.off_since) {
            let text = format!("{} {}\n", self.boot, since.as_nanos());
            within("disk", DISK_TIMEOUT, move || fs::write(path, text));
        }
    }
}

/// Returns the old note, if there was one; an empty one if it can't be read.
fn mark_in_use(path: &Path, boot: &str) -> io::Result<Option<String>> {
    let old = match fs::read_to_string(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        read => Some(read.unwrap_or_default()),
    };
    let marked = if boot.is_empty() { Err(io::ErrorKind::Unsupported.into()) } else { fs::write(path, boot) };
    // Whatever it says is about to be untrue.
    marked.map(|()| old).inspect_err(|_| drop(fs::remove_file(path)))
}
