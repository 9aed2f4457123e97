//! What a person may ask of a panel.

use std::time::Duration;

use super::{Parts, Tenure};
use crate::control::action::Answer;
use crate::control::code::Code;
use crate::control::event::{Change, Request, Ticket};
use crate::control::history::Topic;
use crate::control::parts::screen::Stray;
use crate::control::pass::Pass;
use crate::control::refusal::{Error, Refusal};
use crate::format::{Percent, show_duration};
use crate::sequence::Level;

/// Our choice: anything longer is a slip of the unit.
const LONGEST: Duration = Duration::from_hours(366 * 24);

impl Parts {
    /// Unless the request is refused here, it has been answered, or some part has its ticket.
    pub(super) fn ask(&mut self, ticket: Ticket, request: Request, pass: &mut Pass) -> Result<(), Refusal> {
        self.ask_for(None, ticket, request, pass)
    }

    /// With no `length` the request never expires.
    fn ask_for(
        &mut self,
        length: Option<Duration>,
        ticket: Ticket,
        request: Request,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        let lasting = |detail: &str| {
            length.map_or(detail.into(), |length| format!("{detail} for {}", show_duration(length)).trim().to_owned())
        };
        let answer = match request {
            Request::For(length, _) if length.is_zero() || length > LONGEST => {
                return Err(Error::InvalidValue.because("a request lasts for more than 0 and at most 366 days"));
            }
            Request::For(length, request) => return self.ask_for(Some(length), ticket, *request, pass),
            Request::Toggle => return self.ask_for(length, ticket, Request::Power(!pass.facts.aim.power), pass),
            Request::Power(on) => {
                if let Tenure::Ending(why) = self.tenure {
                    return Err(Error::Stopping.because(why));
                }
                pass.out.record(Topic::Request, if on { "PowerOn" } else { "PowerOff" }, &lasting(""));
                self.care.ask_power(on, length, pass);
                self.waiters.add(ticket, on, pass.out);
                return Ok(());
            }
            Request::Backlight(on) => {
                if !on && pass.setup.plan.signals(Level::Dark) == pass.setup.plan.signals(Level::On) {
                    return Err(Error::NotSupported.because("no line of this panel's backlight is wired"));
                }
                pass.out.record(Topic::Request, "Backlight", &lasting(if on { "on" } else { "off" }));
                self.care.ask_backlight(on, length, pass);
                Answer::Done
            }
            Request::Brightness(change, fade) => {
                let brightness = brightness(change, pass)?;
                pass.out.record(Topic::Request, "Brightness", &lasting(&brightness.get().to_string()));
                self.care.ask_brightness(brightness, length, pass);
                self.light.fade_over(fade.unwrap_or(pass.config().fade));
                Answer::Brightness(brightness)
            }
            Request::Sleep(client) => {
                self.sleep.ask(client, ticket, pass.out);
                return Ok(());
            }
            Request::Resume => {
                pass.out.record(Topic::Request, "Resume", "");
                self.care.resume(pass);
                Answer::Done
            }
            Request::ClearFault => {
                self.clear_faults(pass);
                Answer::Done
            }
            Request::ResetWear => {
                self.care.reset_wear(pass);
                Answer::Done
            }
            Request::Content(look) => {
                self.content.heard(look, pass.facts);
                Answer::Done
            }
            Request::History => Answer::History(pass.out.history()),
            Request::Pattern(pattern) => {
                self.vcom.tuning().refuse_others()?;
                pass.out.record(Topic::Request, "Pattern", &pattern.map_or("off".into(), |it| it.to_string()));
                self.picture.ask_pattern(pattern, ticket);
                return Ok(());
            }
            Request::Wash(length) => {
                self.vcom.tuning().refuse_others()?;
                pass.out.record(Topic::Request, "Wash", &show_duration(length));
                self.picture.ask_wash(length, ticket);
                return Ok(());
            }
            Request::Vcom(request) => return self.vcom.ask(ticket, request, pass),
        };
        pass.out.answer(ticket, Ok(answer));
        Ok(())
    }

    fn clear_faults(&mut self, pass: &mut Pass) {
        pass.out.record(Topic::Request, "ClearFault", "");
        if pass.faults.hold(Code::Device).is_some_and(|hold| hold.holds_down()) {
            self.devices.try_now();
        }
        Code::ALL.into_iter().for_each(|code| pass.faults.lift(code, pass.out));
        self.inputs.rearm();
        self.stray = Stray::default();
    }
}

fn brightness(change: Change, pass: &Pass) -> Result<Percent, Refusal> {
    let brightness = match change {
        Change::To(value) => Percent::try_from(value).map_err(|cause| format!("the brightness {cause}")),
        Change::By(step) if step.is_finite() => Ok(Percent::clamped(pass.facts.aim.brightness.get() + step)),
        Change::By(step) => Err(format!("the step {step} is not a finite number")),
    };
    let brightness = brightness.map_err(|message| Error::InvalidValue.because(message))?;
    let dims = pass.config().dimming.is_some();
    if dims {
        Ok(brightness)
    } else {
        Err(Error::NotSupported.because("this panel has no `pwm` or `backlight` to dim with"))
    }
}
