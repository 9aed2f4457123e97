//! PDIM: its two edges, and the duty between them.
//!
//! The duty is that of the lower of two values, each with a fade of its own: the brightness, and the heat's cap. So no
//! request, however slow its fade, holds the cap up. One write is under way at most, and the next takes whatever is
//! right by then, so neither a slow chip nor a flood of requests builds a queue.

use std::time::Duration;

use super::fade::Fade;
use super::power::Made;
use crate::control::call::{Call, Device};
use crate::control::facts::{Facts, Health};
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::format::{Percent, cie};
use crate::profile::{Backlight, Edge, Signal};
use crate::sequence::Time;

/// Our choice: a change that nobody asked for should pass unnoticed. The cap never takes longer to fall.
const GENTLE_FADE: Duration = Duration::from_secs(2);

/// In percent of duty: what a dimmer's own rounding may add to a duty that it is read back with.
const ROUNDING: f64 = 0.001;

pub struct Light {
    brightness: Fade,
    cap: Fade,
    /// The length of the next change, where a request has said it.
    asked_fade: Option<Duration>,
    /// When the duty was last worked out; `None` if a fade has changed since.
    looked: Option<Time>,
    /// What the dimmer was last given; `None` is PDIM low.
    duty: Option<Percent>,
    /// The edge that the write under way makes, if it makes one.
    switching: Option<Edge>,
}

impl Light {
    pub fn new() -> Self {
        let (brightness, cap) = (Fade::still(Percent::ZERO), Fade::still(Percent::FULL));
        Self { brightness, cap, asked_fade: None, looked: None, duty: None, switching: None }
    }

    pub fn duty(&self) -> Option<Percent> {
        self.duty
    }

    pub fn observe(&mut self, duty: Option<Percent>) {
        (self.duty, self.looked) = (duty, None);
    }

    pub fn fade_over(&mut self, length: Duration) {
        self.asked_fade = Some(length);
    }

    /// The range of duties may be another now.
    pub fn reconfigure(&mut self) {
        self.looked = None;
    }

    pub fn written(&mut self, began: Time, ok: bool, pass: &Pass) -> Option<Made> {
        self.switching.take().map(|edge| Made::by_now(edge, began, ok, pass))
    }

    pub fn step(&mut self, pass: &mut Pass) -> Option<Made> {
        self.follow_aim(pass);
        let (facts, now) = (pass.facts, pass.now());
        if pass.out.is_calling(Device::Dimmer) {
            return None;
        }
        let wanted = |light: &Self| duty(light.shown(now), &pass.config().profile.backlight);
        let duty = if let Some(edge) = facts.power.pdim_move {
            let edge = Edge { signal: Signal::Pdim, on: edge.on };
            if facts.devices.dimmer != Health::Working {
                return Some(Made::by_now(edge, now, false, pass));
            }
            (self.switching, self.looked) = (Some(edge), Some(now));
            edge.on.then(|| wanted(self))
        } else {
            self.next_look(facts).filter(|time| facts.has_reached(*time))?;
            self.looked = Some(now);
            let differs = |new: &Percent| self.duty.is_none_or(|old| (old.get() - new.get()).abs() > ROUNDING);
            Some(Some(wanted(self)).filter(differs)?)
        };
        self.duty = duty;
        pass.out.call(Caller::Light, Call::Dim { duty, least: pass.config().profile.backlight.min_duty });
        None
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next([self.next_look(facts)])
    }

    fn next_look(&self, facts: &Facts) -> Option<Time> {
        let runs = facts.power.pdim_up && facts.devices.observed && facts.devices.dimmer == Health::Working;
        let Some(looked) = self.looked else { return runs.then_some(Time::ZERO) };
        [self.brightness, self.cap].iter().filter_map(|fade| fade.step_after(looked)).min().filter(|_| runs)
    }

    fn shown(&self, now: Time) -> Percent {
        Percent::clamped(self.brightness.at(now).get().min(self.cap.at(now).get()))
    }

    /// A new aim takes the fade over from what is shown. In the dark there is nothing to fade.
    fn follow_aim(&mut self, pass: &Pass) {
        let (aim, now, asked) = (pass.facts.aim, pass.now(), self.asked_fade.take());
        let (lit, shown) = (pass.facts.power.lit, self.shown(now));
        let gentle = GENTLE_FADE.max(pass.config().fade);
        let unfinished = |fade: &Fade| !lit && fade.step_after(now).is_some();
        if aim.brightness != self.brightness.to() || asked.is_some() || unfinished(&self.brightness) {
            let length = asked.unwrap_or(if aim.automatic { gentle } else { pass.config().fade });
            let from = if lit { shown } else { aim.brightness };
            (self.brightness, self.looked) = (Fade::new(from, aim.brightness, now, length), None);
        }
        // A request doesn't wait for a cap that has lifted to finish rising.
        if asked.is_some() && self.cap.at(now).get() < self.cap.to().get() {
            self.cap = Fade::still(self.cap.to());
        }
        if aim.cap != self.cap.to() || unfinished(&self.cap) {
            // Down, the cap starts where it begins to matter, and a second fall is never slower than the first.
            let from = Percent::clamped(self.cap.at(now).get().min(shown.get().max(aim.cap.get())));
            let length = match from.get() - aim.cap.get() {
                fall if fall > 0.0 => self.cap.time_to_fall(fall, now).map_or(GENTLE_FADE, |it| it.min(GENTLE_FADE)),
                _ => gentle,
            };
            (self.cap, self.looked) = (Fade::new(if lit { from } else { aim.cap }, aim.cap, now, length), None);
        }
    }
}

/// CIE 1931 lightness to luminance, spread over the duties that the datasheet allows.
fn duty(brightness: Percent, backlight: &Backlight) -> Percent {
    let luminance = cie::luminance(brightness.get() / 100.0);
    Percent::clamped(backlight.min_duty.get() + (backlight.max_duty.get() - backlight.min_duty.get()) * luminance)
}
