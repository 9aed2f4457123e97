//! What the panel should be: feeds the policies of `crate::care` with requests, the time and the readings, and turns
//! their verdict into the panel's aim, faults and warnings.

mod counting;
mod sensors;
mod time;

use std::time::Duration;

use jiff::tz::TimeZone;

use super::Ending;
use crate::care::{HardwareClock, Holds, Lease, Leases, Outlook, Setting, Verdict, Wish, Wishes};
use crate::config::{AfterMainsCut, Panel};
use crate::control::call::Device;
use crate::control::code::Code;
use crate::control::event::Now;
use crate::control::facts::{Aim, Facts};
use crate::control::history::Topic;
use crate::control::memory::{Carried, Past, Saved, SavedCare};
use crate::control::outbox::Outbox;
use crate::control::pass::Pass;
use crate::control::status::{CareStatus, Warning};
use crate::format::{Percent, Problem};
use crate::sequence::Time;
use counting::Counting;
use sensors::Probes;
use time::Timekeeping;

pub struct Care {
    person: Person,
    time: Timekeeping,
    probes: Probes,
    counting: Counting,
    verdict: Verdict,
    /// The configuration is here to stay.
    confirmed: bool,
    /// The state file can't be written.
    unsaved: bool,
}

/// What people last asked for, and which of it outranks the schedule and the light sensor.
#[derive(Clone, Copy, PartialEq)]
struct Person {
    power: bool,
    backlight: bool,
    brightness: Option<Percent>,
    holds: Holds,
    leases: Leases,
}

impl Person {
    /// A request whose hold ends under a schedule is over, and must not come back if the schedule goes.
    fn end_holds(&mut self, outlook: &Outlook, end: impl FnOnce(&mut Holds)) {
        let before = self.holds;
        end(&mut self.holds);
        let ended = |setting| before.holds(setting) && !self.holds.holds(setting);
        self.power |= outlook.power.is_some() && ended(Setting::Power);
        self.backlight |= outlook.power.is_some() && ended(Setting::Backlight);
        self.brightness.take_if(|_| outlook.brightness.is_some() && ended(Setting::Brightness));
    }
}

impl Care {
    pub fn new(config: &Panel, past: &Past, hardware: Option<HardwareClock>, now: Now, out: &mut Outbox) -> Self {
        let (mut saved, carried) = match past {
            Past::Restart { carried, .. } => (carried.saved.clone(), Some(&**carried)),
            Past::Stop(saved) | Past::Boot(saved) => (*saved.clone(), None),
        };
        let new_boot = matches!(past, Past::Boot(_));
        if new_boot {
            saved.booted();
        }
        saved.care.leases.expire(now.time);
        let holds = carried.map(|_| saved.care.holds).unwrap_or_default();
        let Saved { power, backlight, brightness, care: SavedCare { leases, .. }, .. } = saved;
        let mut person = Person { power, backlight, brightness, holds, leases };
        match config.after_mains_cut {
            AfterMainsCut::On if new_boot => (person.power, person.backlight) = (true, true),
            AfterMainsCut::Off if new_boot => person.power = false,
            _ => {}
        }
        let mut time = Timekeeping::new(saved.care.clock, hardware);
        time.step(config, now, out);
        person.end_holds(time.outlook(), |holds| holds.expire(time.outlook()));
        let probes = Probes::new(config, &saved.care, carried);
        let counting = Counting::new(&saved.care.wear, carried.and_then(|it| it.meter.clone()), new_boot, now);
        let verdict = settle(&person, &time, &probes, config, now);
        Self { verdict, person, time, probes, counting, confirmed: false, unsaved: false }
    }

    pub fn aim(&self) -> Aim {
        let Verdict { wish: Wish { power, backlight, brightness }, cap, automatic, wash, .. } = self.verdict;
        let wash = wash.then(|| self.time.outlook().wash.and_then(|phase| phase.until()));
        Aim { power, backlight, brightness, automatic, cap, wash, unread: self.probes.is_unread() }
    }

    pub fn reason(&self) -> &str {
        &self.verdict.reason
    }

