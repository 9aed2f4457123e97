//! VCOM on a running panel: jobs wait here for the I2C window, and run one at a time.
//!
//! The window is held from a job's first transfer to its last, so a power-down never cuts a store short. Whenever the
//! chip may have another value than it should, after a power-up, a restart or a tuning, writing that goes first.

mod ledger;
mod protocol;
mod tuning;
mod wire;

use std::collections::VecDeque;
use std::time::Duration;

use super::Ending;
use crate::config::Panel;
use crate::control::action::Answer;
use crate::control::call::CallId;
use crate::control::event::{Ticket, VcomRequest};
use crate::control::facts::Facts;
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::memory::SavedVcom;
use crate::control::pass::Pass;
use crate::control::refusal::{Error, Refusal};
use crate::control::status::VcomStatus;
use crate::picture::Pattern;
use crate::profile;
use crate::sequence::{Level, Time};
use ledger::Ledger;
use protocol::{Protocol, Task};
use tuning::Tuning;
use wire::Wire;

/// Our choice: the seconds before a pending value is tried again, for an adapter that comes late. The last repeats.
const TRY_AGAIN: [u64; 4] = [2, 10, 60, 600];

pub struct Vcom {
    ledger: Ledger,
    tuning: Tuning,
    queue: VecDeque<(Task, Job)>,
    running: Option<(Task, Job, Wire)>,
    pending: Option<Pending>,
    /// When VDD rose, as last seen; `None` before the first look.
    power_up: Option<Option<Time>>,
    new_boot: bool,
}

/// The chip may have another value than the one that should stand.
#[derive(Clone, Copy)]
struct Pending {
    /// It has just been powered, so there is no use in asking what it has.
    fresh: bool,
    from: Time,
    failures: usize,
}

/// What a task on the chip is for.
enum Job {
    WritePending(Pending),
    Get(Ticket),
    Set { ticket: Ticket, keep: bool },
    Store(Ticket),
    BeginTuning { ticket: Ticket, client: String, pattern: Pattern },
    Tune { ticket: Ticket, client: String, pattern: Pattern },
    EndTuning { ticket: Ticket, keep: bool },
}

/// A request that is answered once a tuning's pattern is on the screen.
pub struct Show {
    pub pattern: Pattern,
    pub ticket: Ticket,
    pub answer: Answer,
}

impl Vcom {
    pub fn new(saved: SavedVcom, new_boot: bool) -> Self {
        let (tuning, queue) = Default::default();
        Self { ledger: Ledger::new(saved), tuning, queue, running: None, pending: None, power_up: None, new_boot }
    }

    pub fn saved(&self) -> SavedVcom {
        self.ledger.saved()
    }

    pub fn tuning(&self) -> &Tuning {
        &self.tuning
    }

    pub fn has_queue(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_none() && !self.has_queue() && !self.ledger.is_saving()
    }

    /// A window that opened before the signal last started has to close, and open anew.
    pub fn wants_window(&self, facts: &Facts) -> bool {
        let is_stale = facts.power.i2c_since.is_some() && !is_window_open(facts);
        self.running.is_some() || (self.has_queue() && may_open_window(facts) && !is_stale)
    }

