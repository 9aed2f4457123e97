//! Which part each event concerns.

use std::sync::Arc;

use super::{Controller, Parts, Tenure};
use crate::control::action::Action;
use crate::control::call::{Device, Outcome};
use crate::control::event::{Event, Order};
use crate::control::outbox::{Caller, Open};
use crate::control::parts::Ending;
use crate::control::parts::devices::Devices;
use crate::control::parts::picture::Unshown;
use crate::control::pass::Pass;
use crate::control::refusal::Error;
use crate::control::setup::Setup;
use crate::control::wall::News;
use crate::sequence::Time;

impl Controller {
    pub(super) fn note(&mut self, event: Event) {
        if let Event::Order(Order::Configure(setup)) = event {
            return self.configure(setup);
        }
        self.turn(|parts, pass| parts.note(event, pass));
    }

    fn configure(&mut self, setup: Arc<Setup>) {
        self.turn(|parts, pass| {
            pass.out.act(Action::NoteSetup(setup.clone()));
            parts.care.reconfigure(&setup.panel, pass);
            parts.vcom.reconfigure(pass.config(), &setup.panel, pass.now());
            parts.power.replan(&setup.plan);
            parts.sight.reconfigure(&setup);
            parts.light.reconfigure();
            if let Tenure::Released { .. } = parts.tenure {
                (parts.tenure, parts.devices) = (Tenure::Running, Devices::new(false));
                parts.probation.renew(&setup.panel, pass);
            }
        });
        self.setup = setup;
    }
}

impl Parts {
    fn note(&mut self, event: Event, pass: &mut Pass) {
        match event {
            Event::Time => {}
            Event::Request(ticket, request) => {
                self.ask(ticket, request, pass).unwrap_or_else(|refusal| pass.out.answer(ticket, Err(refusal)));
            }
            Event::ClientLeft(client) => {
                self.vcom.client_left(&client, pass);
                self.sleep.client_left(&client, pass.out);
            }
            Event::Input(role, high, at) => {
                self.inputs.changed(role, high, at, pass);
                self.link.input_changed(role);
                self.awaiting.input_changed(role, at);
            }
            Event::Interrupted => self.sight.interrupted(),
            Event::Signal(signal) => self.sight.heard(signal, pass),
            Event::Measured(mode, rate) => {
                let verdict = self.sight.measured(mode, rate, pass);
                verdict.unwrap_or_else(|cause| self.devices.failed(Device::Screen, &cause.into(), pass));
            }
            Event::Limit(problem) => self.limits.tell(&problem, pass),
            Event::Lost(device, cause) => self.devices.lost(device, cause, pass),
            Event::Ended { call, began, result } => {
                if let Some(call) = pass.out.close(call) {
                    self.call_ended(call, began, result, pass);
                }
            }
            Event::Saving(works) => self.care.heard_of_saving(works),
            Event::ClockSet => self.care.clock_was_set(pass),
            Event::Wall(News::Queued) => pass.out.wall_replied(),
            Event::Wall(News::Turn(number, from)) => {
                pass.out.wall_replied();
                self.power.granted_turn(number, from);
            }
            Event::Wall(News::Neighbour(neighbour)) => self.card.heard_of_neighbour(neighbour),
            Event::Order(order) => self.obey(&order, pass),
        }
    }

    fn obey(&mut self, order: &Order, pass: &mut Pass) {
        match (order, self.tenure) {
            (Order::End(why), _) => {
                self.tenure = Tenure::Ending(why);
                self.waiters.refuse(true, Error::Stopping.because(*why), pass.out);
            }
            (Order::Release, Tenure::Running) => self.tenure = Tenure::Releasing,
            (Order::Confirm, _) => self.care.confirm(),
            (Order::Park, _) => self.parking = true,
            _ => {}
        }
    }

    pub(super) fn call_ended(&mut self, call: Open, began: Time, ending: Ending, pass: &mut Pass) {
        let (ok, mut blames_device) = (ending.is_ok(), true);
        let signal = match ending {
            Ok(Outcome::Screen { signal, .. } | Outcome::Claimed(_, signal) | Outcome::Signal(signal, _)) => {
                Some(signal)
            }
            _ => None,
        };
        match call.caller {
            Caller::Devices => return self.device_answered(call, &ending, pass),
            Caller::Care => return self.care.sensed(call.device, &ending, pass),
            Caller::Vcom => self.vcom.ended(call.id, &ending, pass),
            Caller::Power => self.power.line_was_set(began, ok, pass),
            Caller::Link => self.link.ended(began, &ending, pass),
            Caller::Awaiting => self.awaiting.was_read(&ending, pass.now()),
            Caller::Writing => self.writing.written(ok),
            Caller::Inputs if self.inputs.was_read(&ending, &self.power.standing_inputs(), pass) => self.sight.doubt(),
            Caller::Inputs => {}
            Caller::Light => {
                self.light.written(began, ok, pass).into_iter().for_each(|made| self.power.finish(made, pass))
            }
            Caller::Sight => signal.into_iter().for_each(|signal| self.sight.read(signal, pass)),
            Caller::Card => {
                let grant = if let Ok(Outcome::Claimed(grant, _)) = &ending { Some(grant.clone()) } else { None };
                self.card.claimed(grant, pass.now());
                signal.into_iter().for_each(|signal| self.sight.read(signal, pass));
            }
            Caller::ModeSet => {
                if let Ok(Outcome::Signal(signal, made)) = ending {
                    self.sight.set(signal, (began, made), pass);
                    let verdict = self.modeset.read_back(signal, pass);
                    verdict.unwrap_or_else(|cause| self.devices.failed(Device::Screen, &cause.into(), pass));
                }
            }
            Caller::Picture => {
                let unshown = self.picture.painted(&ending, pass);
                blames_device = matches!(unshown, Some(Unshown::ScreenFailed));
                match unshown {
                    Some(Unshown::GivenUp(refusal)) => self.vcom.stop_tuning(&refusal.message, pass),
                    Some(Unshown::Doubtful) => self.sight.doubt(),
                    _ => {}
                }
            }
        }
        if let (Err(failure), true) = (&ending, blames_device) {
            self.devices.failed(call.device, failure, pass);
        }
    }

    fn device_answered(&mut self, call: Open, ending: &Ending, pass: &mut Pass) {
        match ending {
            Ok(Outcome::Duty(duty)) => self.light.observe(*duty),
            Ok(Outcome::Screen { card, signal }) => {
                self.card.found(card, self.devices.is_opening(Device::Screen));
                self.sight.found(*signal, pass);
            }
            _ => {}
        }
        self.devices.ended(call.device, ending, pass);
    }
}
