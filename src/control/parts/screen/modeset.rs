//! The daemon's own mode-sets: starting the signal, mending one that a player left wrong, and stopping it.
//!
//! The kernel's console sets its mode without being master, also between a mode-set of ours and its reading back. So a
//! wrong reading is tried again, and only one that keeps coming is the driver's fault.

use std::time::Duration;

use crate::control::call::{Call, Failed};
use crate::control::facts::{Facts, Falls};
use crate::control::history::Topic;
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::profile::Mode;
use crate::sequence::{Level, Time};

/// Our choices: together far longer than a switch of terminal takes.
const TRIES: u32 = 5;
const PAUSE: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct ModeSet {
    /// Whether the call under way starts the signal.
    starting: bool,
    /// The signal has been stopped, and has not run since. One that a player put to sleep still holds its buffers.
    stopped: bool,
    /// How many readings in a row were wrong, and when the last was.
    wrong: Option<(u32, Time)>,
}

impl ModeSet {
    pub fn is_trying_again(&self) -> bool {
        self.wrong.is_some()
    }

    pub fn is_starting(&self, pass: &Pass) -> bool {
        self.starting && pass.out.is_calling_for(Caller::ModeSet)
    }

    pub fn has_stopped(&self, facts: &Facts) -> bool {
        self.stopped && facts.signal.sure && !facts.signal.runs
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        let allowed_from = facts.power.data_allowed_from.filter(|_| facts.is_broken());
        facts.next([self.wrong.map(|(_, at)| at + PAUSE), allowed_from])
    }

    pub fn step(&mut self, pass: &mut Pass) {
        let facts = pass.facts;
        self.stopped &= !facts.signal.runs;
        let mending = facts.keeps_data() && facts.heading() > Level::Off && facts.power.data_allowed_from.is_some();
        let start = (facts.link_wants == Some(true) || mending) && !facts.signal.good;
        // After a fall that failed the panel may still be lit, and a look at its lines is about to tell.
        let may_be_lit = facts.power.falls == Falls::Failed && facts.devices.occupied;
        let stop = (facts.link_wants == Some(false) || (facts.has_stray_signal() && !may_be_lit)) && !self.stopped;
        let pending = start || stop || !facts.signal.sure || facts.power.data_move.is_some() || facts.is_broken();
        if !pending || !facts.card.ours {
            self.wrong = None;
        } else if (start || stop) && facts.signal.sure && pass.screen_is_ready() && self.deadline(facts).is_none() {
            (self.starting, self.stopped) = (start, false);
            // No rule awaits the stop of a signal that goes to an unpowered panel, so that may take longer.
            let prepare = facts.has_stray_signal() && facts.heading() > Level::Off;
            pass.out.call(Caller::ModeSet, if start { Call::StartSignal } else { Call::StopSignal { prepare } });
        }
    }

    /// Fails once the driver is to blame.
    pub fn read_back(&mut self, signal: Option<Mode>, pass: &mut Pass) -> Result<(), Failed> {
        let asked = pass.config().mode;
        let cause = match (self.starting, signal.map(|mode| (mode, pass.config().profile.admits(&mode)))) {
            (true, Some((mode, Err(range)))) => format!("the driver set {mode} instead of {asked}: {range}"),
            (true, None) => format!("the driver took the mode {asked}, but sends nothing"),
            (false, Some((mode, _))) => format!("the driver was told to stop the signal, but still sends {mode}"),
            (true, Some(_)) | (false, None) => {
                if self.starting && pass.facts.keeps_data() {
                    pass.out.record(Topic::Note, "restored", "the panel's mode is set again");
                }
                (self.stopped, self.wrong) = (!self.starting, None);
                return Ok(());
            }
        };
        let count = self.wrong.map_or(1, |(count, _)| count + 1);
        self.wrong = (count < TRIES).then_some((count, pass.now()));
        self.wrong.map(drop).ok_or(Failed(cause))
    }
}
