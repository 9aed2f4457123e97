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
    /// Also returns since when the lines have been off, if that is sure; or why the note can't be written. `has_run` is
    /// other evidence of a daemon in this boot. A board with no folder is simulated, and as new as the process.
    pub fn claim(folder: Option<&Path>, boot: &str, has_run: bool) -> (Self, Result<Option<Time>, String>) {
        let note =
            Self { path: folder.map(|folder| folder.join(NAME)), boot: boot.into(), off_since: Some(Time::ZERO) };
        let Some(path) = note.path.clone() else { return (note, Ok(Some(Time::ZERO))) };
        let (own_path, own_boot) = (path.clone(), note.boot.clone());
        let old = within("disk", DISK_TIMEOUT, move || mark_in_use(&own_path, &own_boot));
        let since = match old.unwrap_or_else(|| Err(io::ErrorKind::TimedOut.into())) {
            Ok(old) => Ok(off_since(old.as_deref(), boot, has_run)),
            Err(error) => Err(format!("{} can't be written ({error})", path.display())),
        };
        (note, since)
    }

    pub fn panel_ended(&mut self, off_since: Option<Time>) {
        self.off_since = self.off_since.zip(off_since).map(|(others, own)| others.max(own));
    }

    /// For when every panel has ended. It also replaces a note that `claim` could not.
    pub fn release(&self) {
        if let Some(path) = self.path.clone() {
            let time = self.off_since.map(|since| format!(" {}\n", since.as_nanos()));
            let text = self.boot.clone() + &time.unwrap_or_default();
            within("disk", DISK_TIMEOUT, move || fs::write(path, text));
        }
    }
}

/// A note that is cut short or damaged may be this boot's, so it says that the lines are in use.
fn off_since(note: Option<&str>, boot: &str, has_run: bool) -> Option<Time> {
    let is_boot_id = |id: &str| id.len() == boot.len() && id.chars().all(|it| it.is_ascii_hexdigit() || it == '-');
    match note.map(|note| note.split_once(' ').unwrap_or((note, ""))) {
        Some((id, time)) if id == boot => time.strip_suffix('\n')?.parse().ok().map(Time::from_nanos),
        Some((id, _)) if !is_boot_id(id) => None,
        _ => (!has_run).then_some(Time::ZERO),
    }
}

/// Returns the old note, if there was one; an empty one if it can't be read.
fn mark_in_use(path: &Path, boot: &str) -> io::Result<Option<String>> {
    let old = match fs::read_to_string(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        read => Some(read.unwrap_or_default()),
    };
    let marked =
        if boot.is_empty() { Err(io::Error::other("the kernel has no boot id")) } else { fs::write(path, boot) };
    // Whatever it says is about to be untrue.
    marked.map(|()| old).inspect_err(|_| drop(fs::remove_file(path)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_note_is_believed() {
        let read = |note| off_since(note, "aa-1", false).map(|time| time.as_nanos());
        assert_eq!([None, Some("bb-2"), Some("bb-2 9\n"), Some("aa-1 12\n")].map(read), [0, 0, 0, 12].map(Some));
        assert_eq!(["", "aa", "aa-1", "aa-1 1", "aa-1 \n", "damaged", "\0\0\0\0"].map(Some).map(read), [None; 7]);
        assert_eq!([None, Some("bb-2 9\n")].map(|note| off_since(note, "aa-1", true)), [None; 2]);
    }
}
