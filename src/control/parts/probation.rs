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

pub struct Probation {
    trial: Trial,
    /// `device` was latched before this hardware had its chance.
    latched_before: bool,
}

impl Probation {
    pub fn new(faults: &Faults) -> Self {
        Self { trial: Trial::Pending, latched_before: faults.hold(Code::Device) == Some(Hold::Latched) }
    }

    /// Starts anew after a release. A latch that was earned by hardware which never lit the panel goes with that.
    pub fn renew(&mut self, next: &Panel, pass: &mut Pass) {
        if !same_hardware(pass.config(), next) && !matches!(self.trial, Trial::Lit) && !self.latched_before {
            pass.faults.lift(Code::Device, pass.out);
        }
        *self = Self::new(pass.faults);
    }

    /// `lack` is why the devices' last try failed.
    pub fn step(&mut self, lack: Option<&Unopened>, pass: &mut Pass) {
        let facts = pass.facts;
        let latched = pass.faults.get(Code::Device).filter(|fault| fault.hold == Hold::Latched);
        self.latched_before &= latched.is_some();
        let trial = match (lack, latched) {
            _ if !facts.devices.tried || matches!(self.trial, Trial::Lit) => return,
            (Some(lack), _) => Trial::Refused(lack.clone()),
            (_, Some(fault)) if !self.latched_before => Trial::Refused(pass.setup.absent(&fault.message)),
            _ if facts.power.lit && facts.heading() == Level::On => Trial::Lit,
            (_, None) if facts.asked() == Level::On => Trial::Trying,
            _ => Trial::Idle,
        };
        if discriminant(&trial) != discriminant(&self.trial) {
            self.trial = trial.clone();
            pass.out.tell(Action::Report(Report::Trial(trial)));
        }
    }
}