    pub fn ask(&mut self, ticket: Ticket, request: VcomRequest, pass: &mut Pass) -> Result<(), Refusal> {
        let (config, now) = (pass.config(), pass.now());
        let in_range = |value| protocol::in_range(chip(config)?, value);
        let job = match request {
            VcomRequest::Get => chip(config).map(|_| (Task::Get, Job::Get(ticket)))?,
            VcomRequest::Set { value, keep } => {
                let value = self.tuning.refuse_others().and_then(|()| in_range(value))?;
                pass.out.record(Topic::Request, if keep { "KeepVcom" } else { "SetVcom" }, &value.to_string());
                (Task::Set(value), Job::Set { ticket, keep })
            }
            VcomRequest::Forget { new_cell } => {
                chip(config)?;
                pass.out.record(Topic::Request, "ForgetVcom", if new_cell { "new cell" } else { "" });
                self.ledger.forget(new_cell, ticket, pass.out);
                return Ok(());
            }
            VcomRequest::CheckStore(value) => {
                return self.check_store(value, config).map(|_| pass.out.answer(ticket, Ok(Answer::Done)));
            }
            VcomRequest::Store(value) => {
                let value = self.check_store(value, config)?;
                pass.out.record(Topic::Request, "StoreVcom", &value.to_string());
                (Task::Store(value), Job::Store(ticket))
            }
            // The chip comes first, so that no player is ended for a tuning that can't be.
            VcomRequest::BeginTuning { client, pattern } => {
                self.tuning.refuse_others().and_then(|()| chip(config))?;
                pass.out.record(Topic::Request, "BeginTuning", &pattern.to_string());
                self.tuning.begin(&client, now);
                (Task::Get, Job::BeginTuning { ticket, client, pattern })
            }
            VcomRequest::Tune { client, value, pattern } => {
                self.tuning.tried(&client, now)?;
                (Task::Set(in_range(value)?), Job::Tune { ticket, client, pattern })
            }
            VcomRequest::EndTuning { client, keep } => {
                let tried = self.tuning.tried(&client, now)?;
                if keep {
                    self.ledger.set(tried);
                }
                self.stop_tuning(if keep { "the value is kept" } else { "it was cancelled" }, pass);
                (Task::Mend(self.ledger.standing(config).unwrap_or(tried)), Job::EndTuning { ticket, keep })
            }
        };
        self.queue.push_back(job);
        Ok(())
    }

    /// All that refuses a store before its first transfer.
    fn check_store(&self, value: i32, config: &Panel) -> Result<u8, Refusal> {
        self.tuning.refuse_others()?;
        let (chip, stores) = (chip(config)?, self.saved().stores);
        protocol::store_byte(chip)?;
        if stores < chip.stores { protocol::in_range(chip, value) } else { Err(wire::spent(stores, chip.stores)) }
    }

    pub fn client_left(&mut self, client: &str, pass: &mut Pass) {
        if self.tuning.belongs_to(client) {
            self.stop_tuning("its client has left", pass);
        }
    }

    pub fn stop_tuning(&mut self, why: &str, pass: &mut Pass) {
        if self.tuning.end(why, pass.out) {
            self.doubt_chip(false, pass.now());
        }
    }

    pub fn reconfigure(&mut self, before: &Panel, after: &Panel, now: Time) {
        if self.ledger.standing(before) != self.ledger.standing(after) {
            self.doubt_chip(false, now);
        }
    }

    fn doubt_chip(&mut self, fresh: bool, now: Time) {
        self.pending = Some(Pending { fresh, from: now, failures: 0 });
    }

    pub fn ended(&mut self, call: CallId, ending: &Ending, pass: &mut Pass) {
        match &mut self.running {
            Some((_, _, wire)) if wire.awaits(call) => wire.ended(ending, self.ledger.stores_mut(), pass),
            _ => self.ledger.flushed(call, ending, pass.out),
        }
    }

