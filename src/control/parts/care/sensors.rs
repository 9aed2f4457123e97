//! The heat and light sensors: their readings in, and the faults `overheat` and `sensor` out.
//!
//! A sensor that has never answered is taken for a misspelling, and refuses a start. One that has, or any sensor of a
//! panel that is already running, is only dead: that must not darken a sign.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::care::{Heat, Light};
use crate::config::Panel;
use crate::config::care::Sensor;
use crate::control::call::{Call, Device, Failure, Outcome};
use crate::control::code::Code;
use crate::control::log::Kind;
use crate::control::memory::{Carried, SavedCare};
use crate::control::outbox::{Caller, Outbox};
use crate::control::parts::Ending;
use crate::control::pass::Pass;
use crate::format::{Problem, quoted};
use crate::sequence::Time;

/// Our choice: how often a sensor that refuses the start is looked for, as its driver may be late.
const LOOK_AGAIN: Duration = Duration::from_secs(1);

pub struct Probes {
    heat: Option<(Heat, Probe)>,
    light: Option<(Light, Probe)>,
    /// What was known of the heat under a configuration that may yet come back.
    dropped_heat: Option<Heat>,
    /// The names that have ever answered.
    known: BTreeSet<String>,
    /// The panel has not been driven yet, by this process or the one before.
    starting: bool,
}

struct Probe {
    device: Device,
    sensor: Sensor,
    stage: Stage,
    first: First,
}

#[derive(Clone, Copy)]
enum Stage {
    Due(Time),
    Reading { since: Time },
}

/// What came of the sensor's first reading.
enum First {
    Awaited,
    Missing(Problem),
    Had,
}

impl Probes {
    pub fn new(config: &Panel, saved: &SavedCare, carried: Option<&Carried>) -> Self {
        let (overheated, capped_for) = (carried.is_some() && saved.overheated, carried.and_then(|it| it.capped_for));
        let heat = config.care.heat.clone().map(|settings| {
            let probe = Probe::new(Device::Thermometer, &settings.sensor);
            (Heat::new(settings, overheated, capped_for), probe)
        });
        let light = config.care.light.clone().map(|settings| {
            let probe = Probe::new(Device::Photometer, &settings.sensor);
            (Light::new(settings), probe)
        });
        Self { heat, light, dropped_heat: None, known: saved.sensors.clone(), starting: carried.is_none() }
    }

    pub fn heat(&self) -> Option<&Heat> {
        self.heat.as_ref().map(|(heat, _)| heat)
    }

    pub fn light(&self) -> Option<&Light> {
        self.light.as_ref().map(|(light, _)| light)
    }

    pub fn known(&self) -> &BTreeSet<String> {
        &self.known
    }

    /// All that a verdict takes from the sensors, to tell whether a reading has changed it.
    pub fn advice(&self) -> impl PartialEq + use<> {
        let heat = self.heat().map(|heat| (heat.overheated(), heat.cap(), heat.sensor.failure().is_some()));
        (heat, self.light().and_then(Light::brightness))
    }

    fn probes(&self) -> impl Iterator<Item = &Probe> {
        self.heat.iter().map(|(_, probe)| probe).chain(self.light.iter().map(|(_, probe)| probe))
    }

    pub fn is_unread(&self) -> bool {
        self.probes().any(|probe| matches!(probe.first, First::Awaited))
    }

    pub fn missing(&self) -> Option<&Problem> {
        self.probes().find_map(|probe| if let First::Missing(problem) = &probe.first { Some(problem) } else { None })
    }

    pub fn deadline(&self) -> Option<Time> {
        self.probes().filter_map(|probe| if let Stage::Due(time) = probe.stage { Some(time) } else { None }).min()
    }

    /// A policy keeps what it knows under new settings, so that no cap lifts and no overheat ends unread.
    pub fn reconfigure(&mut self, config: &Panel, out: &mut Outbox) {
        let Self { heat, light, .. } = Self::new(config, &SavedCare::default(), None);
        if self.heat().map(|old| &old.settings) != config.care.heat.as_ref() {
            out.abandon(Device::Thermometer);
            let old = std::mem::replace(&mut self.heat, heat).map(|(old, _)| old).or(self.dropped_heat.take());
            match (old, &mut self.heat) {
                (Some(old), Some((new, _))) => new.settings = std::mem::replace(new, old).settings,
                (old, _) => self.dropped_heat = old,
            }
        }
        if self.light().map(|old| &old.settings) != config.care.light.as_ref() {
            out.abandon(Device::Photometer);
            let old = std::mem::replace(&mut self.light, light);
            if let (Some((old, _)), Some((new, _))) = (old, &mut self.light) {
                new.settings = std::mem::replace(new, old).settings;
            }
        }
    }

