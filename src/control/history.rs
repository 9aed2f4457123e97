//! The last edges, requests and faults: enough to explain a failure after the fact.

use std::collections::VecDeque;

use super::event::Now;
use crate::format::plain;

const LENGTH: usize = 256;

/// Microseconds since 1970, microseconds on the monotonic clock, its kind, its name (`vdd.on`, `PowerOn`,
/// `backlight`), and a detail (an edge's rule).
pub type HistoryEntry = (u64, u64, String, String, String);

#[derive(Clone, Copy, PartialEq)]
pub enum Topic {
    Edge,
    Request,
    Fault,
    Cleared,
    Note,
}

#[derive(Default)]
pub struct History(VecDeque<(Now, Topic, String, String)>);

impl History {
    pub fn record(&mut self, now: Now, topic: Topic, name: &str, detail: &str) {
        // A run of like requests leaves its last, so that a script that dims all day doesn't push a fault out.
        if topic == Topic::Request && self.0.back().is_some_and(|last| last.1 == topic && last.2 == name) {
            self.0.pop_back();
        } else if self.0.len() == LENGTH {
            self.0.pop_front();
        }
        self.0.push_back((now, topic, name.into(), plain(detail)));
    }

    pub fn entries(&self) -> Vec<HistoryEntry> {
        let entry = |(now, topic, name, detail): &(Now, Topic, String, String)| {
            let kind = ["edge", "request", "fault", "cleared", "note"][*topic as usize];
            let date = now.date.as_microsecond().try_into().unwrap_or_default();
            (date, now.time.as_micros() as u64, kind.into(), name.clone(), detail.clone())
        };
        self.0.iter().map(entry).collect()
    }
}
