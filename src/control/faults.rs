//! The faults that stand, and each one's budget of retries. A fault is logged and signalled once, however often its
//! cause recurs.

use std::collections::BTreeMap;
use std::time::Duration;

use super::action::Action;
use super::code::{Code, Fault, Hold};
use super::facts::{Facts, Falls};
use super::history::Topic;
use super::log::{Entry, Kind};
use super::memory::Carried;
use super::outbox::Outbox;
use crate::format::show_duration;
use crate::sequence::{Level, Time};

#[derive(Debug, Default)]
pub struct Faults {
    standing: BTreeMap<Code, Fault>,
    budgets: BTreeMap<Code, Budget>,
    changes: u64,
    /// Those that have been raised, and not yet counted as wear.
    uncounted: Vec<Code>,
}

#[derive(Debug, Default)]
struct Budget {
    used: usize,
    /// The healthy running since the last failure.
    earned: Duration,
}

impl Faults {
    pub fn recall(carried: &Carried) -> Self {
        let latch = |(code, message): &(Code, String)| (*code, Fault { message: message.clone(), hold: Hold::Latched });
        let standing = carried.latched.iter().map(latch).chain(carried.unsettled.iter().cloned()).collect();
        let budget = |(code, used): (&Code, &usize)| (*code, Budget { used: *used, earned: Duration::ZERO });
        Self { standing, budgets: carried.retries.iter().map(budget).collect(), ..Self::default() }
    }

    /// A fault that lasts is left out: the next process finds its cause again.
    pub fn carry(&self, carried: &mut Carried) {
        for (code, fault) in self.iter() {
            match fault.hold {
                Hold::Lasting => {}
                Hold::Latched => carried.latched.push((code, fault.message.clone())),
                _ => carried.unsettled.push((code, fault.clone())),
            }
        }
        carried.retries = self.budgets.iter().map(|(code, budget)| (*code, budget.used)).collect();
    }

    /// What a failure leads to: the next of these pauses, or the latch. `None` if the same fault holds already.
    pub fn after_failure(&mut self, code: Code, pauses: &[Duration], now: Time) -> Option<Hold> {
        if self.hold(code).is_some_and(Hold::holds_down) {
            return None;
        }
        let budget = self.budgets.entry(code).or_default();
        let pause = pauses.get(budget.used);
        *budget = Budget { used: budget.used + 1, earned: Duration::ZERO };
        Some(pause.map_or(Hold::Latched, |pause| Hold::Paused { retry: budget.used, until: now + *pause }))
    }

    pub fn set(&mut self, code: Code, message: String, hold: Hold, pauses: &[Duration], out: &mut Outbox) {
        let before = self.hold(code);
        if before != Some(hold) {
            self.changes += 1;
            let next = outlook(hold, pauses).map(|next| format!("; next: {next}")).unwrap_or_default();
            let (kind, lead) = match (before, hold) {
                (None, _) => (Kind::FAULT, "fault"),
                (_, Hold::Latched) => (Kind::LATCHED, "still the fault"),
                _ => (Kind::RETRY, "still the fault"),
            };
            log(kind, code, &format!("{lead} {}: {message}{next}", code.name()), out);
            out.record(Topic::Fault, code.name(), &format!("{message}{next}"));
        }
        if before.is_none() {
            self.uncounted.push(code);
            out.tell(Action::Raised(code, message.clone()));
        }
        self.standing.insert(code, Fault { message, hold });
    }

    pub fn clear(&mut self, code: Code, out: &mut Outbox) {
        if self.standing.remove(&code).is_some() {
            self.changes += 1;
            log(Kind::CLEARED, code, &format!("the fault {} is cleared", code.name()), out);
            out.record(Topic::Cleared, code.name(), "");
        }
    }

    /// Lets the panel try to prove itself well, unless the fault has latched.
    pub fn retry(&mut self, code: Code) {
        if let Some(fault) = self.standing.get_mut(&code).filter(|fault| fault.hold != Hold::Latched) {
            fault.hold = Hold::Retrying;
            self.changes += 1;
        }
    }

    /// Lifts a fault that a person may lift, and gives its retries back. One whose cause lasts is not theirs to lift,
    /// and `device` stands until the devices have answered.
    pub fn lift(&mut self, code: Code, out: &mut Outbox) {
        self.budgets.remove(&code);
        match self.standing.get_mut(&code) {
            None | Some(Fault { hold: Hold::Lasting, .. }) => {}
            Some(fault) if code == Code::Device && fault.hold.holds_down() => {
                *fault = Fault { message: "the devices are being tried again".into(), hold: Hold::Lasting };
                self.changes += 1;
            }
            Some(_) => self.clear(code, out),
        }
    }

    /// Counts a stretch in which the panel was as these facts say. Each fault earns its retries back by itself, in
    /// running that would have shown it: no other fault stands in the way, and a night off only pauses the count.
    pub fn count_running(&mut self, facts: &Facts, length: Duration, healthy: Duration) {
        self.earn(length, healthy, |code| if code == Code::Backlight { facts.power.lit } else { facts.has_data() });
    }

    fn earn(&mut self, length: Duration, healthy: Duration, would_show: impl Fn(Code) -> bool) {
        self.budgets.retain(|code, budget| {
            if would_show(*code) && !self.standing.contains_key(code) {
                budget.earned += length;
            }
            budget.earned < healthy
        });
    }

