//! DET, HTPDN and LOCKN while the panel runs. Each is healthy when low.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Ending;
use super::debounce::Debounce;
use crate::config::{DetPolicy, Role};
use crate::control::call::{Call, Outcome};
use crate::control::code::{Code, Hold};
use crate::control::facts::{Facts, Health};
use crate::control::faults::Faults;
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::control::setup::Setup;
use crate::sequence::Time;

/// Our choices: how seldom chatter is told, and how long DET must be low to end a fault that is only reported.
const CHATTER_TOLD_EVERY: Duration = Duration::from_secs(3600);
const REPORT_ENDS_AFTER: Duration = Duration::from_secs(10);

const INPUTS: [Role; 3] = [Role::Det, Role::Htpdn, Role::Lockn];

#[derive(Default)]
pub struct Inputs {
    /// In the order of `INPUTS`.
    watches: [Debounce; 3],
    reading: Option<usize>,
    chatter_told: BTreeMap<Role, Time>,
    /// LOCKN has tripped under the signal that has run since this time. It is blamed if that signal still runs.
    suspect: Option<Time>,
}

impl Inputs {
    pub fn changed(&mut self, role: Role, high: bool, at: Time, pass: &mut Pass) {
        let watch = INPUTS.iter().position(|input| *input == role).map(|index| &mut self.watches[index]);
        let chatters = watch.is_some_and(|watch| watch.changed(high, at));
        if chatters && self.chatter_told.get(&role).is_none_or(|told| at > *told + CHATTER_TOLD_EVERY) {
            self.chatter_told.insert(role, at);
            let message =
                format!("{} chatters in pulses too short to be a fault; check its wire", role.name().to_uppercase());
            pass.out.record(Topic::Note, "chatter", &message);
            pass.out.say(Kind::CHATTER, &message);
        }
    }

    /// An input that has tripped is judged anew. The other watches run on, so that no request can blind them.
    pub fn rearm(&mut self) {
        self.watches.iter_mut().filter(|watch| watch.is_tripped()).for_each(|watch| watch.watch(None));
        self.suspect = None;
    }

    /// Returns true if the signal must be looked at before the link is blamed.
    pub fn was_read(&mut self, ending: &Ending, pass: &mut Pass) -> bool {
        let (Some(index), Ok(Outcome::Level(high))) = (self.reading.take(), ending) else { return false };
        match INPUTS[index] {
            _ if !self.watches[index].read(*high, pass.now()) => {}
            Role::Det => det_tripped(pass),
            Role::Htpdn => pass.fail(Code::Link, "HTPDN went high: the panel has lost power or its cable".into()),
            _ => {
                self.suspect = Some(pass.facts.signal.changed.1);
                return true;
            }
        }
        false
    }

    pub fn step(&mut self, pass: &mut Pass) {
        let (facts, now, settings) = (pass.facts, pass.now(), &pass.config().faults);
        if let Some(since) = self.suspect.take_if(|_| facts.signal.sure || !facts.screen_works())
            && facts.signal.good
            && facts.signal.changed.1 == since
        {
            pass.fail(Code::Link, "LOCKN went high: the panel has lost the link".into());
        }
        let readable = facts.may_drive() && facts.devices.lines == Health::Working;
        let linked = facts.has_good_signal().then_some(now);
        for (index, from) in [facts.power.lit.then_some(now + settings.settle), linked, linked].into_iter().enumerate()
        {
            let watch = &mut self.watches[index];
            watch.watch(from.filter(|_| readable && pass.setup.has_line(INPUTS[index])));
            let due = watch.next_reading(settings.debounce).is_some_and(|time| facts.has_reached(time));
            if due && self.reading.is_none() {
                self.reading = Some(index);
                pass.out.call(Caller::Inputs, Call::ReadLine(INPUTS[index]));
            }
        }
        self.review_backlight(pass);
    }

    fn review_backlight(&mut self, pass: &mut Pass) {
        let Some(hold @ (Hold::Retrying | Hold::Reported)) = pass.faults.hold(Code::Backlight) else { return };
        let det = &self.watches[0];
        let quiet_for = if hold == Hold::Reported { REPORT_ENDS_AFTER } else { Duration::ZERO };
        let quiet = det.healthy_since().is_some_and(|since| pass.facts.has_reached(since + quiet_for));
        // A reload may have taken DET away, or have made its policy stricter.
        if quiet || !pass.setup.has_line(Role::Det) {
            pass.clear(Code::Backlight);
        } else if hold == Hold::Reported && det.is_tripped() {
            det_tripped(pass);
        }
    }

    pub fn deadline(&self, facts: &Facts, setup: &Setup, faults: &Faults) -> Option<Time> {
        let readings = self.watches.iter().map(|watch| watch.next_reading(setup.panel.faults.debounce));
        let reported = faults.hold(Code::Backlight) == Some(Hold::Reported);
        let report_ends = self.watches[0].healthy_since().filter(|_| reported).map(|since| since + REPORT_ENDS_AFTER);
        facts.next(readings.chain([report_ends]))
    }
}

fn det_tripped(pass: &mut Pass) {
    let message = "DET is high: the backlight reports a failure, or its wire is cut".into();
    match pass.config().faults.det {
        // It may still glow for a moment under a fault that holds it down, and that fault stays.
        _ if pass.faults.hold(Code::Backlight).is_some_and(Hold::holds_down) => {}
        DetPolicy::Retry => pass.fail(Code::Backlight, message),
        DetPolicy::Latch => pass.hold(Code::Backlight, message, Hold::Latched),
        DetPolicy::Report => pass.hold(Code::Backlight, message, Hold::Reported),
    }
}
