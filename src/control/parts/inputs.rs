//! The inputs while the panel runs. DET, HTPDN and LOCKN are healthy when low, and a profile's own when high.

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

#[derive(Default)]
pub struct Inputs {
    watches: BTreeMap<Role, Debounce>,
    reading: Option<Role>,
    chatter_told: BTreeMap<Role, Time>,
    /// An input that answers the signal has tripped under the one that has run since this time. It is blamed if that
    /// signal still runs.
    suspect: Option<(Role, Time)>,
}

impl Inputs {
    pub fn changed(&mut self, role: Role, high: bool, at: Time, pass: &mut Pass) {
        let chatters = self.watches.get_mut(&role).is_some_and(|watch| watch.changed(is_bad(role, high), at));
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
        self.watches.values_mut().filter(|watch| watch.is_tripped()).for_each(|watch| watch.watch(None));
        self.suspect = None;
    }

    /// Returns true if the signal must be looked at before the link is blamed. `own` is as for `step`.
    pub fn was_read(&mut self, ending: &Ending, own: &[(Role, Option<Duration>)], pass: &mut Pass) -> bool {
        let (Some(role), Ok(Outcome::Level(high))) = (self.reading.take(), ending) else { return false };
        match role {
            _ if !self.watches.entry(role).or_default().read(is_bad(role, *high), pass.now()) => {}
            Role::Det => det_tripped(pass),
            _ if role == Role::Lockn
                || own.iter().any(|(own, input_timeout)| *own == role && input_timeout.is_some()) =>
            {
                self.suspect = Some((role, pass.facts.signal.changed.1));
                return true;
            }
            _ => link_failed(role, pass),
        }
        false
    }

    /// `own` are the profile's inputs that should be high now, each with how long it may take if it answers the signal.
    pub fn step(&mut self, own: &[(Role, Option<Duration>)], pass: &mut Pass) {
        let (facts, now, settings) = (pass.facts, pass.now(), &pass.config().faults);
        if let Some((role, since)) = self.suspect.take_if(|_| facts.signal.sure || !facts.screen_works())
            && facts.signal.good
            && facts.signal.changed.1 == since
        {
            link_failed(role, pass);
        }
        let readable = facts.may_drive() && facts.devices.lines == Health::Working;
        let linked = facts.has_good_signal().then_some(now);
        self.watches.retain(|role, _| pass.setup.has_line(*role));
        for &role in pass.config().gpio.keys().filter(|role| role.is_input()) {
            let from = match (role, own.iter().find(|(standing, _)| *standing == role)) {
                (Role::Det, _) => facts.power.lit.then_some(now + settings.settle),
                (Role::Htpdn | Role::Lockn, _) => linked,
                // A signal that a player has restarted has to be answered anew.
                (_, Some((_, Some(input_timeout)))) => {
                    linked.map(|now| now.max(facts.signal.changed.1 + settings.link_timeout.max(*input_timeout)))
                }
                (_, standing) => standing.map(|_| now),
            };
            let watch = self.watches.entry(role).or_default();
            watch.watch(from.filter(|_| readable));
            let due = watch.next_reading(settings.debounce).is_some_and(|time| facts.has_reached(time));
            if due && self.reading.is_none() {
                self.reading = Some(role);
                pass.out.call(Caller::Inputs, Call::ReadLine(role));
            }
        }
        self.review_backlight(pass);
    }

    fn det_healthy_since(&self) -> Option<Time> {
        self.watches.get(&Role::Det)?.healthy_since()
    }

    fn review_backlight(&mut self, pass: &mut Pass) {
        let Some(hold @ (Hold::Retrying | Hold::Reported)) = pass.faults.hold(Code::Backlight) else { return };
        let quiet_for = if hold == Hold::Reported { REPORT_ENDS_AFTER } else { Duration::ZERO };
        let quiet = self.det_healthy_since().is_some_and(|since| pass.facts.has_reached(since + quiet_for));
        // A reload may have taken DET away, or have made its policy stricter.
        if quiet || !pass.setup.has_line(Role::Det) {
            pass.clear(Code::Backlight);
        } else if hold == Hold::Reported && self.watches.get(&Role::Det).is_some_and(Debounce::is_tripped) {
            det_tripped(pass);
        }
    }

    pub fn deadline(&self, facts: &Facts, setup: &Setup, faults: &Faults) -> Option<Time> {
        let readings = self.watches.values().map(|watch| watch.next_reading(setup.panel.faults.debounce));
        let reported = faults.hold(Code::Backlight) == Some(Hold::Reported);
        let report_ends = self.det_healthy_since().filter(|_| reported).map(|since| since + REPORT_ENDS_AFTER);
        facts.next(readings.chain([report_ends]))
    }
}

fn is_bad(role: Role, high: bool) -> bool {
    high != matches!(role, Role::Own(_))
}

fn link_failed(role: Role, pass: &mut Pass) {
    let message = match role {
        Role::Htpdn => "HTPDN went high: the panel has lost power or its cable".into(),
        Role::Lockn => "LOCKN went high: the panel has lost the link".into(),
        _ => format!("{} went low: the panel no longer answers; check its cable and its supply", role.name()),
    };
    pass.fail(Code::Link, message);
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
