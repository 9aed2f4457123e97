//! Virtual time, what is to happen in it, and the judge who watches.

use std::collections::{BTreeMap, VecDeque};
use std::sync::LazyLock;

use fastrand::Rng;

use super::judge::{Judge, Verdict, When};
use super::seen::{Seen, Upheaval};
use super::site::{SECOND, Site};

/// How many lines before a failure are shown.
static TRACE_LENGTH: LazyLock<usize> =
    LazyLock::new(|| std::env::var("TRACE").ok().and_then(|lines| lines.parse().ok()).unwrap_or(120));

/// What stands behind the wall clock.
#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    Battery,
    /// Nothing: it went on from the time of the last shutdown.
    Stale,
    Synchronised,
}

pub struct Agenda<T> {
    /// Microseconds since the life began.
    pub now: u64,
    /// What the wall clock is ahead of that.
    pub date_offset: i64,
    pub clock: Clock,
    pub rng: Rng,
    coming: BTreeMap<(u64, u64), T>,
    planned: u64,
    judge: Judge,
    /// The first broken promise.
    pub verdict: Verdict,
    /// Kept only when a failure is played again.
    trace: Option<VecDeque<String>>,
}

impl<T> Agenda<T> {
    pub fn new(site: &Site, rng: Rng, traced: bool) -> Self {
        let (judge, trace) = (Judge::new(site), traced.then(VecDeque::new));
        Self {
            now: 0,
            date_offset: 0,
            clock: Clock::Battery,
            rng,
            coming: BTreeMap::new(),
            planned: 0,
            judge,
            verdict: Ok(()),
            trace,
        }
    }

    pub fn date(&self) -> u64 {
        self.now.saturating_add_signed(self.date_offset)
    }

    /// To the judge, a stale clock is as good as one that reads 1970.
    pub fn when(&self) -> When {
        When { time: self.now, date: if self.clock == Clock::Stale { 0 } else { self.date() } }
    }

    /// Things that are planned for one instant happen in the order of their planning.
    pub fn plan(&mut self, delay: u64, what: T) {
        self.planned += 1;
        self.coming.insert((self.now + delay, self.planned), what);
    }

    pub fn next_time(&self) -> Option<u64> {
        self.coming.first_key_value().map(|((time, _), _)| *time)
    }

    pub fn take_next(&mut self) -> Option<T> {
        self.coming.pop_first().map(|(_, what)| what)
    }

    /// Takes out what will no longer happen.
    pub fn cancel(&mut self, mut which: impl FnMut(&T) -> bool) -> Vec<T> {
        self.coming.extract_if(.., |_, what| which(what)).map(|(_, what)| what).collect()
    }

    pub fn advance(&mut self, time: u64) {
        if time > self.now && self.verdict.is_ok() {
            self.now = time;
            self.verdict = self.judge.advance(self.when());
        }
    }

    pub fn see(&mut self, panel: usize, seen: Seen) {
        if !matches!(seen, Seen::Settled { .. } | Seen::Temperature(_)) {
            self.note(|| match &seen {
                Seen::Told(told) => {
                    format!("p{panel} is {}: {}; faults {:?}; {}", told.state, told.reason, told.faults, told.next)
                }
                Seen::Logged { message, .. } => format!("p{panel} logs: {message}"),
                seen => format!("p{panel} {seen:?}"),
            });
        }
        if self.verdict.is_ok() {
            self.verdict = self.judge.see(self.when(), panel, &seen).map_err(|broken| format!("p{panel}: {broken}"));
        }
    }

    pub fn upheaval(&mut self, upheaval: Upheaval) {
        self.note(|| format!("{upheaval:?}"));
        self.judge.upheaval(self.when(), upheaval);
    }

    /// A run of like lines leaves its last, so that a fade or a sensor doesn't push the cause out.
    pub fn note(&mut self, line: impl FnOnce() -> String) {
        let Some(trace) = self.trace.as_mut().filter(|_| self.verdict.is_ok()) else { return };
        let line = format!("{:>10}.{:06}  {}", self.now / SECOND, self.now % SECOND, line());
        let shape = |line: &str| line.trim_start().replace(|c: char| c.is_ascii_digit(), "");
        if let Some(like) = trace.iter().rev().take(6).position(|old| shape(old) == shape(&line) && is_routine(old)) {
            trace.remove(trace.len() - 1 - like);
        }
        trace.push_back(line);
        trace.drain(..trace.len().saturating_sub(*TRACE_LENGTH));
    }

    pub fn trace(&self) -> String {
        self.trace.iter().flatten().map(|line| format!("{line}\n")).collect()
    }
}

fn is_routine(line: &str) -> bool {
    ["Duty", "Dim(Some", "Show(", "Claim(Need)", "Heard", " is ", "Looked", "Answered"]
        .iter()
        .any(|word| line.contains(word))
}
