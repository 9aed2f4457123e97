//! A board in memory, for demonstrations and quick tests. Every line and device that a configuration names exists,
//! each panel answers as a healthy one would, and a `Simulator` can make things go wrong.

mod chip;
mod devices;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use super::{Event, Events, Failed, lock, monotonic};
use crate::config::Role;
use crate::format::Percent;
use crate::profile::{Axis, Mode, Signal};
use chip::Chip;

const TRACE_LENGTH: usize = 1024;
const DEVICES: [&str; 4] = ["lines", "dimmer", "screen", "i2c"];

/// What a boot console sets on a connector that has no EDID: VESA's 1024 × 768 at 60 Hz.
const CONSOLE_MODE: Mode = Mode {
    clock_khz: 65_000,
    horizontal: Axis { active: 1024, front: 24, sync: 136, back: 160 },
    vertical: Axis { active: 768, front: 3, sync: 6, back: 29 },
    interlaced: false,
    syncs: Mode::POSITIVE_SYNCS,
};

#[derive(Default)]
pub struct Simulated(Mutex<BTreeMap<String, Simulator>>);

impl Simulated {
    pub fn panel(&self, name: &str) -> Simulator {
        lock(&self.0).entry(name.into()).or_default().clone()
    }
}

/// One panel and its devices.
#[derive(Clone, Default)]
pub struct Simulator(Arc<Mutex<Pins>>);

#[derive(Default)]
struct Pins {
    wired: BTreeSet<Role>,
    /// The outputs that are high, and the inputs that are held high.
    high: BTreeSet<Role>,
    /// The signals that each of the profile's own inputs answers, and those inputs that are held low.
    feeds: BTreeMap<Role, Vec<Signal>>,
    held_low: BTreeSet<Role>,
    duty: Option<Percent>,
    /// As the configuration names it.
    card: String,
    own_mode: Option<Mode>,
    signal: Option<Mode>,
    /// The daemon is DRM master.
    mastered: bool,
    holder: Option<String>,
    chip: Option<Chip>,
    temperature: Option<f64>,
    illuminance: Option<f64>,
    broken: BTreeSet<&'static str>,
    /// The device whose next call never returns.
    hanging: Option<&'static str>,
    line_events: Option<Events>,
    screen_events: Option<Events>,
    trace: VecDeque<(u64, String)>,
}

impl Pins {
    fn level(&self, role: Role) -> bool {
        let powered = self.high.contains(&Role::Vdd);
        let linked = self.signal.is_some() && (self.high.contains(&Role::Link) || !self.wired.contains(&Role::Link));
        if let Some(feeds) = self.feeds.get(&role) {
            let is_up = |feed: &Signal| Role::of(*feed).map_or(linked, |line| self.high.contains(&line));
            return feeds.iter().all(is_up) && !self.held_low.contains(&role);
        }
        self.high.contains(&role) || (role == Role::Htpdn && !powered) || (role == Role::Lockn && !(powered && linked))
    }

    /// Makes a change, and tells of the inputs that it moves.
    fn change(&mut self, change: impl FnOnce(&mut Self)) {
        let before: Vec<_> =
            self.wired.iter().filter(|role| role.is_input()).map(|role| (*role, self.level(*role))).collect();
        change(self);
        for (role, before) in before {
            if let Some(events) = self.line_events.as_ref().filter(|_| self.level(role) != before) {
                events(Event::Input(role, !before, super::monotonic()));
            }
        }
    }

    fn set_level(&mut self, role: Role, high: bool) {
        self.see(format!("{} {}", role.name(), u8::from(high)));
        self.change(|pins| {
            let (held, holds) =
                if pins.feeds.contains_key(&role) { (&mut pins.held_low, !high) } else { (&mut pins.high, high) };
            _ = if holds { held.insert(role) } else { held.remove(&role) };
        });
    }

    fn set_signal(&mut self, signal: Option<Mode>) {
        if signal != self.signal {
            self.see(format!("data {}", u8::from(signal.is_some())));
            self.change(|pins| pins.signal = signal);
        }
    }

    fn see(&mut self, what: String) {
        if self.trace.len() == TRACE_LENGTH {
            self.trace.pop_front();
        }
        self.trace.push_back((monotonic().as_micros() as u64, what));
    }
}

impl Simulator {
    fn pins(&self) -> MutexGuard<'_, Pins> {
        lock(&self.0)
    }

    /// The pins, unless this device is broken.
    fn working(&self, device: &str) -> Result<MutexGuard<'_, Pins>, Failed> {
        let mut pins = self.pins();
        if pins.hanging.take_if(|hanging| *hanging == device).is_some() {
            drop(pins);
            loop {
                std::thread::park();
            }
        }
        if pins.broken.contains(device) {
            Err(Failed(format!("the simulated device \"{device}\" is broken")))
        } else {
            Ok(pins)
        }
    }

    /// Holds an input at the level that is a fault, or leaves it to the panel.
    pub fn set_input(&self, name: &str, high: bool) -> Result<(), String> {
        let mut pins = self.pins();
        let role = pins.wired.iter().copied().find(|role| role.is_input() && role.name() == name);
        pins.set_level(
            role.ok_or(
                "this panel has no such input; the inputs are det, htpdn, lockn and the profile's own, where wired",
            )?,
            high,
        );
        Ok(())
    }

    /// NaN is a dead sensor.
    pub fn set_temperature(&self, celsius: f64) {
        self.pins().temperature = Some(celsius);
    }

    pub fn set_illuminance(&self, lux: f64) {
        self.pins().illuminance = Some(lux);
    }

    /// Makes a player of this name master, or none.
    pub fn hold_screen(&self, holder: &str) -> Result<(), String> {
        let mut pins = self.pins();
        if pins.mastered && !holder.is_empty() {
            return Err("the daemon is master".into());
        }
        pins.holder = Some(holder.to_owned()).filter(|holder| !holder.is_empty());
        Ok(())
    }

    /// Does to the signal what a player might.
    pub fn set_signal(&self, signal: &str) -> Result<(), String> {
        let mut pins = self.pins();
        let signal = match signal {
            "off" => None,
            "own" => pins.own_mode,
            "foreign" => Some(CONSOLE_MODE),
            _ => return Err("the signal is off, own or foreign".into()),
        };
        // A real link takes longer to drop than the news of its cause takes to arrive.
        if let Some(events) = &pins.screen_events {
            pins.signal.inspect(|_| events(Event::Interrupted));
            events(Event::Signal(signal));
        }
        pins.set_signal(None);
        pins.set_signal(signal);
        Ok(())
    }

    /// A broken device refuses every call, and can't be opened.
    pub fn set_broken(&self, device: &str, broken: bool) -> Result<(), String> {
        let device = known(device)?;
        let mut pins = self.pins();
        _ = if broken { pins.broken.insert(device) } else { pins.broken.remove(device) };
        Ok(())
    }

    pub fn hang(&self, device: &str) -> Result<(), String> {
        self.pins().hanging = Some(known(device)?);
        Ok(())
    }

    /// What the pins last saw, each with its microseconds on the monotonic clock.
    pub fn trace(&self) -> Vec<(u64, String)> {
        self.pins().trace.iter().cloned().collect()
    }
}

fn known(device: &str) -> Result<&'static str, String> {
    DEVICES.into_iter().find(|known| *known == device).ok_or_else(|| format!("the devices are {}", DEVICES.join(", ")))
}
