//! One panel's controller: it hands each event to the part that it concerns, and then lets the parts take turns.
//!
//! The parts come in a fixed order, a fault's reaction first. Whenever one changes a fact the round starts again, so
//! each always sees the truth, and the rounds end when nothing is left to do.

mod events;
mod requests;
mod telling;

use std::sync::Arc;
use std::time::Duration;

use super::action::{Action, Report};
use super::call::{Device, Failure};
use super::event::{Event, Now};
use super::facts::Facts;
use super::faults::Faults;
use super::memory::{Carried, Past};
use super::outbox::Outbox;
use super::parts::awaiting::{self, Awaiting};
use super::parts::care::Care;
use super::parts::content::Content;
use super::parts::devices::Devices;
use super::parts::inputs::Inputs;
use super::parts::light::Light;
use super::parts::limits::Limits;
use super::parts::link::{End, Link};
use super::parts::picture::Picture;
use super::parts::power::Power;
use super::parts::probation::Probation;
use super::parts::screen::blanking::Blanking;
use super::parts::screen::{Card, ModeSet, PLAYER_EXIT_TIMEOUT, Sight, Stray};
use super::parts::sleep::Sleep;
use super::parts::vcom::{Show, Vcom};
use super::parts::waiters::Waiters;
use super::parts::writing::Writing;
use super::pass::Pass;
use super::refusal::Error;
use super::setup::Setup;
use super::status::Status;
use crate::care::HardwareClock;
use crate::config::Role;
use crate::profile::Signal;
use crate::sequence::{Level, Time};

/// Our choice: how long a call may take while it holds up a fault's reaction, or the end of a panel that is down.
const SHORT_TIMEOUT: Duration = Duration::from_secs(3);

pub struct Controller {
    setup: Arc<Setup>,
    /// As of the last change.
    facts: Facts,
    faults: Faults,
    out: Outbox,
    parts: Parts,
    told: Told,
}

struct Parts {
    tenure: Tenure,
    /// A restart waits for a good moment.
    parking: bool,
    devices: Devices,
    inputs: Inputs,
    power: Power,
    link: Link,
    awaiting: Awaiting,
    writing: Writing,
    light: Light,
    sight: Sight,
    blanking: Blanking,
    card: Card,
    modeset: ModeSet,
    stray: Stray,
    picture: Picture,
    content: Content,
    vcom: Vcom,
    care: Care,
    waiters: Waiters,
    sleep: Sleep,
    probation: Probation,
    limits: Limits,
}