    /// `no_signal` says why no window is to be waited for.
    pub fn step(&mut self, no_signal: Option<Refusal>, pass: &mut Pass) -> Option<Show> {
        let facts = pass.facts;
        self.follow_power(pass);
        if self.tuning.abandoned_at().is_some_and(|time| facts.has_reached(time)) {
            self.stop_tuning("its client has fallen silent", pass);
        }
        loop {
            let (task, job, result) = match self.running.take() {
                Some((task, job, mut wire)) => {
                    let result = wire.step(self.ledger.stores_mut(), pass);
                    wire.working().into_iter().for_each(|value| self.ledger.found(value));
                    let Some(result) = result else {
                        self.running = Some((task, job, wire));
                        return None;
                    };
                    (task, job, result)
                }
                None => {
                    self.queue_pending(pass);
                    let may_run = may_open_window(facts) && is_window_open(facts);
                    let (task, job) = (no_signal.is_some() || may_run).then(|| self.queue.pop_front())??;
                    match no_signal.clone().map_or_else(|| self.start(task, &job, pass), Err) {
                        Ok(wire) => {
                            self.running = Some((task, job, wire));
                            continue;
                        }
                        Err(refusal) => (task, job, Err(refusal)),
                    }
                }
            };
            if let Some(show) = self.finish(task, job, result, pass) {
                return Some(show);
            }
        }
    }

    fn follow_power(&mut self, pass: &mut Pass) {
        let power = &pass.facts.power;
        if !pass.facts.devices.observed || self.power_up == Some(power.vdd_since) {
            return;
        }
        let after_a_reboot = self.power_up.replace(power.vdd_since).is_none() && self.new_boot;
        let fresh = !power.adopted || after_a_reboot;
        if fresh {
            self.ledger.power_was_lost();
        }
        // A tuning that has not read its old value yet has nothing to lose by a power-up.
        if self.tuning.has_begun() {
            self.stop_tuning("the panel's power was interrupted", pass);
        }
        self.doubt_chip(fresh, pass.now());
    }

    /// The value is chosen only once the window is open, so nothing can have changed it since.
    fn queue_pending(&mut self, pass: &Pass) {
        let facts = pass.facts;
        if matches!(self.queue.front(), Some((_, Job::WritePending(_))))
            && let Some((_, Job::WritePending(queued))) = self.queue.pop_front()
        {
            self.pending.get_or_insert(queued);
        }
        let due = |it: &mut Pending| may_open_window(facts) && facts.has_reached(it.from) && !self.tuning.has_begun();
        if let Some(pending) = self.pending.take_if(due)
            && let Some(value) = self.ledger.standing(pass.config()).filter(|_| chip(pass.config()).is_ok())
        {
            let task = if pending.fresh { Task::Set(value) } else { Task::Mend(value) };
            self.queue.push_front((task, Job::WritePending(pending)));
        }
    }

    fn start(&mut self, task: Task, job: &Job, pass: &Pass) -> Result<Wire, Refusal> {
        if let Job::Tune { client, .. } = job {
            self.tuning.tried(client, pass.now())?;
        }
        Protocol::new(chip(pass.config())?, task).map(Wire::new)
    }

    fn finish(&mut self, task: Task, job: Job, result: Result<u8, Refusal>, pass: &mut Pass) -> Option<Show> {
        let now = pass.now();
        match (job, result) {
            (Job::WritePending(pending), result) => self.pending_written(pending, task, result, pass),
            (Job::Get(ticket), result) => pass.out.answer(ticket, result.map(Answer::Vcom)),
            (Job::Set { ticket, keep: true }, Ok(value)) => self.ledger.keep(value, ticket, Answer::Done, pass),
            (Job::Set { ticket, .. }, result) => {
                result.iter().for_each(|value| self.ledger.set(*value));
                pass.out.answer(ticket, result.map(|_| Answer::Done));
            }
            (Job::Store(ticket), result) => {
                self.store_ended(task, &result, pass);
                pass.out.answer(ticket, result.map(Answer::Vcom));
            }
            (Job::BeginTuning { ticket, client, pattern }, old) => {
                match old.and_then(|old| self.tuning.note(&client, old, now).map(|()| old)) {
                    Ok(old) => {
                        self.ledger.found(old);
                        let run = pass.facts.power.vdd_since.map_or(0, |since| (now - since).as_secs());
                        let warm_up = chip(pass.config()).map_or(0, |chip| chip.warm_up.as_secs());
                        return Some(Show { pattern, ticket, answer: Answer::Tuning(old, run, warm_up) });
                    }
                    Err(refusal) => {
                        self.client_left(&client, pass);
                        pass.out.answer(ticket, Err(refusal));
                    }
                }
            }
            (Job::Tune { ticket, client, pattern }, set) => match set.and_then(|it| self.tuning.note(&client, it, now))
            {
                Ok(()) => return Some(Show { pattern, ticket, answer: Answer::Done }),
                Err(refusal) => pass.out.answer(ticket, Err(refusal)),
            },
            (Job::EndTuning { ticket, keep: true }, Ok(value)) => {
                self.ledger.keep(value, ticket, Answer::Vcom(value), pass)
            }
            (Job::EndTuning { ticket, .. }, result) => {
                // A reload may have changed what should stand since the value was chosen.
                self.doubt_chip(false, now);
                pass.out.answer(ticket, result.map(Answer::Vcom));
            }
        }
        None
    }

