//! A panel's lines, through the GPIO character device.
//!
//! Every line is found and checked before one is driven. An output's handle lives in the store too, so it outlasts
//! the process. Handles carry the pin's own level and `active_low` is undone here, so a stored one has no settings.

pub mod chips;
mod find;
pub mod handle;
mod inputs;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use super::refusal::Asked;
use super::stored_name;
use super::watcher::Watcher;
use crate::board::{Event, Events, Failed, Lines, Store, Unopened};
use crate::config::{Panel, Role};
use chips::Chips;
use find::Found;
use handle::{CONSUMER, Handle, Use};
use inputs::Input;

/// Our choices: how long a pin gets to reach its new level, enough for 100 nF at 2 mA, and the pause between readings.
const SLEW: Duration = Duration::from_millis(1);
const SLEW_STEP: Duration = Duration::from_micros(100);

pub struct Gpio {
    outputs: BTreeMap<Role, Output>,
    inputs: Arc<[Input]>,
    store: Arc<dyn Store>,
    _watcher: Watcher,
}

struct Output {
    handle: Handle,
    active_low: bool,
    read_back: bool,
    stored_as: String,
    title: String,
}

impl Gpio {
    pub fn open(panel: &Panel, store: &Arc<dyn Store>, events: Events) -> Result<Self, Unopened> {
        let chips = Chips::list();
        let lines = chips.find(panel).into_iter().collect::<Result<Vec<_>, _>>()?;
        let mut outputs = BTreeMap::new();
        for line in &lines {
            match (Output::adopt(panel, line, store.as_ref()), &line.pin.consumer) {
                (Some(output), _) => drop(outputs.insert(line.role, output)),
                (None, Some(consumer)) => return Err(line.busy(panel, consumer)),
                (None, None) => {}
            }
        }
        let inputs = lines.iter().filter(|line| line.role.is_input()).map(|line| Input::request(panel, line));
        let inputs = inputs.collect::<Result<Arc<[_]>, _>>()?;
        let is_polled = |line: &&Found| inputs.iter().any(|input| input.role == line.role && input.polled);
        let polled = lines.iter().filter(is_polled).map(|line| line.polled(panel));
        lines.iter().filter_map(|line| line.ignored_bias(panel)).chain(polled).for_each(|it| events(Event::Limit(it)));
        let watcher = inputs::watch(&lines, inputs.clone(), events).map_err(|error| {
            Asked::at(panel, &panel.place)
                .absent(format!("can't watch its lines: {error}"), "check the service's limits")
        })?;
        let mut fresh = claim(panel, &lines, &outputs)?;
        for output in fresh.values() {
            store.keep(&output.stored_as, output.handle.as_fd());
        }
        outputs.append(&mut fresh);
        Ok(Self { outputs, inputs, store: store.clone(), _watcher: watcher })
    }
}

/// Claims the outputs that were not adopted. One that drives already is requested as it is and keeps its level; the
/// others become outputs and low in one step, whatever they floated at.
fn claim(panel: &Panel, lines: &[Found], adopted: &BTreeMap<Role, Output>) -> Result<BTreeMap<Role, Output>, Unopened> {
    let refused = |line: &Found, error: &dyn Display| {
        let hint = "check that the pin is a free GPIO that can be an output; a bias needs Linux 5.5";
        Asked::at(panel, &line.wiring.place).unusable(format!("can't claim {line}: {error}"), hint)
    };
    let fresh = || lines.iter().filter(|line| !line.role.is_input() && !adopted.contains_key(&line.role));
    let mut outputs = BTreeMap::new();
    for line in fresh().filter(|line| line.pin.output) {
        outputs.insert(line.role, Output::request(panel, line, Use::AsItIs).map_err(|error| refused(line, &error))?);
    }
    let is_high = |role| outputs.get(role).or(adopted.get(role)).is_some_and(|it| it.get() == Ok(true));
    let mut high: Vec<_> = panel.gpio.keys().filter(|role| is_high(role)).collect();
    // A released line may still call itself an output after it fell back to its pull, and VBLON's pull is up.
    // Without its rails, nobody lit it on purpose.
    if [Role::Vdd, Role::Vddb].iter().any(|rail| panel.gpio.contains_key(rail) && !high.contains(&rail)) {
        high.retain(|role| **role != Role::Vblon);
    }
    for line in fresh() {
        let level = high.contains(&&line.role) != line.wiring.active_low;
        if let Some(output) = outputs.get(&line.role) {
            output.handle.drive(level, line.wiring.bias).map_err(|error| refused(line, &error))?;
        } else {
            let output = Output::request(panel, line, Use::Output { high: level });
            outputs.insert(line.role, output.map_err(|error| refused(line, &error))?);
        }
    }
    Ok(outputs)
}