/// How long the panel stays this controller's.
#[derive(Clone, Copy, PartialEq)]
enum Tenure {
    Running,
    Releasing,
    Released {
        since: Time,
    },
    Ending(&'static str),
    /// It has parked or ended, and does no more.
    Over,
}

/// What the world has last been told.
#[derive(Default)]
struct Told {
    carried: Option<Carried>,
    status: Option<Status>,
}

/// What a part does when its turn comes.
type Step = fn(&mut Parts, &mut Pass);

const STEPS: [Step; 19] = [
    |parts, pass| parts.inputs.step(&parts.power.standing_inputs(), pass),
    |parts, pass| parts.blanking.step(pass),
    Parts::react,
    |parts, pass| parts.care.step(pass),
    |_, pass| pass.faults.step(pass.facts, pass.out),
    Parts::step_devices,
    Parts::step_link,
    Parts::step_awaiting,
    Parts::step_writing,
    |parts, pass| parts.sight.step(pass),
    Parts::step_vcom,
    Parts::step_picture,
    |parts, pass| parts.power.step(pass),
    Parts::step_light,
    |parts, pass| parts.stray.step(pass),
    |parts, pass| parts.card.step(pass),
    |parts, pass| parts.modeset.step(pass),
    |parts, pass| parts.picture.paint(pass),
    |parts, pass| parts.content.step(pass).into_iter().for_each(|length| parts.picture.move_for(length)),
];

impl Controller {
    /// Its first event should be `Event::Time`.
    pub fn new(setup: Arc<Setup>, past: &Past, hardware: Option<HardwareClock>, log_edges: bool, now: Now) -> Self {
        let mut out = Outbox::default();
        out.set_time(now);
        out.act(Action::NoteSetup(setup.clone()));
        let (saved, faults, up, drawn) = match past {
            Past::Restart { carried, drawn } => (&carried.saved, Faults::recall(carried), carried.up.clone(), *drawn),
            Past::Stop(saved) | Past::Boot(saved) => (&**saved, Faults::default(), Default::default(), false),
        };
        let was = |state: fn(&Carried) -> bool| matches!(past, Past::Restart { carried, .. } if state(carried));
        let parts = Parts {
            tenure: Tenure::Running,
            parking: false,
            devices: Devices::new(matches!(past, Past::Restart { .. })),
            inputs: Inputs::default(),
            power: Power::new(&setup.plan, up, log_edges, now.time),
            link: Link::default(),
            awaiting: Awaiting::default(),
            writing: Writing::default(),
            light: Light::new(),
            sight: Sight::default(),
            blanking: Blanking::new(was(|carried| carried.blanked), setup.has_line(Role::Link), now.time),
            card: Card::default(),
            modeset: ModeSet::default(),
            stray: Stray::default(),
            picture: Picture::new(drawn),
            content: Content::default(),
            vcom: Vcom::new(saved.vcom, matches!(past, Past::Boot(_))),
            care: Care::new(&setup.panel, past, hardware, now, &mut out),
            waiters: Waiters::default(),
            sleep: Sleep::new(was(|carried| carried.sleeping), now.time),
            probation: Probation::new(&faults),
            limits: Limits::default(),
        };
        Self { facts: parts.facts(&faults, now), setup, faults, out, parts, told: Told::default() }
    }

    /// Before the first event: since when no paneld has had a line of any panel up. It counts only if the site says
    /// that nothing else drives them.
    pub fn was_off_since(&mut self, since: Time) {
        if self.setup.panel.off_since_boot {
            self.parts.power.was_off_since(since);
        }
    }

    /// Notes one fact, and says what to do now.
    pub fn handle(&mut self, now: Now, event: Event) -> Vec<Action> {
        if self.parts.tenure == Tenure::Over {
            return Vec::new();
        }
        let passed = now.time.saturating_sub(self.facts.now.time);
        self.faults.count_running(&self.facts, passed, self.setup.panel.faults.healthy);
        self.out.set_time(now);
        self.facts = self.parts.facts(&self.faults, now);
        self.note(event);
        self.settle();
        if !self.out.awaits_quick_end() {
            self.tell();
        }
        let mut actions = self.out.take_actions();
        for action in &mut actions {
            if let Action::Log(entry) = action {
                entry.panel = Some(self.setup.panel.name.clone());
            }
        }
        actions
    }

    /// When to call `handle` again if nothing else happens.
    pub fn deadline(&self) -> Option<Time> {
        let Self { setup, facts, faults, parts, .. } = self;
        let tenure = match parts.tenure {
            Tenure::Over => return None,
            Tenure::Released { since } => Some(since + PLAYER_EXIT_TIMEOUT).filter(|_| !parts.waiters.is_empty()),
            _ => Some(facts.power.discharged).filter(|_| facts.leaving),
        };
        facts.next([
            tenure,
            self.out.first_timeout(|device| self.longest_call(device)).map(|(_, end)| end),
            faults.deadline(facts),
            parts.devices.deadline(facts, faults),
            parts.inputs.deadline(facts, setup, faults),
            parts.power.deadline(facts, setup),
            parts.link.deadline(facts),
            parts.awaiting.deadline(facts),
            parts.light.deadline(facts),
            parts.blanking.deadline(facts),
            parts.card.deadline(facts),
            parts.modeset.deadline(facts),
            parts.stray.deadline(facts),
            parts.picture.deadline(facts, setup),
            parts.content.deadline(facts),
            parts.vcom.deadline(facts),
            parts.care.deadline(facts),
            parts.sleep.deadline(facts),
        ])
    }

