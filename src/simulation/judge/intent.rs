//! What the sign is asked to be, by people and the schedule. No reload or restart may lose any of it, and no request
//! that is over may come back.

use super::lease::Lease;
use super::sleep::Sleep;
use super::{Known, Verdict, When, promise};
use crate::simulation::seen::{Ask, Seen, Upheaval};
use crate::simulation::site::{DAY, MINUTE, Pin, Policy};

/// 1 January 2026. A schedule waits for a clock that reads less, and leaves the sign lit.
const EARLIEST: u64 = 1_767_225_600_000_000;

#[derive(Default)]
pub struct Intent {
    power: Wish,
    backlight: Wish,
    brightness: Option<f64>,
    leases: Leases,
    /// The power that is wanted, a suspend aside.
    powered: Option<bool>,
    sleep: Sleep,
    /// No process has had the panel since the machine started.
    after_mains_cut: bool,
    /// Power and backlight as of the controller's last event, if the judge can know.
    pub wanted: Option<(bool, bool)>,
    pub washing: bool,
    /// When either of those last changed.
    pub changed_at: u64,
    /// The daemon has last heard that no signal runs.
    is_blank: bool,
}

#[derive(Default)]
struct Leases {
    power: Lease<bool>,
    backlight: Lease<bool>,
    brightness: Lease<f64>,
}