    pub fn confirm(&mut self) {
        self.dropped_heat = None;
    }

    pub fn sensed(&mut self, device: Device, ending: &Ending, pass: &mut Pass) {
        let reading = match ending {
            Ok(Outcome::Reading(value)) => Ok(*value),
            Ok(other) => Err(format!("{other:?} is no reading")),
            Err(failure) => Err(failure.to_string()),
        };
        let probe = match device {
            Device::Thermometer => self.heat.as_mut().map(|(_, probe)| probe),
            _ => self.light.as_mut().map(|(_, probe)| probe),
        };
        let Some(probe) = probe else { return };
        let name = &probe.sensor.name;
        if reading.is_ok() && !self.known.contains(name) {
            self.known.insert(name.clone());
        }
        let misspelt = reading.as_ref().err().filter(|_| self.starting && !self.known.contains(name));
        let hung = if let Err(Failure::Hung(_, time)) = ending { *time } else { Duration::ZERO };
        // Each reading that fell due while this one hung is overdue too.
        let count = hung.div_duration_f64(probe.sensor.interval).max(1.0) as usize;
        if !probe.take(misspelt, pass) {
            return;
        }
        for reading in std::iter::repeat_n(reading, count) {
            match (device, &mut self.heat, &mut self.light) {
                (Device::Thermometer, Some((heat, _)), _) => read_heat(heat, reading, pass.out),
                (Device::Photometer, _, Some((light, _))) => light.read(reading),
                _ => {}
            }
        }
    }

    pub fn step(&mut self, pass: &mut Pass) {
        self.starting &= !pass.facts.devices.observed;
        let heat = self.heat.iter_mut().map(|(_, probe)| probe);
        heat.chain(self.light.iter_mut().map(|(_, probe)| probe)).for_each(|probe| probe.step(pass));

        let heat = self.heat().map(|heat| ("heat", &heat.settings.sensor, heat.sensor.failure()));
        let light = self.light().map(|light| ("light", &light.settings.sensor, light.sensor.failure()));
        let failure = |(kind, sensor, cause): (&str, &Sensor, Option<&str>)| {
            cause.map(|cause| format!("the {kind} sensor {} is dead: {cause}", quoted(&sensor.name)))
        };
        match heat.into_iter().chain(light).filter_map(failure).reduce(|one, other| format!("{one}; {other}")) {
            Some(deaths) => pass.raise(Code::Sensor, deaths),
            None => pass.clear(Code::Sensor),
        }
        // The fault is what holds the panel off.
        match self.heat().filter(|heat| heat.overheated()).map(|heat| &heat.settings) {
            Some(heat) => {
                let (name, measures, limit, resume) =
                    (quoted(&heat.sensor.name), heat.measures, heat.limit, heat.resume);
                let message =
                    format!("{name} reached the {measures}'s limit of {limit} °C, and must cool to {resume} °C");
                pass.raise(Code::Overheat, message);
            }
            None => pass.clear(Code::Overheat),
        }
    }
}

fn read_heat(heat: &mut Heat, reading: Result<f64, String>, out: &mut Outbox) {
    let was_cold = heat.cold();
    heat.read(reading);
    if let (Some(degrees), Some(limit), true) = (heat.sensor.reading(), heat.settings.cold, heat.cold() && !was_cold) {
        let name = quoted(&heat.settings.sensor.name);
        out.say(Kind::COLD, &format!("too cold: {name} reads {degrees} °C, which is below {limit} °C"));
    }
}

impl Probe {
    fn new(device: Device, sensor: &Sensor) -> Self {
        Self { device, sensor: sensor.clone(), stage: Stage::Due(Time::ZERO), first: First::Awaited }
    }

    fn step(&mut self, pass: &mut Pass) {
        if matches!(self.stage, Stage::Due(time) if pass.facts.has_reached(time)) {
            self.stage = Stage::Reading { since: pass.now() };
            pass.out.call(Caller::Care, Call::Sense(self.device, pass.setup.clone()));
        }
    }

    /// Notes that a reading has ended, and says whether the policy is to have it.
    fn take(&mut self, misspelt: Option<&String>, pass: &Pass) -> bool {
        let (Stage::Reading { since } | Stage::Due(since)) = self.stage;
        let Some(cause) = misspelt else {
            (self.first, self.stage) = (First::Had, Stage::Due(since + self.sensor.interval));
            return true;
        };
        let key = if self.device == Device::Thermometer { "heat" } else { "light" };
        let message = format!("panel \"{}\": {key}.sensor: {cause}", pass.config().name);
        let problem = Problem::new(message, &self.sensor.place).hint("`panelctl doctor` lists the board's sensors");
        (self.first, self.stage) = (First::Missing(problem), Stage::Due(since + LOOK_AGAIN));
        false
    }
}
