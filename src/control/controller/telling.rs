//! What a panel tells of itself: its state, why it is so and what comes next; and what it leaves to the next process.

use super::{Controller, Parts, Tenure};
use crate::control::action::Action;
use crate::control::code::{Code, Fault, Hold};
use crate::control::facts::Blanked;
use crate::control::faults::outlook;
use crate::control::log::Kind;
use crate::control::parts::screen::{Card, blanking};
use crate::control::parts::sleep;
use crate::control::pass::Pass;
use crate::control::refusal::{Error, Refusal};
use crate::control::setup::Setup;
use crate::control::status::{State, Status};
use crate::sequence::Level;

pub const AWAITS_OTHERS: &str = "it goes on when the other panels that the reload changes have powered down";

/// A fault's cause, and what follows.
pub fn explain(code: Code, fault: &Fault, card: &Card, setup: &Setup) -> String {
    let holder = card.holder().filter(|_| code == Code::Signal).map(|holder| format!("{holder} holds the screen"));
    let more = holder.or_else(|| outlook(fault.hold, &setup.panel.faults.retries));
    more.map_or_else(|| fault.message.clone(), |more| format!("{}; {more}", fault.message))
}

impl Parts {
    /// Why a request that needs the signal should not wait for it.
    pub(super) fn no_signal_to_come(&self, pass: &Pass) -> Option<Refusal> {
        let facts = pass.facts;
        if facts.is_asleep() {
            return Some(Error::Busy.because(blanking::REASON));
        }
        if facts.wanted() < facts.power.lowest_powered {
            return Some(Error::NotPowered.because("the panel is not powered"));
        }
        let (code, fault) = pass.faults.blocking(facts)?;
        let cause = explain(code, fault, &self.card, pass.setup);
        if facts.heading() == Level::Off {
            Some(Error::NotPowered.because(format!("the panel is not powered: fault {}: {cause}", code.name())))
        } else {
            let in_the_way = pass.faults.get(Code::Busy).is_some() && !facts.has_good_signal();
            (in_the_way || facts.is_mending_stuck()).then(|| Error::Busy.because(cause))
        }
    }
}

/// A reason often begins with the state, or with a power that a dark panel's state implies.
fn announcement(state: State, reason: &str) -> String {
    match (reason.starts_with(state.name()), reason.split_once("; ")) {
        (true, _) => format!("now {reason}"),
        (_, Some((power, rest))) if state == State::Dark && power.starts_with("on") => format!("now dark: {rest}"),
        _ => format!("now {}: {reason}", state.name()),
    }
}

impl Controller {
    pub(super) fn remember(&mut self) {
        let mut carried = self.parts.care.carried();
        carried.saved.vcom = self.parts.vcom.saved();
        carried.sleeping = self.facts.sleeping;
        carried.blanked = self.facts.blanked != Blanked::No;
        carried.up = self.parts.power.unheld();
        self.faults.carry(&mut carried);
        let before = self.told.carried.as_ref();
        if before.is_none_or(|before| before.saved != carried.saved) {
            self.out.act(Action::Save(Box::new(carried.saved.clone())));
        }
        if before != Some(&carried) {
            self.out.act(Action::Carry(Box::new(carried.clone())));
            self.told.carried = Some(carried);
        }
    }

    pub(super) fn publish(&mut self) {
        let Self { facts, parts, setup, .. } = &*self;
        let (config, state) = (&setup.panel, self.state());
        let (reason, next) = self.reason_and_next(state);
        let mut status = Status {
            state,
            reason,
            next,
            model: config.profile.model.clone(),
            mode: parts.sight.mode().filter(|_| facts.has_data()).unwrap_or(config.mode),
            frame_rate: parts.sight.frame_rate().filter(|_| facts.has_data()),
            faults: self.faults.iter().map(|(code, _)| code).collect(),
            backlight: facts.aim.backlight,
            brightness: facts.aim.brightness.get(),
            screen_free: facts.card.free,
            care: parts.care.status(config),
            vcom: parts.vcom.status(config),
            picture: parts.picture.status(),
            content: parts.content.status(config.care.content.as_ref()),
            output: (parts.card.name().into(), config.drm.connector.clone()),
        };
        status.care.warnings.extend(parts.content.warnings());
        status.care.should_be_lit &= !facts.sleeping && !facts.is_asleep();
        let before = self.told.status.as_ref();
        if before.is_none_or(|before| before.state != state) && matches!(state, State::Off | State::Dark | State::On) {
            self.out.say(Kind::STATE, &announcement(state, &status.reason));
        }
        if before != Some(&status) {
            self.out.act(Action::Publish(Box::new(status.clone())));
            self.told.status = Some(status);
        }
    }

    fn state(&self) -> State {
        let (facts, wanted) = (&self.facts, self.facts.wanted());
        let unknown = !facts.devices.tried && self.told.status.as_ref().is_none_or(|it| it.state != State::Off);
        match wanted {
            _ if self.faults.blocking(facts).is_some() => State::Fault,
            _ if unknown => State::Starting,
            Level::Off if facts.rests_at(wanted) => State::Off,
            Level::Off => State::Stopping,
            _ if facts.power.dropping_data => State::Stopping,
            _ if facts.is_asleep() => State::Dark,
            Level::On if facts.rests_at(wanted) => State::On,
            _ if facts.rests_at(wanted) => State::Dark,
            _ => State::Starting,
        }
    }

    fn reason_and_next(&self, state: State) -> (String, String) {
        let Self { facts, parts, setup, .. } = self;
        let holder = parts
            .card
            .holder()
            .filter(|_| facts.blanked == Blanked::No && !matches!(state, State::On | State::Dark | State::Off));
        let awaited = holder.map(|holder| format!("goes on when {holder} lets go of the screen"));
        let awaited = awaited.or_else(|| parts.awaiting.next());
        if let Some((code, fault)) = self.faults.blocking(facts) {
            let next =
                outlook(fault.hold, &setup.panel.faults.retries).or(awaited).unwrap_or_else(|| match fault.hold {
                    Hold::Retrying => "it is being tried again".into(),
                    _ => "goes on by itself when the cause has gone".into(),
                });
            return (format!("fault {}: {}", code.name(), fault.message), next);
        }
        let (reason, awaits) = match parts.tenure {
            Tenure::Ending(why) => (why, None),
            Tenure::Releasing => ("its configuration has changed", None),
            Tenure::Released { .. } => ("its configuration has changed", Some(AWAITS_OTHERS)),
            _ if facts.sleeping => (sleep::REASON, Some(sleep::NEXT)),
            _ if facts.is_asleep() => (blanking::REASON, Some(blanking::NEXT)),
            _ => (parts.care.reason(), parts.power.awaits(facts, setup)),
        };
        let reason = match parts.card.withheld_by().filter(|_| facts.has_data()) {
            Some(panel) => {
                format!("{reason}; no player may run for now, as one sent a signal to panel \"{panel}\", which is off")
            }
            None => reason.into(),
        };
        (reason, awaited.unwrap_or_else(|| awaits.unwrap_or(parts.care.next()).into()))
    }
}