    pub fn next(&self) -> &str {
        &self.verdict.next
    }

    fn is_scheduled(&self) -> bool {
        self.time.outlook().power.is_some()
    }

    /// The sensor that refuses the panel's start, if one does.
    pub fn missing_sensor(&self) -> Option<&Problem> {
        self.probes.missing()
    }

    /// With a length, each of these three expires.
    pub fn ask_power(&mut self, on: bool, length: Option<Duration>, pass: &mut Pass) {
        match length {
            Some(length) => self.ask_for_a_while(|leases| &mut leases.power, on, length, pass),
            None => self.ask(Setting::Power, |it| (it.power, it.leases.power) = (on, None), pass),
        }
    }

    pub fn ask_backlight(&mut self, on: bool, length: Option<Duration>, pass: &mut Pass) {
        match length {
            Some(length) => self.ask_for_a_while(|leases| &mut leases.backlight, on, length, pass),
            None => self.ask(Setting::Backlight, |it| (it.backlight, it.leases.backlight) = (on, None), pass),
        }
    }

    pub fn ask_brightness(&mut self, level: Percent, length: Option<Duration>, pass: &mut Pass) {
        match length {
            Some(length) => self.ask_for_a_while(|leases| &mut leases.brightness, level, length, pass),
            None => {
                self.ask(Setting::Brightness, |it| (it.brightness, it.leases.brightness) = (Some(level), None), pass)
            }
        }
    }

    fn ask_for_a_while<T: PartialEq>(
        &mut self,
        slot: fn(&mut Leases) -> &mut Option<Lease<T>>,
        value: T,
        length: Duration,
        pass: &Pass,
    ) {
        Lease::renew(slot(&mut self.person.leases), value, pass.now() + length);
        self.decide(pass.config(), pass.facts.now);
    }

    fn ask(&mut self, setting: Setting, change: impl FnOnce(&mut Person), pass: &mut Pass) {
        self.follow_time(pass);
        change(&mut self.person);
        let care = &pass.config().care;
        let governed = match setting {
            Setting::Brightness => care.schedule.is_some() || care.light.is_some(),
            Setting::Power | Setting::Backlight => self.is_scheduled(),
        };
        if governed {
            self.person.holds.ask(setting, self.time.outlook())
        } else {
            self.person.holds.end(setting)
        }
        self.decide(pass.config(), pass.facts.now);
    }

    pub fn resume(&mut self, pass: &Pass) {
        self.person.end_holds(self.time.outlook(), |holds| *holds = Holds::default());
        self.person.leases = Leases::default();
        self.decide(pass.config(), pass.facts.now);
    }

    pub fn reset_wear(&mut self, pass: &mut Pass) {
        self.counting.reset(pass);
    }

    pub fn heard_of_saving(&mut self, works: bool) {
        self.unsaved = !works;
    }

    /// The kernel tells of a waking from suspend in the same way, and that vouches for nothing.
    pub fn clock_was_set(&mut self, pass: &mut Pass) {
        if !pass.facts.sleeping {
            self.time.clock_was_set(pass.out);
        }
        self.follow_time(pass);
        self.decide(pass.config(), pass.facts.now);
        self.time.save_clock();
    }

    pub fn sensed(&mut self, device: Device, ending: &Ending, pass: &mut Pass) {
        let before = self.probes.advice();
        self.probes.sensed(device, ending, pass);
        if self.probes.advice() != before {
            self.decide(pass.config(), pass.facts.now);
        }
    }

    /// What is held stays so, until the next change of the new schedule.
    pub fn reconfigure(&mut self, config: &Panel, pass: &mut Pass) {
        self.follow_time(pass);
        self.time.forget_outlook();
        self.time.step(config, pass.facts.now, pass.out);
        self.person.holds.carry_over(self.time.outlook());
        self.probes.reconfigure(config, pass.out);
        self.confirmed = false;
        self.decide(config, pass.facts.now);
    }

    pub fn confirm(&mut self) {
        self.confirmed = true;
        self.probes.confirm();
    }

