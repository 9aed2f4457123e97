//! Faults: each has a cause of its own kind, latches only when its retries are spent, and stays latched and counted.

use std::collections::BTreeMap;

use super::pins::Pins;
use super::{Known, Verdict, promise};
use crate::simulation::seen::{Ask, Seen, Told, Upheaval};
use crate::simulation::site::{MINUTE, Pin};

#[derive(Default)]
pub struct Faults {
    /// When each kind of trouble last happened.
    causes: BTreeMap<&'static str, u64>,
    /// For each fault, the most retries that it can have used, and the fewest.
    used: BTreeMap<&'static str, (usize, usize)>,
    used_before_clear: BTreeMap<&'static str, (usize, usize)>,
    /// Since when the panel has been lit without each of those faults.
    well_since: BTreeMap<&'static str, u64>,
    latched: Vec<&'static str>,
    /// Power cycles and faults.
    counted: (u64, u64),
    strays: u32,
}

impl Faults {
    pub fn upheaval(&mut self, now: u64, upheaval: Upheaval) {
        match upheaval {
            Upheaval::MainsCut { .. } => *self = Self { causes: std::mem::take(&mut self.causes), ..Self::default() },
            Upheaval::Restart => (self.well_since, self.strays) = Default::default(),
            Upheaval::Started => drop(self.causes.insert("restart", now)),
            _ => {}
        }
    }

    pub fn see(&mut self, now: u64, seen: &Seen, known: &Known, pins: &Pins) -> Verdict {
        match seen {
            Seen::Cause(code) => drop(self.causes.insert(code, now)),
            Seen::Heard { runs: true, legal: false, .. } => drop(self.causes.insert("signal", now)),
            Seen::Asked(_, Ask::Clear) => {
                self.used_before_clear = std::mem::take(&mut self.used);
                (self.latched, self.strays) = Default::default();
            }
            Seen::Asked(_, Ask::ResetWear) => self.counted = (0, 0),
            Seen::Forgotten => self.upheaval(now, Upheaval::MainsCut { saved: false }),
            // Any fault may have been raised and not yet logged, and a `clear` may have come to nothing.
            Seen::CutShort => {
                self.used.append(&mut self.used_before_clear);
                for code in ["device", "timing", "link", "backlight"] {
                    let used = self.used.entry(code).or_default();
                    *used = (used.0 + 1, 0);
                }
            }
            Seen::Configured(policy) => {
                // Hardware that never lit the panel takes its latch with it.
                if known.policy.as_ref().is_none_or(|old| old != &**policy) {
                    self.latched.retain(|code| *code == "backlight");
                }
                self.well_since.clear();
            }
            Seen::Logged { event: event @ ("fault" | "retry" | "latched"), fault, message } => {
                if *event == "fault" {
                    self.check_cause(now, fault, known)?;
                    // Heat puts the light out even where that opens a maximum which a player then holds up.
                    self.causes.extend((*fault == "overheat").then_some(("overheat", now)));
                }
                self.check_retries(fault, message, known)?;
            }
            Seen::Logged { event: "cleared", fault, .. } => {
                self.used.get_mut(fault).into_iter().for_each(|used| used.1 = 0)
            }
            Seen::Told(told) => self.check_status(now, told, known)?,
            Seen::Settled { .. } => {
                self.used_before_clear.clear();
                self.earn(now, known);
            }
            Seen::Edge { pin: Pin::Vdd, .. } => self.strays = 0,
            Seen::Edge { pin: Pin::Data, on: false, by_daemon: true } if pins.is_down() => {
                return self.stopped_stray(now, known);
            }
            _ => {}
        }
        Ok(())
    }

    fn check_cause(&self, now: u64, fault: &str, known: &Known) -> Verdict {
        let recent = |at: u64| now <= at + MINUTE;
        let caused = match fault {
            "device" | "link" | "backlight" => self.causes.get(fault).is_some_and(|at| recent(*at)),
            "timing" => recent(known.hindered_until) || self.causes.values().any(|at| recent(*at)),
            _ => true,
        };
        promise(caused, || format!("the fault {fault} blames a party that has done nothing"))
    }

    fn check_retries(&mut self, fault: &'static str, message: &str, known: &Known) -> Verdict {
        let Some(policy) = &known.policy else { return Ok(()) };
        let (most, fewest) = self.used.entry(fault).or_default();
        let allowed = policy.retries.len();
        if message.contains("latched until") {
            self.latched.push(fault);
            let at_once = fault == "backlight" && policy.det == "latch";
            promise(at_once || *most >= allowed, || format!("{fault} latches after {most} of {allowed} retries"))?;
            *most += 1;
        } else if message.contains("next: retry") {
            promise(*fewest < allowed || fault == "device", || {
                format!("{fault} is retried more than {allowed} times")
            })?;
            (*most, *fewest) = (*most + 1, *fewest + 1);
        }
        Ok(())
    }

    fn check_status(&mut self, now: u64, told: &Told, known: &Known) -> Verdict {
        self.earn(now, known);
        let lost = self.latched.iter().find(|code| !told.faults.contains(code));
        promise(lost.is_none(), || format!("the latch on {lost:?} is lost"))?;
        let (before, counted) = (self.counted, (told.power_cycles, told.faults_counted));
        self.counted = counted;
        promise(counted.0 >= before.0 && counted.1 >= before.1, || {
            format!("the counts go from {before:?} to {counted:?}")
        })?;
        self.well_since.retain(|code, _| told.state == "on" && !told.faults.contains(code));
        for code in self.used.keys().filter(|code| told.state == "on" && !told.faults.contains(code)) {
            self.well_since.entry(code).or_insert(now);
        }
        Ok(())
    }

    fn earn(&mut self, now: u64, known: &Known) {
        let Some(policy) = &known.policy else { return };
        for (code, _) in self.well_since.extract_if(.., |_, since| now > *since + policy.healthy + 1000) {
            self.used.remove(code);
        }
    }

    /// A signal that keeps coming back to the unpowered panel has to become a fault.
    fn stopped_stray(&mut self, now: u64, known: &Known) -> Verdict {
        let is_again = self.causes.insert("stopped stray", now).is_some_and(|last| now < last + MINUTE);
        let told = known.told.as_ref().is_some_and(|told| !told.faults.is_empty());
        let counts = !known.glass.has(Pin::Link) && !told && now > known.hindered_until + MINUTE;
        self.strays = if is_again && counts { self.strays + 1 } else { 0 };
        promise(self.strays < 10, || "a signal keeps coming back to the unpowered panel, and no fault says so".into())
    }
}