    /// Gives one part, or the controller's own glue, the means to act. Says whether a fact has changed.
    fn turn(&mut self, turn: impl FnOnce(&mut Parts, &mut Pass)) -> bool {
        let Self { setup, facts, faults, out, parts, .. } = self;
        turn(parts, &mut Pass { setup, facts, faults, out });
        let new = parts.facts(faults, facts.now);
        std::mem::replace(facts, new) != new
    }

    fn settle(&mut self) {
        for round in 0.. {
            debug_assert!(round < 1000, "the parts never settle: {:#?}", self.facts);
            if self.out.awaits_quick_end() {
                return;
            }
            let changed = STEPS.into_iter().any(|step| self.turn(step) || self.out.awaits_quick_end());
            if !(changed || self.give_up_hung_call() || self.turn(Parts::leave)) {
                return;
            }
        }
    }

    fn longest_call(&self, device: Device) -> Duration {
        let facts = &self.facts;
        let is_down = facts.devices.tried && facts.rests_at(Level::Off) && !facts.has_stray_signal();
        let is_urgent = || self.faults.iter().any(|(code, _)| code.ceiling() < Level::On);
        let darkens = facts.power.pdim_move.is_some_and(|edge| !edge.on) && is_urgent();
        if (facts.leaving && is_down) || (darkens && device == Device::Dimmer) { SHORT_TIMEOUT } else { Duration::MAX }
    }

    fn give_up_hung_call(&mut self) -> bool {
        let first = self.out.first_timeout(|device| self.longest_call(device));
        let Some((call, end)) = first.filter(|(_, end)| self.facts.has_reached(*end)) else { return false };
        self.out.close(call.id);
        if call.device != Device::Disk {
            self.out.abandon(call.device);
        }
        self.turn(|parts, pass| {
            parts.call_ended(call, call.since, Err(Failure::Hung(call.device, end - call.since)), pass)
        });
        true
    }

    /// What follows once the parts have settled: answers, the end of a tenure, notes and the status.
    fn tell(&mut self) {
        self.turn(Parts::answer_waiters);
        if !matches!(self.parts.tenure, Tenure::Released { .. }) {
            self.turn(|parts, pass| parts.probation.step(parts.devices.lack(), pass));
        }
        let report = match self.parts.tenure {
            _ if self.parts.parking && self.facts.power.can_pause => Some(Report::Parked),
            Tenure::Releasing if self.parts.devices.are_closed() => Some(Report::Released),
            Tenure::Ending(_) if self.parts.devices.are_closed() && self.parts.vcom.is_idle() => {
                Some(Report::Ended(Box::default()))
            }
            _ => None,
        };
        if report.is_some() {
            self.turn(|parts, pass| parts.care.finish(pass));
        }
        if let Some(Report::Released) = report {
            self.parts.tenure = Tenure::Released { since: self.facts.now.time };
        }
        self.remember();
        self.publish();
        let Some(mut report) = report else { return };
        if let Report::Ended(carried) = &mut report {
            **carried =
                Carried { off_since: self.parts.power.off_since(), ..self.told.carried.take().unwrap_or_default() };
        }
        if !matches!(report, Report::Released) {
            self.parts.tenure = Tenure::Over;
        }
        self.out.tell(Action::Report(report));
    }
}

impl Parts {
    fn facts(&self, faults: &Faults, now: Now) -> Facts {
        let mut facts = Facts {
            now,
            aim: self.care.aim(),
            leaving: self.tenure != Tenure::Running,
            sleeping: self.sleep.is_asked(now.time),
            blanked: self.blanking.state(),
            parking: self.parking,
            ceiling: faults.ceiling(),
            fault_changes: faults.changes(),
            devices: self.devices.facts(),
            power: self.power.facts(),
            signal: self.sight.facts(),
            card: self.card.facts(now.time),
            link_wants: self.link.wants(),
            setting_again: self.modeset.is_trying_again(),
            backing_off: self.stray.is_backing_off(),
            duty: self.light.duty(),
            picture_needs_screen: self.picture.needs_screen(),
            tuning: self.vcom.tuning().is_under_way(),
            wants_i2c: false,
        };
        facts.wants_i2c = self.vcom.wants_window(&facts);
        facts
    }