    pub fn step(&mut self, pass: &mut Pass) {
        self.follow_time(pass);
        self.probes.step(pass);
        if self.counting.step(pass) {
            self.time.save_clock();
        }
        // A schedule also overrules an `off` from before its time, but not while the board may yet refuse it.
        let is_accepted = self.confirmed && pass.facts.devices.observed && pass.faults.get(Code::Device).is_none();
        if self.is_scheduled() && is_accepted {
            self.person.power |= !self.person.holds.holds(Setting::Power);
            self.person.backlight |= !self.person.holds.holds(Setting::Backlight);
        }
    }

    fn follow_time(&mut self, pass: &mut Pass) {
        if self.person.leases.expire(pass.now()) {
            pass.out.record(Topic::Note, "expired", "a request's time is over");
            self.decide(pass.config(), pass.facts.now);
        }
        if self.time.step(pass.config(), pass.facts.now, pass.out) {
            let was_on = self.verdict.wish.power;
            self.person.end_holds(self.time.outlook(), |holds| holds.expire(self.time.outlook()));
            self.decide(pass.config(), pass.facts.now);
            if self.verdict.wish.power != was_on {
                pass.out.record(Topic::Note, "schedule", &self.verdict.reason);
            }
        }
    }

    fn decide(&mut self, config: &Panel, now: Now) {
        self.verdict = settle(&self.person, &self.time, &self.probes, config, now);
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next([
            self.time.deadline(facts.now),
            self.probes.deadline(),
            self.counting.deadline(),
            self.person.leases.first_end(),
        ])
    }

    /// What is remembered is about to be written for the last time.
    pub fn finish(&mut self, pass: &mut Pass) {
        self.counting.save(pass);
        self.time.save_clock();
    }

    /// All but the VCOM's part of `saved`, and the faults.
    pub fn carried(&self) -> Carried {
        let Person { power, backlight, brightness, holds, leases } = self.person;
        let care = SavedCare {
            wear: self.counting.saved().clone(),
            clock: self.time.saved_clock(),
            sensors: self.probes.known().clone(),
            holds,
            leases,
            overheated: self.verdict.too_hot,
        };
        Carried {
            saved: Saved { power, backlight, brightness, care, ..Saved::default() },
            meter: Some(self.counting.meter().clone()),
            capped_for: self.probes.heat().and_then(|heat| heat.capped_for()),
            ..Carried::default()
        }
    }

    pub fn status(&self, config: &Panel) -> CareStatus {
        let (heat, light) = (self.probes.heat(), self.probes.light());
        let warnings = [
            (Warning::Clock, self.time.outlook().doubt.is_some()),
            (Warning::Cold, heat.is_some_and(|heat| heat.cold())),
            (Warning::Hours, self.counting.is_overworked(config)),
            (Warning::StateFile, self.unsaved),
        ];
        CareStatus {
            should_be_lit: self.verdict.wish.power && self.verdict.wish.backlight,
            cap: self.verdict.cap.get(),
            warnings: warnings.into_iter().filter_map(|(warning, stands)| stands.then_some(warning)).collect(),
            zone: config.care.zone().cloned(),
            temperature: heat.and_then(|heat| heat.sensor.reading()),
            temperature_limit: heat.map(|heat| heat.settings.limit),
            illuminance: light.and_then(|light| light.sensor.reading()),
            meter: self.counting.meter().clone(),
            daily_limit: config.profile.limits.daily,
            backlight: config.profile.backlight.clone(),
        }
    }
}

fn settle(person: &Person, time: &Timekeeping, probes: &Probes, config: &Panel, now: Now) -> Verdict {
    let brightness = person.brightness.unwrap_or(config.brightness);
    Wishes {
        heat: probes.heat(),
        person: Wish { power: person.power, backlight: person.backlight, brightness },
        holds: person.holds,
        leases: person.leases,
        booted: now.date.checked_sub(now.time).unwrap_or(now.date),
        outlook: time.outlook(),
        light: probes.light(),
        dims: config.dimming.is_some(),
        zone: config.care.zone().unwrap_or(&TimeZone::UTC),
    }
    .settle()
}
