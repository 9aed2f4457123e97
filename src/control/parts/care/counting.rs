//! Counting wear as the panel runs, and saving it seldom.

use std::time::Duration;

use crate::care::{Meter, Running, Wear};
use crate::config::Panel;
use crate::control::event::Now;
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::pass::Pass;
use crate::format::{Percent, show_duration};
use crate::sequence::Time;

/// A mains cut may lose 15 minutes, of which the state file's own wait takes up to one.
const SAVE_EVERY: Duration = Duration::from_mins(14);
/// A fade moves the duty at each frame. To follow it once a second is close enough, and keeps the bus quiet.
const DUTY_EVERY: Duration = Duration::from_secs(1);
const WARN_EVERY: Duration = Duration::from_hours(24);

pub struct Counting {
    meter: Meter,
    /// How the panel really runs; the meter's duty may lag behind.
    running: Running,
    saved: Wear,
    /// From when there are counts that aren't saved.
    unsaved_since: Option<Time>,
    warned_at: Option<Time>,
    /// Whether a panel that is found powered has been powered up uncounted: by the boot loader, or just before a crash.
    counts_adoption: bool,
}

impl Counting {
    pub fn new(saved: &Wear, carried: Option<Meter>, new_boot: bool, now: Now) -> Self {
        let counts_adoption = new_boot || carried.is_some();
        let mut meter = carried.unwrap_or(Meter { wear: saved.clone(), running: Running::default(), since: now.time });
        let unsaved_since = (meter.running.powered || meter.wear != *saved).then_some(now.time);
        meter.catch_up(now.time, now.date);
        Self { running: meter.running, meter, saved: saved.clone(), unsaved_since, warned_at: None, counts_adoption }
    }

    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    pub fn saved(&self) -> &Wear {
        &self.saved
    }

    pub fn is_overworked(&self, config: &Panel) -> bool {
        config.profile.limits.daily.is_some_and(|allowed| self.meter.wear.overworked(allowed))
    }

    pub fn deadline(&self) -> Option<Time> {
        let duty = (self.running != self.meter.running).then(|| self.meter.since + DUTY_EVERY);
        duty.into_iter().chain(self.unsaved_since.map(|since| since + SAVE_EVERY)).min()
    }

    /// Brings the counters up to now, for one more change to them.
    fn count(&mut self, now: Now) -> &mut Wear {
        self.meter.catch_up(now.time, now.date);
        self.unsaved_since.get_or_insert(now.time);
        &mut self.meter.wear
    }

    pub fn save(&mut self, pass: &Pass) {
        self.saved = self.count(pass.facts.now).clone();
        // The warning must lapse even if the panel stays off.
        self.unsaved_since = (self.meter.running.powered || self.is_overworked(pass.config())).then_some(pass.now());
    }

    /// Says whether the counts have been saved.
    pub fn step(&mut self, pass: &mut Pass) -> bool {
        let facts = pass.facts;
        for code in pass.faults.take_uncounted() {
            self.count(facts.now).count_fault(code.name());
        }
        // Until the panel has been observed, it runs as the process before left it.
        if facts.devices.tried {
            let duty = facts.power.lit.then(|| facts.duty.unwrap_or(Percent::FULL));
            self.running = Running { powered: facts.is_powered(), duty };
        }
        let (before, now) = (self.meter.running, self.running);
        let switched = now.powered != before.powered || now.duty.is_some() != before.duty.is_some();
        if switched || (now != before && facts.has_reached(self.meter.since + DUTY_EVERY)) {
            let cycled = now.powered && !before.powered && (!facts.power.adopted || self.counts_adoption);
            let wear = self.count(facts.now);
            wear.power_cycles = wear.power_cycles.saturating_add(cycled.into());
            self.meter.running = now;
        }
        self.counts_adoption &= !facts.devices.observed;
        let due = self.unsaved_since.is_some_and(|since| facts.has_reached(since + SAVE_EVERY));
        let saves = due || (before.powered && !now.powered);
        if saves {
            self.save(pass);
        }
        self.warn_of_overwork(pass);
        saves
    }

    fn warn_of_overwork(&mut self, pass: &mut Pass) {
        if !self.is_overworked(pass.config()) {
            return;
        }
        self.unsaved_since.get_or_insert(pass.now());
        if self.warned_at.is_none_or(|at| pass.facts.has_reached(at + WARN_EVERY)) {
            self.warned_at = Some(pass.now());
            let hours = self.meter.wear.last_day_seconds() / 3600.0;
            let allowed = pass.config().profile.limits.daily.map(show_duration).unwrap_or_default();
            let message = format!("powered for {hours:.1} h of the last 24; the datasheet allows {allowed}");
            pass.out.say(Kind::OVERTIME, &message);
        }
    }

    /// The log keeps what the counters were.
    pub fn reset(&mut self, pass: &mut Pass) {
        let old = std::mem::take(self.count(pass.facts.now));
        self.save(pass);
        self.warned_at = None;
        pass.out.record(Topic::Request, "ResetWear", "");
        let [powered, lit, full] = [old.powered_seconds, old.lit_seconds, old.full_duty_seconds].map(|s| s / 3600.0);
        let counts = format!("{powered:.1} h powered, {lit:.1} h lit, {full:.1} h at full duty");
        let message = format!("the counters are reset from {counts}, {} power cycles", old.power_cycles);
        pass.out.say(Kind::WEAR_RESET, &message);
    }
}
