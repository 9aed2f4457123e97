//! How a panel fares with the hardware that its configuration names, for the roster to go by.

use std::mem::discriminant;

use crate::config::Panel;
use crate::control::action::{Action, Report, Trial};
use crate::control::call::Unopened;
use crate::control::code::{Code, Hold};
use crate::control::faults::Faults;
use crate::control::pass::Pass;
use crate::control::setup::same_hardware;
use crate::sequence::Level;

/// The faults that the wrong hardware in a configuration can latch before the panel is ever lit.
const OF_HARDWARE: [Code; 3] = [Code::Device, Code::Timing, Code::Link];

pub struct Probation {
    trial: Trial,
    /// Those that were latched before this hardware had its chance.
    latched_before: Vec<Code>,
}

impl Probation {
    pub fn new(faults: &Faults) -> Self {
        Self { trial: Trial::Pending, latched_before: latched(faults).collect() }
    }

    /// Starts anew after a release. A latch that was earned by hardware which never lit the panel goes with that.
    pub fn renew(&mut self, next: &Panel, pass: &mut Pass) {
        if !same_hardware(pass.config(), next) && !matches!(self.trial, Trial::Lit) {
            for code in OF_HARDWARE.into_iter().filter(|code| !self.latched_before.contains(code)) {
                pass.faults.lift(code, pass.out);
            }
        }
        *self = Self::new(pass.faults);
    }

    /// `lack` is why the devices' last try failed.
    pub fn step(&mut self, lack: Option<&Unopened>, pass: &mut Pass) {
        let facts = pass.facts;
        self.latched_before.retain(|code| pass.faults.hold(*code) == Some(Hold::Latched));
        let own_latch = latched(pass.faults).find(|code| !self.latched_before.contains(code));
        let trial = match (lack, own_latch.and_then(|code| pass.faults.get(code))) {
            _ if !facts.devices.tried || matches!(self.trial, Trial::Lit) => return,
            (Some(lack), _) => Trial::Refused(lack.clone()),
            (_, Some(fault)) => Trial::Refused(pass.setup.absent(&fault.message)),
            _ if facts.power.lit && facts.heading() == Level::On => Trial::Lit,
            _ if facts.asked() == Level::On && self.latched_before.is_empty() => Trial::Trying,
            _ => Trial::Idle,
        };
        let gist = |trial: &Trial| (discriminant(trial), matches!(trial, Trial::Refused(cause) if cause.is_unusable()));
        if gist(&trial) != gist(&self.trial) {
            self.trial = trial.clone();
            pass.out.tell(Action::Report(Report::Trial(trial)));
        }
    }
}

fn latched(faults: &Faults) -> impl Iterator<Item = Code> {
    OF_HARDWARE.into_iter().filter(|code| faults.hold(*code) == Some(Hold::Latched))
}
