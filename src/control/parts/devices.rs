//! Opening a panel's lines, dimmer, screen and chips, trying them again after a failure, and closing them.
//!
//! Each try ends by observing the panel, so the sequencer starts from what the devices really do. A device that still
//! answers is kept: released lines float, and a closed card gets the console back.

use std::collections::BTreeSet;
use std::time::Duration;

use super::Ending;
use crate::config::Role;
use crate::control::call::{Call, Device, Failure, Outcome, Unopened};
use crate::control::code::{Code, Hold};
use crate::control::facts::{DeviceFacts, Facts, Falls, Health};
use crate::control::faults::Faults;
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::control::setup::Setup;
use crate::format::Problem;
use crate::profile::Signal;
use crate::sequence::Time;

/// Our choices: how often a missing device is looked for, and how often a rail that failed to fall is tried again
/// under a latch.
const LOOK_AGAIN: Duration = Duration::from_secs(1);
const LOWER_AGAIN: Duration = Duration::from_secs(60);

/// Our choice: how often a panel that may still be powered is tried again before its lines are let go.
const LAST_TRIES: u32 = 3;

pub struct Devices {
    /// In the order of `Device`.
    slots: [Slot; 4],
    phase: Phase,
    /// What has been done for the dimmer and the screen during the fall that is under way.
    rescued: [Rescue; 3],
    /// Why the last try failed, if it did.
    lack: Option<Unopened>,
    tried: bool,
    observed: bool,
    /// The process before this one held the lines, so they are taken whatever else is wrong, to power down in order.
    inherited: bool,
    /// How many tries there have been since the panel began to be given up.
    last_tries: u32,
}

#[derive(Clone)]
enum Slot {
    Closed(Option<Unopened>),
    /// With the cause, if it was lost again before the opening had ended.
    Opening(Option<Unopened>),
    Working,
    /// A call has failed, but it may still answer.
    Doubtful(Unopened),
    Checking,
    /// It can't be watched, so it is opened anew even if it still answers.
    Lost(Unopened),
    Closing,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rescue {
    None,
    Looked,
    Opened,
}

enum Phase {
    Due,
    Resting {
        since: Time,
    },
    /// The slow devices and the sensors come first, so that bad input moves no line.
    TryingOthers,
    TryingLines {
        had_them: bool,
        high: Option<Vec<Role>>,
    },
    /// Lines that the sequencer doesn't know of are lowered before it starts.
    Tidying {
        up: BTreeSet<Signal>,
        lower: Vec<Role>,
    },
    Closing,
    Closed,
}

impl Devices {
    pub fn new(inherited: bool) -> Self {
        let (slots, rescued) = ([const { Slot::Closed(None) }; 4], [Rescue::None; 3]);
        Self { slots, phase: Phase::Due, rescued, lack: None, tried: false, observed: false, inherited, last_tries: 0 }
    }

    pub fn facts(&self) -> DeviceFacts {
        let [lines, dimmer, screen, chips] = self.slots.each_ref().map(|slot| match slot {
            Slot::Working => Health::Working,
            Slot::Opening(_) | Slot::Checking => Health::Reviving,
            _ => Health::Down,
        });
        let occupied = !matches!(self.phase, Phase::Due | Phase::Resting { .. });
        DeviceFacts { lines, dimmer, screen, chips, tried: self.tried, observed: self.observed, occupied }
    }

    pub fn lack(&self) -> Option<&Unopened> {
        self.lack.as_ref()
    }

    pub fn is_opening(&self, device: Device) -> bool {
        matches!(self.slots[device as usize], Slot::Opening(_))
    }

    pub fn are_closed(&self) -> bool {
        matches!(self.phase, Phase::Closed)
    }

    pub fn try_now(&mut self) {
        if let Phase::Resting { .. } = self.phase {
            self.phase = Phase::Due;
        }
    }

