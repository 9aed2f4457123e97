//! From one channel's levels to its signal's edges.
//!
//! A channel that toggles is on: PWM, a pixel clock, a rail that chatters through the analyser's threshold. Whether a
//! low is a pause or the end shows only later, so an edge is told late, with its own time.

use super::recording::{Level, Nanos};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    /// `slack` is how much later it may have been: a signal that toggled can have stopped at any time up to the pulse
    /// that never came.
    Edge {
        on: bool,
        slack: Nanos,
    },
    /// The signal is so, and the recording doesn't show since when.
    Found {
        on: bool,
    },
    Lost,
}

/// How long a toggling channel may stay low: three of its own periods, within these bounds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pace {
    pub shortest: Nanos,
    pub longest: Nanos,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// High or toggling is on.
    Line,
    /// Only toggling is on, since a bus idles high.
    Bus,
    /// A bus if it starts high, else a line.
    Either,
}

#[derive(Debug, Clone, Copy)]
enum State {
    Unknown,
    /// Low from the first sample on, which may be the middle of a period.
    Start {
        since: Nanos,
    },
    /// The first pulse after `Start`. The period that it begins tells what the start was.
    FirstPulse {
        since: Nanos,
        rose: Nanos,
        fell: Option<Nanos>,
    },
    Off,
    /// `low` is the length of the pause before, or 0.
    High {
        rose: Nanos,
        low: Nanos,
    },
    /// `high` is the length of the pulse before, if it was short.
    Low {
        fell: Nanos,
        high: Option<Nanos>,
        low: Nanos,
    },
    /// High again after a steady high and a short low: the start of toggling, or a drop-out.
    Dip {
        fell: Nanos,
        rose: Nanos,
    },
    Idle,
    /// One edge on a bus, which is no access: its pull-up may have got power.
    Stirred {
        at: Nanos,
    },
    Busy {
        last: Nanos,
    },
}

pub struct Activity {
    kind: Kind,
    pace: Pace,
    level: Level,
    state: State,
}

const ON: Change = Change::Edge { on: true, slack: 0 };
const OFF: Change = Change::Edge { on: false, slack: 0 };
const FOUND_OFF: Change = Change::Found { on: false };

impl Activity {
    pub fn new(kind: Kind, pace: Pace) -> Self {
        Self { kind, pace, level: Level::Unknown, state: State::Unknown }
    }

    pub fn level(&self) -> Level {
        self.level
    }

    /// The earliest time that a change which is still to be told can have.
    pub fn undecided(&self) -> Option<Nanos> {
        match self.state {
            State::Start { since } | State::FirstPulse { since, .. } => Some(since),
            State::Low { fell, .. } | State::Dip { fell, .. } => Some(fell),
            State::Stirred { at } | State::Busy { last: at } => Some(at),
            State::Unknown | State::Off | State::High { .. } | State::Idle => None,
        }
    }

    /// Takes a level that differs from the last.
    pub fn set(&mut self, now: Nanos, level: Level, tell: &mut impl FnMut(Nanos, Change)) {
        self.wait_until(now, tell);
        self.level = level;
        let high = level == Level::High;
        self.state = match self.state {
            _ if level == Level::Unknown => {
                self.end(tell);
                tell(now, Change::Lost);
                State::Unknown
            }
            State::Unknown if self.kind == Kind::Bus || self.kind == Kind::Either && high => {
                tell(now, FOUND_OFF);
                State::Idle
            }
            State::Unknown if high => {
                tell(now, Change::Found { on: true });
                State::High { rose: now, low: 0 }
            }
            State::Unknown => State::Start { since: now },
            State::Start { since } => State::FirstPulse { since, rose: now, fell: None },
            State::FirstPulse { since, rose, fell: None } => State::FirstPulse { since, rose, fell: Some(now) },
            State::FirstPulse { since, rose, fell: Some(fell) } => {
                if rose - since <= self.pause(now - rose) {
                    tell(rose, Change::Found { on: true });
                } else {
                    tell(since, FOUND_OFF);
                    tell(rose, ON);
                }
                State::High { rose: now, low: now - fell }
            }
            State::Off => {
                tell(now, ON);
                State::High { rose: now, low: 0 }
            }
            State::High { rose, .. } if now - rose > self.pace.longest => State::Low { fell: now, high: None, low: 0 },
            State::High { rose, low } => State::Low { fell: now, high: Some(now - rose), low },
            State::Low { fell, high: Some(_), .. } => State::High { rose: now, low: now - fell },
            State::Low { fell, high: None, .. } => State::Dip { fell, rose: now },
            State::Dip { fell, rose } => State::Low { fell: now, high: Some(now - rose), low: rose - fell },
            State::Idle => State::Stirred { at: now },
            State::Stirred { at } => {
                tell(at, ON);
                State::Busy { last: now }
            }
            State::Busy { .. } => State::Busy { last: now },
        };
    }

    /// Tells what is sure once the level has stood until `now`.
    pub fn wait_until(&mut self, now: Nanos, tell: &mut impl FnMut(Nanos, Change)) {
        let (since, limit) = match self.state {
            State::Low { fell, high: Some(high), low: low @ 1.. } => (fell, self.pause(high + low)),
            State::FirstPulse { rose, fell, .. } => (fell.unwrap_or(rose), self.pace.longest),
            State::Dip { rose, .. } => (rose, self.pace.longest),
            _ => (self.undecided().unwrap_or(now), self.pace.longest),
        };
        if now - since > limit {
            self.decide(tell);
        }
    }

    /// The recording shows no more of this channel. What was toggling just now has no edge.
    pub fn end(&mut self, tell: &mut impl FnMut(Nanos, Change)) {
        match self.state {
            State::Low { fell: last, low: 1.., .. } | State::Busy { last } => tell(last, Change::Lost),
            _ => self.decide(tell),
        }
        self.state = State::Unknown;
    }

    fn pause(&self, period: Nanos) -> Nanos {
        period.saturating_mul(3).max(self.pace.shortest).min(self.pace.longest)
    }

    /// Takes the channel as not toggling.
    fn decide(&mut self, tell: &mut impl FnMut(Nanos, Change)) {
        self.state = match self.state {
            State::Start { since } => {
                tell(since, FOUND_OFF);
                State::Off
            }
            State::FirstPulse { since, rose, fell } => {
                tell(since, FOUND_OFF);
                tell(rose, ON);
                fell.inspect(|fell| tell(*fell, OFF)).map_or(State::High { rose, low: 0 }, |_| State::Off)
            }
            State::Low { fell, low, .. } => {
                tell(fell, Change::Edge { on: false, slack: low });
                State::Off
            }
            State::Dip { fell, rose } => {
                tell(fell, OFF);
                tell(rose, ON);
                State::High { rose, low: 0 }
            }
            State::Stirred { .. } => State::Idle,
            State::Busy { last } => {
                tell(last, OFF);
                State::Idle
            }
            decided => decided,
        };
    }
}
