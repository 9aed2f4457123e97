//! The one rule that settles conflicts: safety, then a person, then the schedule.
//!
//! A person's held request or else the schedule makes the wish, and safety then limits it. The two stay apart in the
//! verdict, so that a panel goes back to the wish when the danger has passed. Each decision keeps the name of whoever
//! made it, so the words for it can't drift from what was decided.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::hold::{Holds, Setting};
use super::schedule::Outlook;
use super::{Heat, Leases, Light};
use crate::format::Percent;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wish {
    pub power: bool,
    pub backlight: bool,
    pub brightness: Percent,
}

/// What a person and each policy want.
#[derive(Clone, Copy)]
pub struct Wishes<'a> {
    pub heat: Option<&'a Heat>,
    /// What people last asked for. It stands where it is held, and where no policy speaks.
    pub person: Wish,
    pub holds: Holds,
    pub leases: Leases,
    /// What the wall clock read when the monotonic one started.
    pub booted: Timestamp,
    pub outlook: &'a Outlook,
    pub light: Option<&'a Light>,
    /// Whether the board can dim the panel at all.
    pub dims: bool,
    /// The zone to tell times in.
    pub zone: &'a TimeZone,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Verdict {
    pub wish: Wish,
    /// The panel must be off, whatever the wish.
    pub too_hot: bool,
    /// The most brightness, whatever the wish.
    pub cap: Percent,
    /// Whether the wish's brightness is the schedule's or the light sensor's.
    pub automatic: bool,
    pub wash: bool,
    /// Why the panel is as it is.
    pub reason: String,
    /// What happens next without a request; empty if nothing does.
    pub next: String,
}

#[derive(Clone, Copy, PartialEq)]
enum By {
    Person,
    Lease,
    Schedule,
    Wash,
    Light,
}