    /// Another part's call on a device has failed.
    pub fn failed(&mut self, device: Device, failure: &Failure, pass: &mut Pass) {
        let Some(slot) = self.slots.get_mut(device as usize) else { return };
        let cause = pass.setup.absent(failure);
        match (&slot, failure) {
            (_, Failure::Hung(..)) => *slot = Slot::Closed(Some(cause)),
            (Slot::Working, _) => *slot = Slot::Doubtful(cause),
            _ => {}
        }
        pass.fail(Code::Device, failure.to_string());
    }

    pub fn lost(&mut self, device: Device, cause: String, pass: &mut Pass) {
        let Some(slot) = self.slots.get_mut(device as usize) else { return };
        *slot = match slot {
            Slot::Closed(_) | Slot::Closing => return,
            Slot::Opening(_) => Slot::Opening(Some(pass.setup.absent(&cause))),
            _ => Slot::Lost(pass.setup.absent(&cause)),
        };
        pass.fail(Code::Device, cause);
    }

    /// One of this part's own calls has ended.
    pub fn ended(&mut self, device: Device, ending: &Ending, pass: &mut Pass) {
        if let Phase::Tidying { .. } = self.phase {
            return ending.as_ref().map_or_else(|failure| self.failed(device, failure, pass), drop);
        }
        let slot = &mut self.slots[device as usize];
        *slot = match (slot.clone(), ending) {
            (Slot::Closing, _) => Slot::Closed(None),
            (Slot::Opening(Some(cause)), Ok(_)) | (Slot::Lost(cause), Ok(_)) => Slot::Lost(cause),
            (_, Ok(_)) => Slot::Working,
            (Slot::Checking | Slot::Lost(_), Err(Failure::Refused(_))) => {
                pass.out.call(Caller::Devices, Call::Open(device, pass.setup.clone()));
                Slot::Opening(None)
            }
            (_, Err(Failure::Unopened(cause))) => Slot::Closed(Some(cause.clone())),
            (_, Err(failure)) => Slot::Closed(Some(pass.setup.absent(failure))),
        };
        if let (Phase::TryingLines { high, .. }, Ok(Outcome::Outputs(found))) = (&mut self.phase, ending) {
            *high = Some(found.clone());
        }
    }

    /// Returns the signals that are up, when the panel has been observed.
    pub fn step(&mut self, missing_sensor: Option<&Problem>, pass: &mut Pass) -> Option<BTreeSet<Signal>> {
        let calling = [Device::Dimmer, Device::Screen, Device::Chips].iter().any(|device| pass.out.is_calling(*device));
        let reviving = self.slots.iter().any(|slot| matches!(slot, Slot::Opening(_) | Slot::Checking));
        if let Phase::Due | Phase::Resting { .. } = self.phase {
            let power = &pass.facts.power;
            let due = self.next_try(pass.facts, pass.faults).is_some_and(|time| pass.facts.has_reached(time));
            if due && !calling && power.can_pause && !power.descending {
                self.begin_try(pass);
            } else {
                self.rescue(pass);
            }
            return None;
        }
        match &mut self.phase {
            Phase::TryingOthers if !reviving && !pass.facts.aim.unread => self.try_lines(missing_sensor, pass),
            Phase::TryingLines { had_them, high } if !reviving => {
                let (had_them, high) = (*had_them, high.take());
                self.end_try(had_them, high, missing_sensor, pass);
            }
            Phase::Closing if !calling => self.close_next(pass),
            _ => {}
        }
        let Phase::Tidying { up, lower } = &mut self.phase else { return None };
        if let Some(role) = lower.pop() {
            pass.out.call(Caller::Devices, Call::SetLine(role, false));
            return None;
        }
        let up = std::mem::take(up);
        (self.phase, self.observed, self.tried) = (Phase::Resting { since: pass.now() }, true, true);
        Some(up)
    }

    pub fn deadline(&self, facts: &Facts, faults: &Faults) -> Option<Time> {
        facts.next([self.next_try(facts, faults)])
    }