    fn store_ended(&mut self, task: Task, result: &Result<u8, Refusal>, pass: &mut Pass) {
        let Task::Store(value) = task else { return };
        match result {
            Ok(old) => self.ledger.stored(*old, value, chip(pass.config()).map_or(0, |chip| chip.stores), pass),
            Err(refusal) => {
                pass.out.say(Kind::VCOM_FAILED, &format!("a store of VCOM {value} failed: {}", refusal.message));
                // Its first reset took the working value away.
                self.doubt_chip(false, pass.now());
            }
        }
    }

    fn pending_written(&mut self, pending: Pending, task: Task, result: Result<u8, Refusal>, pass: &mut Pass) {
        let (Task::Set(value) | Task::Mend(value)) = task else { return };
        let again = match result {
            Ok(_) if pending.failures > 0 => {
                return pass.out.say(Kind::VCOM_KEPT, &format!("VCOM {value} is applied now"));
            }
            Ok(_) => return,
            // The request to power down may yet be overtaken.
            Err(_) if !may_open_window(pass.facts) => pending,
            Err(refusal) => {
                if pending.failures == 0 {
                    pass.out.say(Kind::VCOM_FAILED, &format!("VCOM {value} was not applied: {}", refusal.message));
                }
                let pause = Duration::from_secs(TRY_AGAIN[pending.failures.min(TRY_AGAIN.len() - 1)]);
                Pending { from: pass.now() + pause, failures: pending.failures + 1, ..pending }
            }
        };
        self.pending.get_or_insert(again);
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next([
            self.running.as_ref().and_then(|(.., wire)| wire.deadline()),
            self.pending.filter(|_| may_open_window(facts)).map(|pending| pending.from),
            self.tuning.abandoned_at(),
        ])
    }

    pub fn status(&self, config: &Panel) -> VcomStatus {
        let chip = config.vcom.as_ref().and(config.profile.vcom.as_ref());
        VcomStatus {
            highest: chip.map(protocol::highest),
            kept: self.ledger.kept(config),
            tuning: self.tuning.is_under_way(),
            stores: self.saved().stores,
            store_budget: chip.map_or(0, |chip| chip.stores),
        }
    }
}

/// A restart waits for the window to close, so no new job may keep it open.
fn may_open_window(facts: &Facts) -> bool {
    facts.has_good_signal() && facts.heading() > Level::Off && !facts.parking
}

fn is_window_open(facts: &Facts) -> bool {
    facts.power.i2c_since.is_some() && facts.power.i2c_since >= facts.power.data_since
}

fn chip(config: &Panel) -> Result<&profile::Vcom, Refusal> {
    match (&config.profile.vcom, &config.vcom) {
        (Some(chip), Some(_)) => Ok(chip),
        (Some(_), None) => Err(Error::NoVcom.because("this panel's VCOM chip is not wired: set `vcom.bus`")),
        (None, _) => Err(Error::NoVcom.because(format!("the {} has no VCOM to adjust", config.profile.model))),
    }
}