impl Output {
    fn stored_as(panel: &Panel, line: &Found, chip: &str) -> String {
        stored_name(panel, &format!("gpio.{chip}.{}", line.pin.offset))
    }

    fn new(line: &Found, handle: Handle, stored_as: String) -> Self {
        let (active_low, read_back) = (line.wiring.active_low, line.wiring.read_back);
        Self { handle, active_low, read_back, stored_as, title: line.to_string() }
    }

    /// The handle may be stored under any name of its chip: twins come and go, and a release took a link for a twin.
    /// It is dead if its chip has vanished since, and in the way if the line is an input now.
    fn adopt(panel: &Panel, line: &Found, store: &dyn Store) -> Option<Self> {
        let (chip, is_ours) = (line.chip, line.pin.consumer.as_deref() == Some(CONSUMER));
        let mut names = [&chip.identity].into_iter().chain(chip.nodes.iter().chain([&chip.label]).filter(|_| is_ours));
        names.find_map(|name| {
            let stored_as = Self::stored_as(panel, line, name);
            let output = Self::new(line, Handle::stored(chip, store.take(&stored_as)?), stored_as);
            if !line.role.is_input() && output.get().is_ok() {
                return Some(output);
            }
            store.forget(&output.stored_as);
            None
        })
    }

    fn request(panel: &Panel, line: &Found, purpose: Use) -> io::Result<Self> {
        let handle = Handle::request(line.chip, line.pin, purpose, line.wiring.bias)?;
        Ok(Self::new(line, handle, Self::stored_as(panel, line, &line.chip.identity)))
    }

    /// A driver of Linux 6.12 has no way to tell of a write that failed, so only a reading shows it.
    fn set(&self, high: bool) -> Result<(), Failed> {
        let failed = |cause: &dyn Display| Failed(format!("can't set {}: {cause}", self.title));
        self.handle.set(high != self.active_low).map_err(|error| failed(&error))?;
        let deadline = Instant::now() + SLEW;
        loop {
            let is_last = Instant::now() >= deadline;
            if !self.read_back || self.get()? == high {
                return Ok(());
            } else if is_last {
                let [asked, read] = if high != self.active_low { ["high", "low"] } else { ["low", "high"] };
                return Err(failed(&format_args!("its pin was set {asked}, and reads {read}")));
            }
            thread::sleep(SLEW_STEP);
        }
    }

    fn get(&self) -> Result<bool, Failed> {
        let level = self.handle.get().map_err(|error| Failed(format!("can't read {}: {error}", self.title)))?;
        Ok(level != self.active_low)
    }
}

impl Lines for Gpio {
    fn set(&mut self, role: Role, high: bool) -> Result<(), Failed> {
        self.outputs.get(&role).ok_or_else(|| unwired(role))?.set(high)
    }

    fn get(&mut self, role: Role) -> Result<bool, Failed> {
        match self.outputs.get(&role) {
            Some(output) => output.get(),
            None => self.inputs.iter().find(|input| input.role == role).ok_or_else(|| unwired(role))?.get(),
        }
    }

    fn suspend(mut self: Box<Self>) {
        self.outputs.clear();
    }
}

fn unwired(role: Role) -> Failed {
    Failed(format!("{} is not wired", role.name()))
}

/// Lets go in the reverse of the order of claiming: VBLON last, since an open VBLON means on.
impl Drop for Gpio {
    fn drop(&mut self) {
        while let Some((_, output)) = self.outputs.pop_last() {
            self.store.forget(&output.stored_as);
        }
    }
}