impl Leases {
    fn see(&mut self, now: u64, seen: &Seen, known: &Known) {
        let may_be = |on| on || known.glass.light().is_some();
        match *seen {
            Seen::Asked(_, Ask::PowerFor(on, length)) => self.power.ask(on, now + length),
            Seen::Asked(_, Ask::BacklightFor(on, length)) if may_be(on) => self.backlight.ask(on, now + length),
            Seen::Asked(_, Ask::BrightnessFor(level, length)) => self.brightness.ask(level, now + length),
            Seen::Asked(_, Ask::Power(_) | Ask::Toggle) => self.power.end(),
            Seen::Asked(_, Ask::Backlight(on)) if may_be(on) => self.backlight.end(),
            Seen::Asked(_, Ask::Brightness(_) | Ask::StepBrightness) => self.brightness.end(),
            Seen::Asked(_, Ask::Resume) => {
                self.power.end();
                self.backlight.end();
                self.brightness.end();
            }
            Seen::Answered(_, Err("Stopping")) => self.power.doubt(),
            Seen::CutShort | Seen::Forgotten => {
                self.power.doubt();
                self.backlight.doubt();
                self.brightness.doubt();
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy)]
struct Wish {
    /// `None` if the judge can't know.
    on: Option<bool>,
    hold: Hold,
}

#[derive(Clone, Copy, PartialEq)]
enum Hold {
    No,
    /// Until this change of the schedule.
    Until(Option<u64>),
    Unknown,
}

impl Default for Wish {
    fn default() -> Self {
        Self { on: Some(true), hold: Hold::No }
    }
}

impl Wish {
    /// Ends the hold, and under a schedule the request too.
    fn end(&mut self, scheduled: bool) {
        let is_over = scheduled && matches!(self.hold, Hold::Until(_));
        *self = Self { on: if is_over { Some(true) } else { self.on }, hold: Hold::No };
    }
}

/// Whether a daily span covers this time, and when that changes.
fn phase((start, end): (u64, u64), date: u64) -> (bool, Option<u64>) {
    let next = |minute: u64| date + DAY - (date + DAY - minute * MINUTE) % DAY;
    (next(end) < next(start), Some(next(start).min(next(end))))
}

fn schedule(policy: &Policy, date: u64) -> Option<(bool, Option<u64>)> {
    policy.hours.map(|hours| if date < EARLIEST { (true, None) } else { phase(hours, date) })
}

impl Intent {
    pub fn upheaval(&mut self, upheaval: Upheaval) {
        self.sleep.upheaval(upheaval);
        if let Upheaval::MainsCut { saved } = upheaval {
            self.start_from_disk(saved);
            (self.leases, self.after_mains_cut) = (Leases::default(), true);
        }
    }

    fn start_from_disk(&mut self, saved: bool) {
        for wish in [&mut self.power, &mut self.backlight] {
            *wish = Wish { on: wish.on.filter(|_| saved), hold: Hold::No };
        }
        self.brightness.take_if(|_| !saved);
    }

    /// Whether a request that expires may have stood at this time or since.
    pub fn was_leased(&self, time: u64) -> bool {
        let Leases { power, backlight, brightness } = &self.leases;
        power.may_outlast(time) || backlight.may_outlast(time) || brightness.may_outlast(time)
    }

    pub fn see(&mut self, when: When, seen: &Seen, known: &Known) -> Verdict {
        if let Seen::Heard { runs, .. } = seen {
            self.is_blank = !runs;
        }
        if let Seen::Configured(new) = seen {
            self.configure(new, when.date, known.policy.as_ref());
        }
        if let Seen::Forgotten = seen {
            self.sleep.upheaval(Upheaval::MainsCut { saved: false });
            self.start_from_disk(false);
            self.after_mains_cut = false;
        }
        self.leases.see(when.time, seen, known);
        self.sleep.see(when.time, seen, known);
        let Some(policy) = &known.policy else { return Ok(()) };
        self.brightness.take_if(|_| policy.dims_at_night);
        let schedule = schedule(policy, when.date);
        let asked = |on| Wish { on: Some(on), hold: schedule.map_or(Hold::No, |(_, change)| Hold::Until(change)) };
        let ending = known.told.as_ref().is_some_and(|told| told.reason.contains("no longer in the configuration"));
        match *seen {
            Seen::Asked(_, Ask::Power(on)) if !ending => self.power = asked(on),
            Seen::Asked(_, Ask::Toggle) if !ending => {
                self.power = Wish { on: self.powered.map(|on| !on), ..asked(true) };
            }
            Seen::Asked(_, Ask::Backlight(on)) if on || known.glass.light().is_some() => self.backlight = asked(on),
            Seen::Asked(_, Ask::Brightness(level)) => self.brightness = Some(level),
            Seen::Asked(_, Ask::StepBrightness) => self.brightness = None,
            Seen::Asked(_, Ask::Resume) => {
                [&mut self.power, &mut self.backlight].into_iter().for_each(|wish| wish.end(schedule.is_some()));
            }
            // By now the board has taken the schedule, and it has overruled what is not held.
            Seen::Calm(_) if schedule.is_some() && known.told.as_ref().is_some_and(|told| told.state == "on") => {
                let unheld = [&mut self.power, &mut self.backlight].into_iter().filter(|wish| wish.hold == Hold::No);
                unheld.for_each(|wish| wish.on = Some(true));
            }
            Seen::Answered(_, Err("Stopping")) => self.power = Wish { on: None, hold: Hold::Unknown },
            Seen::CutShort => {
                let unknown = Wish { on: None, hold: Hold::Unknown };
                (self.power, self.backlight, self.brightness) = (unknown, unknown, None);
            }
            Seen::Settled { .. } => return self.check(when, policy, known),
            _ => {}
        }
        Ok(())
    }

    fn configure(&mut self, new: &Policy, date: u64, old: Option<&Policy>) {
        match (std::mem::take(&mut self.after_mains_cut), new.after_mains_cut) {
            (true, "on") => (self.power.on, self.backlight.on) = (Some(true), Some(true)),
            (true, "off") => self.power.on = Some(false),
            _ => {}
        }
        // A new process starts under the policy that the last one had, which only ends holds.
        self.expire(old.unwrap_or(new), date);
        for wish in [&mut self.power, &mut self.backlight].into_iter().filter(|_| old.is_some()) {
            if let Hold::Until(change) = &mut wish.hold {
                *change = schedule(new, date).and_then(|(_, change)| change);
            }
        }
    }

    fn expire(&mut self, policy: &Policy, date: u64) {
        let next = schedule(policy, date).and_then(|(_, change)| change);
        for wish in [&mut self.power, &mut self.backlight] {
            if matches!(wish.hold, Hold::Until(change) if change != next) {
                wish.end(policy.hours.is_some());
            }
        }
    }

    fn check(&mut self, when: When, policy: &Policy, known: &Known) -> Verdict {
        let Some(told) = &known.told else { return Ok(()) };
        self.expire(policy, when.date);
        let schedule = schedule(policy, when.date).map(|(on, _)| on);
        let washing = when.date >= EARLIEST && policy.wash.is_some_and(|hours| phase(hours, when.date).0);
        for wish in [&mut self.power, &mut self.backlight] {
            if schedule.is_some() && wish.hold == Hold::No && wish.on != Some(true) {
                wish.on = None;
            }
        }
        let decide = |wish: Wish, scheduled: Option<bool>| match (wish.hold, scheduled) {
            (Hold::Unknown, Some(_)) => None,
            (Hold::No, Some(on)) => Some(on),
            _ => wish.on,
        };
        let for_wash = schedule == Some(false) && washing && self.power.hold == Hold::No;
        let Leases { power, backlight, brightness } = &self.leases;
        self.powered = power.over(when.time, decide(self.power, schedule.map(|on| on || washing)));
        // Only a panel that is on for the wash alone stays dark for it.
        let is_leased = power.may_outlast(when.time);
        let lit = decide(self.backlight, schedule.map(|_| !for_wash || is_leased));
        let wanted = self.powered.zip(backlight.over(when.time, lit));
        let wanted = self.sleep.keeps_off(when.time).and_then(|off| if off { Some((false, false)) } else { wanted });
        if (wanted, washing) != (self.wanted, self.washing) {
            (self.wanted, self.washing, self.changed_at) = (wanted, washing, when.time);
        }
        let lit = wanted.map(|(power, backlight)| power && backlight);
        let lit = lit.map(|lit| lit && !(policy.sleeps && told.is_asleep()));
        // A fault's words take the place of those that tell of sleep.
        let lit = lit.filter(|lit| !(*lit && policy.sleeps && told.state == "fault" && self.is_blank));
        promise(lit.is_none_or(|lit| lit == told.should_be_lit), || {
            format!("power and light are asked as {wanted:?}, but: {}", told.reason)
        })?;
        let automatic = policy.dims_at_night || policy.light.is_some();
        let asked = brightness.over(when.time, self.brightness.filter(|_| !automatic));
        let asked = asked.filter(|_| known.glass.has(Pin::Pdim));
        promise(asked.is_none_or(|asked| asked == told.brightness), || format!("the brightness {asked:?} is lost"))
    }
}
