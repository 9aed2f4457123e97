//! The note behind `off_since_boot`: whether a daemon has had the lines since the machine started, and since when they
//! have been off.
//!
//! The state file is written late, so it can't say that. This note says "in use" before any line moves, and gets a time
//! only when all are down in order, whether or not this configuration has the key. It matters only until the next boot, so it is never synced.

use std::fs;
use std::path::{Path, PathBuf};

use crate::sequence::Time;

/// It holds the kernel's boot id, and after an orderly stop the nanoseconds on the monotonic clock.
const NAME: &str = "off-since";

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
        let old = fs::read_to_string(&path).unwrap_or_default();
        if boot.is_empty() || fs::write(&path, boot).is_err() {
            // Whatever it says is about to be untrue.
            let _ = fs::remove_file(&path);
            return (note, None);
        }
        note.path = Some(path);
        match old.strip_prefix(boot) {
            Some(time) => (note, time.trim().parse().ok().map(Time::from_nanos)),
            None => (note, (!has_run).then_some(Time::ZERO)),
        }
    }

    pub fn panel_ended(&mut self, off_since: Option<Time>) {
        self.off_since = self.off_since.zip(off_since).map(|(others, own)| others.max(own));
    }

    /// For when every panel has ended. If this write fails, the next daemon waits the whole off time.
    pub fn release(&self) {
        if let Some((path, since)) = self.path.as_ref().zip(self.off_since) {
            let _ = fs::write(path, format!("{} {}\n", self.boot, since.as_nanos()));
        }
    }
}