    fn next_try(&self, facts: &Facts, faults: &Faults) -> Option<Time> {
        match (&self.phase, faults.hold(Code::Device)) {
            (Phase::Due, _) if !self.tried || !facts.leaving => Some(Time::ZERO),
            (Phase::Resting { since }, _) if facts.leaving => {
                self.has_last_try_left(facts).then_some(*since + LOOK_AGAIN)
            }
            (Phase::Due, _) => self.has_last_try_left(facts).then_some(Time::ZERO),
            (Phase::Resting { since }, Some(_)) if !self.observed => Some(*since + LOOK_AGAIN),
            (Phase::Resting { .. }, Some(Hold::Paused { until, .. })) => Some(until),
            (Phase::Resting { since }, Some(Hold::Lasting)) => Some(*since + LOOK_AGAIN),
            (Phase::Resting { since }, Some(Hold::Latched)) if facts.power.falls == Falls::Failed => {
                Some(*since + LOWER_AGAIN)
            }
            _ => None,
        }
    }

    fn has_last_try_left(&self, facts: &Facts) -> bool {
        let unseen = self.inherited && !self.observed && !self.lack.as_ref().is_some_and(Unopened::is_unusable);
        self.last_tries < LAST_TRIES && (unseen || facts.power.falls == Falls::Failed)
    }

    fn begin_try(&mut self, pass: &mut Pass) {
        self.last_tries += u32::from(pass.facts.leaving);
        self.phase = Phase::TryingOthers;
        // Nothing watches a dimmer, so one that has gone would show only at its next write.
        if pass.config().dimming.is_some() {
            self.revive(Device::Dimmer, pass);
        }
        if pass.facts.devices.screen != Health::Working {
            self.revive(Device::Screen, pass);
        }
        // A chip can't be asked whether it answers without a transfer, so its bus is opened anew.
        if !pass.config().i2c.is_empty() {
            self.slots[Device::Chips as usize] = Slot::Closed(None);
            self.revive(Device::Chips, pass);
        }
    }

    fn try_lines(&mut self, missing_sensor: Option<&Problem>, pass: &mut Pass) {
        let had_them = !matches!(self.slots[Device::Lines as usize], Slot::Closed(_) | Slot::Lost(_));
        self.phase = Phase::TryingLines { had_them, high: None };
        let misconfigured = self.causes(missing_sensor).iter().any(Unopened::is_unusable);
        if self.observed || self.inherited || !misconfigured {
            self.revive(Device::Lines, pass);
        } else {
            self.end_try(had_them, None, missing_sensor, pass);
        }
    }

    fn end_try(&mut self, had_lines: bool, high: Option<Vec<Role>>, missing_sensor: Option<&Problem>, pass: &mut Pass) {
        let hold = pass.faults.hold(Code::Device);
        self.lack = self.causes(missing_sensor).into_iter().min_by_key(|cause| !cause.is_unusable());
        match &self.lack {
            None => pass.faults.retry(Code::Device),
            Some(_) if hold == Some(Hold::Latched) => {}
            Some(cause) => pass.raise(Code::Device, describe(cause.problem(), pass.setup)),
        }
        // While a device stays away, starting the sequencer anew each second would teach it nothing.
        let is_news = hold != Some(Hold::Lasting) || !had_lines || self.lack.is_none() || pass.facts.leaving;
        match high.filter(|_| is_news) {
            Some(high) => self.phase = observe(&high, self.inherited, pass),
            None => (self.phase, self.tried) = (Phase::Resting { since: pass.now() }, true),
        }
    }

    fn causes(&self, missing_sensor: Option<&Problem>) -> Vec<Unopened> {
        let cause = |slot: &Slot| match slot {
            Slot::Closed(cause) => cause.clone(),
            Slot::Doubtful(cause) | Slot::Lost(cause) => Some(cause.clone()),
            _ => None,
        };
        self.slots.iter().rev().filter_map(cause).chain(missing_sensor.cloned().map(Unopened::Unusable)).collect()
    }