impl Wishes<'_> {
    pub fn settle(&self) -> Verdict {
        let (too_hot, cap) = self.heat.map_or((false, Percent::FULL), |heat| (heat.overheated(), heat.cap()));
        let (power, by) = self.power();
        let (backlight, lit_by) = match (self.leases.backlight, self.outlook.power) {
            (Some(lease), _) => (lease.value, By::Lease),
            (_, Some(_)) if !self.holds.holds(Setting::Backlight) => (by != By::Wash, By::Schedule),
            _ => (self.person.backlight, By::Person),
        };
        let (brightness, dimmed_by) = self.brightness();
        let wish = Wish { power, backlight, brightness };
        let wash = power && !too_hot && self.wash_is_due();

        let mut reasons = vec![self.power_reason(power, by)];
        reasons.extend(match lit_by {
            By::Person if power && !backlight => Some("backlight off as requested".into()),
            By::Lease if power => Some(format!("backlight {} as requested for a while", on_or_off(backlight))),
            _ => None,
        });
        reasons.extend((wash && by != By::Wash).then(|| "it is time for the wash".into()));
        if power && backlight && self.dims {
            reasons.extend(self.brightness_reason(dimmed_by).map(String::from));
            reasons.extend(self.heat.filter(|_| cap < brightness).map(|heat| cap_reason(heat, cap)));
        }
        reasons.extend(
            self.outlook.doubt.map(|doubt| format!("the schedule waits for the clock, which {}", doubt.words())),
        );
        let (reason, next) = (reasons.join("; "), self.next(wish, by));
        Verdict { wish, too_hot, cap, automatic: !matches!(dimmed_by, By::Person | By::Lease), wash, reason, next }
    }

    fn wash_is_due(&self) -> bool {
        self.outlook.wash.is_some_and(|phase| phase.value)
    }

    fn power(&self) -> (bool, By) {
        if let Some(lease) = self.leases.power {
            return (lease.value, By::Lease);
        }
        match self.outlook.power.filter(|_| !self.holds.holds(Setting::Power)) {
            Some(phase) if !phase.value && self.wash_is_due() => (true, By::Wash),
            Some(phase) => (phase.value, By::Schedule),
            None => (self.person.power, By::Person),
        }
    }

    fn brightness(&self) -> (Percent, By) {
        if let Some(lease) = self.leases.brightness {
            return (lease.value, By::Lease);
        }
        let sensed = self.light.and_then(Light::brightness).map(|level| (level, By::Light));
        let scheduled = self.outlook.brightness.map(|phase| (phase.value, By::Schedule));
        // With both, the schedule is the sensor's ceiling: a town's limit for the night holds under a street lamp too.
        let automatic = sensed.into_iter().chain(scheduled).min_by(|a, b| a.0.get().total_cmp(&b.0.get()));
        automatic.filter(|_| !self.holds.holds(Setting::Brightness)).unwrap_or((self.person.brightness, By::Person))
    }

    fn power_reason(&self, power: bool, by: By) -> String {
        match by {
            By::Wash => "on for a scheduled wash".into(),
            By::Schedule if self.outlook.doubt.is_some() => "on".into(),
            By::Schedule if !power && self.outlook.closed_today => "off by the schedule: closed today".into(),
            By::Schedule => format!("{} by the schedule", on_or_off(power)),
            By::Lease => format!("{} as requested for a while", on_or_off(power)),
            By::Person | By::Light => format!("{} as requested", on_or_off(power)),
        }
    }

    fn brightness_reason(&self, by: By) -> Option<&'static str> {
        let overruled = self.light.is_some() || self.outlook.brightness.is_some();
        match by {
            By::Light => Some("brightness by ambient light"),
            By::Schedule => Some("brightness by the schedule"),
            By::Lease => Some("brightness as requested for a while"),
            _ => (overruled && self.holds.holds(Setting::Brightness)).then_some("brightness as requested"),
        }
    }

    /// The end of each request that expires; the next switch of power, and one lesser change if that comes first.
    fn next(&self, now: Wish, by: By) -> String {
        let switch = self.outlook.power.and_then(|phase| phase.change).map(|(at, on)| {
            let stays = if on == now.power && by == By::Person { "stays " } else { "" };
            (at, format!("{stays}{} by the schedule", on_or_off(on)))
        });
        let date = |time| self.booted.checked_add(time).unwrap_or(Timestamp::MAX);
        let switch = switch.filter(|(at, _)| self.leases.power.is_none_or(|lease| date(lease.until) < *at));
        let Leases { power, backlight, brightness } = self.leases;
        let ends = [
            power.map(|lease| (lease.until, "the power")),
            backlight.map(|lease| (lease.until, "the backlight")),
            brightness.map(|lease| (lease.until, "the brightness")),
        ];
        let ends = ends.into_iter().flatten().map(|(until, what)| {
            let at = date(until).to_zoned_datetime(self.zone.clone());
            format!("the request for {what} ends at {}", at.strftime("%a %F %T %Z"))
        });
        let step = self
            .outlook
            .brightness
            .and_then(|phase| phase.change)
            .filter(|_| self.dims && now.power && now.backlight && brightness.is_none());
        let most = if self.light.is_some() { "at most " } else { "" };
        let step = step.map(|(at, level)| (at, format!("brightness {most}{} by the schedule", level.get())));
        // A person's off keeps a wash from running.
        let wash = self.outlook.wash.and_then(|phase| phase.change).filter(|_| now.power || by == By::Schedule);
        let wash = wash.map(|(at, starts)| (at, if starts { "a wash starts" } else { "the wash ends" }.into()));
        let lesser = step.into_iter().chain(wash).min().filter(|(at, _)| switch.as_ref().is_none_or(|it| *at < it.0));
        let tell = |(at, what): (Timestamp, String)| {
            format!("{what} at {}", at.to_zoned_datetime(self.zone.clone()).strftime("%a %F %H:%M %Z"))
        };
        ends.chain(lesser.into_iter().chain(switch).map(tell)).collect::<Vec<_>>().join("; ")
    }
}

fn cap_reason(heat: &Heat, cap: Percent) -> String {
    let cause = if heat.sensor.failure().is_some() { "the heat sensor is dead" } else { "the heat limit is near" };
    format!("dimmed to {}, as {cause}", cap.get())
}

fn on_or_off(on: bool) -> &'static str {
    if on { "on" } else { "off" }
}

#[cfg(test)]
mod tests;