    /// Ends the pauses that are over, and the retries that have gone well.
    pub fn step(&mut self, facts: &Facts, out: &mut Outbox) {
        let due = self.iter().find_map(|(code, fault)| match fault.hold {
            // The retry of `device` begins by trying the devices.
            Hold::Paused { until, .. } if code != Code::Device && facts.has_reached(until) => Some((code, false)),
            Hold::Retrying if has_proved_well(code, facts) => Some((code, true)),
            _ => None,
        });
        match due {
            Some((code, true)) => self.clear(code, out),
            Some((code, false)) => self.retry(code),
            None => {}
        }
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        let end = |fault: &Fault| if let Hold::Paused { until, .. } = fault.hold { Some(until) } else { None };
        facts.next(self.standing.values().map(end))
    }

    pub fn take_uncounted(&mut self) -> Vec<Code> {
        std::mem::take(&mut self.uncounted)
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    pub fn get(&self, code: Code) -> Option<&Fault> {
        self.standing.get(&code)
    }

    pub fn hold(&self, code: Code) -> Option<Hold> {
        self.get(code).map(|fault| fault.hold)
    }

    /// The gravest first.
    pub fn iter(&self) -> impl Iterator<Item = (Code, &Fault)> {
        self.standing.iter().map(|(code, fault)| (*code, fault))
    }

    pub fn ceiling(&self) -> Level {
        let holding = self.iter().filter(|(_, fault)| fault.hold.holds_down());
        holding.map(|(code, _)| code.ceiling()).min().unwrap_or(Level::On)
    }

    /// The fault that keeps the panel from being as it is wanted.
    pub fn blocking(&self, facts: &Facts) -> Option<(Code, &Fault)> {
        let wanted = facts.wanted();
        let blocking = self.iter().filter(|(code, fault)| match (code, fault.hold) {
            (Code::Device, _) if facts.power.falls == Falls::Failed && !facts.power.descending => true,
            (Code::Busy, _) => !facts.rests_at(wanted),
            (Code::Signal, _) => wanted > Level::Off,
            (Code::Backlight, Hold::Retrying) => wanted == Level::On,
            (_, Hold::Reported) => false,
            _ => code.ceiling() < wanted,
        });
        // One that is being retried waits behind any other.
        blocking.min_by_key(|(_, fault)| fault.hold == Hold::Retrying)
    }
}

/// What becomes of a fault that is held so.
pub fn outlook(hold: Hold, pauses: &[Duration]) -> Option<String> {
    match hold {
        Hold::Paused { retry, .. } => {
            let pause = pauses.get(retry.wrapping_sub(1)).map(|pause| format!(", after {}", show_duration(*pause)));
            Some(format!("retry {retry} of {}{}", pauses.len().max(retry), pause.unwrap_or_default()))
        }
        Hold::Latched => Some("latched until `panelctl clear`".into()),
        Hold::Lasting | Hold::Reported | Hold::Retrying => None,
    }
}

/// Only DET proves a backlight well, and only a powered panel proves its link and its timing.
fn has_proved_well(code: Code, facts: &Facts) -> bool {
    let tried = facts.heading() > Level::Off || (code == Code::Device && facts.wanted() < facts.power.lowest_powered);
    code != Code::Backlight && tried && facts.may_drive() && facts.rests_at(facts.heading()) && !facts.power.descending
}

fn log(kind: Kind, code: Code, message: &str, out: &mut Outbox) {
    out.tell(Action::Log(Entry { fault: Some(code), ..Entry::new(kind, message) }));
}

#[cfg(test)]
mod tests {
    use super::*;

    const S: fn(u64) -> Duration = Duration::from_secs;

    fn fail(faults: &mut Faults, code: Code, now: Time) -> Option<Hold> {
        let hold = faults.after_failure(code, &[S(2), S(20)], now)?;
        faults.set(code, String::new(), hold, &[], &mut Outbox::default());
        Some(hold)
    }

    #[test]
    fn a_fault_latches_after_its_last_retry() {
        let (mut faults, code) = (Faults::default(), Code::Backlight);
        assert_eq!(fail(&mut faults, code, S(0)), Some(Hold::Paused { retry: 1, until: S(2) }));
        assert_eq!(fail(&mut faults, code, S(1)), None);
        assert_eq!(faults.ceiling(), Level::Lcd);
        faults.retry(code);
        assert_eq!(faults.ceiling(), Level::On);
        assert_eq!(fail(&mut faults, code, S(3)), Some(Hold::Paused { retry: 2, until: S(23) }));
        faults.retry(code);
        assert_eq!(fail(&mut faults, code, S(24)), Some(Hold::Latched));
    }

    #[test]
    fn only_healthy_running_earns_the_retries_back_whatever_other_fault_stands() {
        for (running, retry) in [(true, 1), (false, 2)] {
            let (mut faults, mut out) = (Faults::default(), Outbox::default());
            faults.set(Code::Backlight, String::new(), Hold::Reported, &[], &mut out);
            fail(&mut faults, Code::Link, S(0));
            faults.earn(S(600), S(600), |_| true);
            faults.clear(Code::Link, &mut out);
            for (seconds, shown) in [(297, true), (1, running), (302, true)] {
                faults.earn(S(seconds), S(600), |_| shown);
            }
            let hold = fail(&mut faults, Code::Link, S(1200));
            assert!(matches!(hold, Some(Hold::Paused { retry: got, .. }) if got == retry), "{hold:?}");
        }
    }

    #[test]
    fn a_restart_keeps_a_pause_and_the_retries_used() {
        let (mut faults, mut carried) = (Faults::default(), Carried::default());
        let paused = fail(&mut faults, Code::Link, S(0));
        faults.carry(&mut carried);
        let mut faults = Faults::recall(&serde_json::from_str(&serde_json::to_string(&carried).unwrap()).unwrap());
        assert_eq!(faults.hold(Code::Link), paused);
        faults.retry(Code::Link);
        assert_eq!(fail(&mut faults, Code::Link, S(3)), Some(Hold::Paused { retry: 2, until: S(23) }));
    }
}