    /// Looks whether the device answers, and opens it if it doesn't.
    fn revive(&mut self, device: Device, pass: &mut Pass) {
        let slot = &mut self.slots[device as usize];
        let (call, next) = match slot {
            Slot::Working | Slot::Doubtful(_) => (Call::Look(device), Slot::Checking),
            _ => (Call::Open(device, pass.setup.clone()), Slot::Opening(None)),
        };
        *slot = next;
        pass.out.call(Caller::Devices, call);
    }

    /// A rail must not fall under PDIM or the signal just because their device failed once. It is looked at once, and
    /// opened anew once.
    fn rescue(&mut self, pass: &mut Pass) {
        let Facts { power, devices, .. } = pass.facts;
        for (device, edge, health) in
            [(Device::Dimmer, power.pdim_move, devices.dimmer), (Device::Screen, power.data_move, devices.screen)]
        {
            let rescued = &mut self.rescued[device as usize];
            let next =
                if let Slot::Doubtful(_) = self.slots[device as usize] { Rescue::Looked } else { Rescue::Opened };
            if !edge.is_some_and(|edge| edge.last_try) {
                *rescued = Rescue::None;
            } else if health == Health::Down && !pass.out.is_calling(device) && *rescued < next {
                *rescued = next;
                self.revive(device, pass);
            }
        }
    }

    /// Takes effect once no try is under way, or owed.
    pub fn close(&mut self, facts: &Facts) {
        if self.tried && !self.has_last_try_left(facts) && matches!(self.phase, Phase::Due | Phase::Resting { .. }) {
            self.phase = Phase::Closing;
            // Even lines that are not open may have left handles in the descriptor store.
            self.slots[Device::Lines as usize] = Slot::Working;
            self.observed = false;
        }
    }

    /// The lines go last, since a released VBLON floats to on.
    fn close_next(&mut self, pass: &mut Pass) {
        let is_open = |device: &Device| !matches!(self.slots[*device as usize], Slot::Closed(_));
        match [Device::Chips, Device::Dimmer, Device::Screen, Device::Lines].into_iter().find(is_open) {
            Some(device) if pass.out.is_calling(device) => {}
            Some(device) => {
                self.slots[device as usize] = Slot::Closing;
                pass.out.call(Caller::Devices, Call::Close(device));
            }
            None => self.phase = Phase::Closed,
        }
    }
}

/// A device that doesn't answer is taken to be up where it may be, so that the power-down tries to lower it.
fn observe(high: &[Role], inherited: bool, pass: &Pass) -> Phase {
    let Facts { devices, signal, duty, .. } = pass.facts;
    let is_high = |signal: &Signal| Role::of(*signal).is_some_and(|role| high.contains(&role));
    let mut up: BTreeSet<_> = pass.config().profile.all_signals().into_iter().filter(is_high).collect();
    let pdim = if devices.dimmer == Health::Working { duty.is_some() } else { inherited || !up.is_empty() };
    let reaches = match pass.setup.has_line(Role::Link) {
        true => high.contains(&Role::Link),
        false => signal.runs || devices.screen != Health::Working,
    };
    let data = reaches && up.contains(&Signal::Vdd);
    up.extend((pdim && pass.config().dimming.is_some()).then_some(Signal::Pdim));
    up.extend(data.then_some(Signal::Data));
    let lower = high.iter().copied().filter(|role| *role == Role::Wp || (*role == Role::Link && !data)).collect();
    Phase::Tidying { up, lower }
}

pub fn describe(problem: &Problem, setup: &Setup) -> String {
    let what = problem.message.strip_prefix(&format!("panel \"{}\": ", setup.panel.name)).unwrap_or(&problem.message);
    let place = problem.place.position().map(|(file, line, _)| format!(" ({file}:{line})")).unwrap_or_default();
    let hint = problem.hint.as_ref().map(|hint| format!("; {hint}")).unwrap_or_default();
    format!("{what}{place}{hint}")
}
