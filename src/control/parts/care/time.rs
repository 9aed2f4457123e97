//! The wall clock, for a panel with a schedule or a wash.
//!
//! The panel sleeps on the monotonic clock until the next change. The two clocks part only when the wall clock is set
//! or the machine wakes from suspend, and the panel is told of both.

use jiff::Timestamp;

use crate::care::{Clock, Outlook};
use crate::config::Panel;
use crate::control::action::Action;
use crate::control::event::Now;
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::outbox::Outbox;
use crate::sequence::Time;

#[derive(Default)]
pub struct Timekeeping {
    outlook: Outlook,
    /// The time that the outlook is from, unless it must be made anew.
    made: Option<Timestamp>,
    clock: Clock,
    /// It lags, since the clock moves at every step and the disk must not.
    saved_clock: Clock,
    watching: bool,
}

impl Timekeeping {
    pub fn new(mut clock: Clock, new_boot: bool) -> Self {
        if new_boot {
            clock.booted();
        }
        Self { clock, saved_clock: clock, ..Self::default() }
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
    pub fn step(&mut self, config: &Panel, Now { date, .. }: Now, out: &mut Outbox) -> bool {
        let needed = config.care.schedule.is_some() || config.care.wash.is_some();
        if std::mem::replace(&mut self.watching, needed) != needed {
            out.act(Action::WatchClock(needed));
            (self.outlook, self.made) = Default::default();
        }
        if !needed {
            return false;
        }
        let (doubted, was_doubted) = (!self.clock.believes(date), self.outlook.doubted);
        let current =
            self.made.is_some_and(|made| made <= date) && self.outlook.next_change().is_none_or(|at| date < at);
        if current && doubted == was_doubted {
            return false;
        }
        if doubted && !was_doubted {
            let message =
                format!("the clock reads {date:.0}, which is in the past; the schedule waits until it is set");
            out.say(Kind::CLOCK_UNSET, &message);
        }
        self.outlook = if doubted { Outlook::doubting(&config.care) } else { Outlook::at(&config.care, date) };
        self.made = Some(date);
        true
    }

    pub fn deadline(&self, now: Now) -> Option<Time> {
        self.outlook.next_change().map(|at| now.time + at.duration_since(now.date).unsigned_abs())
    }
}
