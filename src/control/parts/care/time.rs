//! The wall clock, for a panel with a schedule or a wash.
//!
//! The panel sleeps on the monotonic clock until the next change. The two clocks part only when the wall clock is set
//! or the machine wakes from suspend, and the panel is told of both.

use std::time::Duration;

use jiff::Timestamp;

use crate::care::{Clock, HardwareClock, Outlook, Witnesses};
use crate::config::Panel;
use crate::control::action::Action;
use crate::control::event::Now;
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::outbox::Outbox;
use crate::sequence::Time;

/// Our choice. The kernel tells nobody when a clock comes to be synchronised without a step.
const LOOK_AGAIN: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Timekeeping {
    outlook: Outlook,
    /// The time that the outlook is from, unless it must be made anew.
    made: Option<Timestamp>,
    clock: Clock,
    /// It lags, since the clock moves at every step and the disk must not.
    saved_clock: Clock,
    hardware: Option<HardwareClock>,
    watching: bool,
}

impl Timekeeping {
    pub fn new(clock: Clock, hardware: Option<HardwareClock>) -> Self {
        Self { clock, saved_clock: clock, hardware, ..Self::default() }
    }

    pub fn outlook(&self) -> &Outlook {
        &self.outlook
    }

    pub fn saved_clock(&self) -> Clock {
        self.saved_clock
    }

    pub fn save_clock(&mut self) {
        self.saved_clock = self.clock;
    }

    pub fn forget_outlook(&mut self) {
        self.made = None;
    }

    pub fn clock_was_set(&mut self, out: &mut Outbox) {
        self.clock.was_set();
        out.record(Topic::Note, "clock", "the clock was set");
    }

    /// Says whether the outlook is a new one.
    pub fn step(&mut self, config: &Panel, Now { date, time, synchronised }: Now, out: &mut Outbox) -> bool {
        let needed = config.care.zone().is_some();
        if std::mem::replace(&mut self.watching, needed) != needed {
            out.act(Action::WatchClock(needed));
            (self.outlook, self.made) = Default::default();
        }
        if !needed {
            return false;
        }
        let witnesses = Witnesses { site: config.care.trust_clock, synchronised, hardware: self.hardware };
        let doubt = self.clock.doubt(date, time, witnesses);
        let current =
            self.made.is_some_and(|made| made <= date) && self.outlook.next_change().is_none_or(|at| date < at);
        if doubt != self.outlook.doubt {
            self.save_clock();
            if let Some(words) = doubt.map(|doubt| doubt.words()) {
                let remedy = "the schedule waits until it is set, or the site says trust_clock = true";
                out.say(Kind::CLOCK_UNSET, &format!("the clock reads {date:.0}, which {words}; {remedy}"));
            }
        } else if current {
            return false;
        }
        self.outlook = doubt.map_or_else(|| Outlook::at(&config.care, date), |it| Outlook::doubting(&config.care, it));
        self.made = Some(date);
        true
    }

    pub fn deadline(&self, now: Now) -> Option<Time> {
        let change = self.outlook.next_change().map(|at| at.duration_since(now.date).unsigned_abs());
        change.or(self.outlook.doubt.map(|_| LOOK_AGAIN)).map(|wait| now.time + wait)
    }
}