    fn react(&mut self, pass: &mut Pass) {
        let running = self.sight.mode().filter(|_| pass.facts.signal.good);
        self.power.count_frames_at(running.unwrap_or(pass.config().mode).frame_rate());
        self.power.react(self.modeset.is_starting(pass), pass);
    }

    fn step_devices(&mut self, pass: &mut Pass) {
        if let Some(up) = self.devices.step(self.care.missing_sensor(), pass) {
            self.power.observe(up, pass);
        }
    }

    fn step_link(&mut self, pass: &mut Pass) {
        match self.link.step(self.modeset.has_stopped(pass.facts), pass) {
            Some(End::Made(made)) => self.power.finish(made, pass),
            Some(End::GivenUp) => self.power.give_up(Signal::Data.on()),
            None => {}
        }
    }

    fn step_awaiting(&mut self, pass: &mut Pass) {
        match self.awaiting.step(&self.power.awaited_inputs(), pass) {
            Some(awaiting::End::Made(made)) => self.power.finish(made, pass),
            Some(awaiting::End::GivenUp(edge)) => self.power.give_up(edge),
            None => {}
        }
    }

    fn step_writing(&mut self, pass: &mut Pass) {
        if let Some(made) = self.writing.step(self.power.writer(), pass) {
            self.power.finish(made, pass);
        }
    }

    fn step_light(&mut self, pass: &mut Pass) {
        if let Some(made) = self.light.step(pass) {
            self.power.finish(made, pass);
        }
    }

    fn step_vcom(&mut self, pass: &mut Pass) {
        let no_signal = self.vcom.has_queue().then(|| self.no_signal_to_come(pass)).flatten();
        while let Some(Show { pattern, ticket, answer }) = self.vcom.step(no_signal.clone(), pass) {
            self.picture.ask_for_tuning(pattern, ticket, answer);
        }
    }

    fn step_picture(&mut self, pass: &mut Pass) {
        let no_signal = self.picture.is_wanted().then(|| self.no_signal_to_come(pass)).flatten();
        if let Some(refusal) = self.picture.step(no_signal, self.card.holder(), pass) {
            self.vcom.stop_tuning(&refusal.message, pass);
        }
    }

    fn answer_waiters(&mut self, pass: &mut Pass) {
        let (card, setup) = (&self.card, pass.setup);
        let explain = |code, fault: &_| telling::explain(code, fault, card, setup);
        self.waiters.step(self.waiters.goal(pass.facts), explain, pass);
        let asleep = if pass.facts.sleeping { Ok(Level::Off) } else { Err((Error::Overtaken, "its caller has left")) };
        self.sleep.waiters.step(asleep, explain, pass);
        if matches!(self.tenure, Tenure::Released { since } if pass.facts.has_reached(since + PLAYER_EXIT_TIMEOUT)) {
            self.waiters.refuse(true, Error::Busy.because(telling::AWAITS_OTHERS), pass.out);
        }
        self.picture.answer_waiters(pass);
    }

    /// A released VBLON floats to on, so the lines are held until the backlight's supply has fallen.
    fn leave(&mut self, pass: &mut Pass) {
        let facts = pass.facts;
        let card_can_be_had = facts.card.refused_since.is_none() && !facts.card.conceded;
        let stopping_stray = facts.has_stray_signal() && facts.screen_works() && card_can_be_had;
        let down = facts.rests_at(Level::Off) && facts.power.can_pause && !stopping_stray;
        if facts.leaving && down && (!facts.devices.observed || facts.has_reached(facts.power.discharged)) {
            self.devices.close(facts);
        }
    }
}
