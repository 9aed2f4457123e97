//! What people are owed: one answer in time, a true status, a reason for a sign that is not as asked, and in the end
//! the sign that they asked for.

use super::intent::Intent;
use super::pins::Pins;
use super::{Known, Verdict, promise};
use crate::simulation::seen::{Ask, Calm, Seen, Told, Upheaval, Wake};
use crate::simulation::site::{MINUTE, Pin};

/// Each is several times what the longest drawn sequence, delay and stagger add up to.
const ANSWER_WITHIN: u64 = 5 * MINUTE;
const EXPLAIN_WITHIN: u64 = MINUTE;
/// Saving the counts, and one try of a VCOM value.
const IDLE_WAKE_UPS: u32 = 3;

#[derive(Default)]
pub struct Service {
    open: Vec<(u64, Ask, u64)>,
    unexplained_since: Option<u64>,
    /// Since when wake-ups are counted, and how many there were.
    wake_ups: (u64, u32),
    /// When the brightness last changed under a schedule, whose changes also end a person's hold on it.
    rescheduled_at: u64,
    /// The VCOM that was set since the power-up, and the kept one. The outer `None` is that the judge can't know.
    set: Option<Option<u8>>,
    kept: Option<Option<u8>>,
    /// A configuration has given the chip a value since the power-up.
    was_given_value: bool,
    /// Requests have been open side by side since none was, so they may have taken effect in any order.
    overlap: bool,
    /// A player has put the panel to sleep since the wake-ups are counted.
    has_slept: bool,
}

/// Whether the pins are as wanted. Where a maximum ties signals together, a dark panel may have to be off.
fn is_as((power, backlight): (bool, bool), known: &Known, pins: &Pins) -> bool {
    match (power, backlight) {
        (false, _) => pins.is_down(),
        (true, true) => pins.is_lit(&known.glass),
        (true, false) => !pins.shines(&known.glass) && (pins.is_up(Pin::Data) || pins.has_maxima()),
    }
}

fn explains(told: &Told) -> bool {
    let names_fault = told.state == "fault" && told.reason.starts_with("fault ");
    let cannot_lower = told.state == "off" && told.faults.contains(&"device");
    let waits = told.next.starts_with("goes on when") || told.next.contains("start_delay");
    names_fault || cannot_lower || waits || told.reason.contains("configuration")
}

impl Service {
    pub fn upheaval(&mut self, now: u64, upheaval: Upheaval) {
        match upheaval {
            Upheaval::Restart | Upheaval::MainsCut { .. } => {
                std::mem::take(&mut self.open).into_iter().for_each(|(_, ask, _)| self.doubt_vcom(ask));
                self.unexplained_since = None;
            }
            Upheaval::Quiet => (self.wake_ups, self.has_slept) = ((now, 0), false),
            _ => {}
        }
        if let Upheaval::MainsCut { saved } = upheaval {
            (self.set, self.kept) = (Some(None), self.kept.filter(|_| saved));
        }
    }

    pub fn advance(&mut self, now: u64, known: &Known, pins: &Pins, intent: &Intent) -> Verdict {
        if let Some((_, ask, _)) =
            self.open.first().filter(|(.., at)| now > known.hindered_until.max(*at) + ANSWER_WITHIN)
        {
            return Err(format!("{ask:?} has no answer"));
        }
        let since = self.unexplained_since.map(|since| since.max(known.hindered_until).max(intent.changed_at));
        let still = || intent.wanted.is_some_and(|wanted| !is_as(wanted, known, pins));
        promise(since.is_none_or(|since| now <= since + EXPLAIN_WITHIN) || !still(), || {
            format!("it is not as asked, {:?}, and nothing says why: {:?}", intent.wanted, known.told)
        })
    }

    pub fn see(&mut self, now: u64, seen: &Seen, known: &Known, pins: &Pins, intent: &Intent) -> Verdict {
        match *seen {
            Seen::Asked(ticket, ask) => {
                self.overlap = !self.open.is_empty();
                self.open.push((ticket, ask, now));
            }
            Seen::Answered(ticket, result) => {
                let index = self.open.iter().position(|open| open.0 == ticket).ok_or("a request is answered twice")?;
                let (_, ask, _) = self.open.remove(index);
                return self.answered(ask, result.is_ok(), known, pins);
            }
            Seen::Ended => promise(self.open.is_empty(), || format!("it ends with {:?} unanswered", self.open))?,
            Seen::Told(ref told) => {
                self.has_slept |= told.is_asleep();
                let is_scheduled = known.policy.as_ref().is_some_and(|policy| policy.hours.is_some());
                if is_scheduled && known.told.as_ref().is_some_and(|before| before.brightness != told.brightness) {
                    self.rescheduled_at = now;
                }
            }
            Seen::Forgotten => self.kept = None,
            Seen::Edge { pin: Pin::Vdd, .. } => (self.set, self.was_given_value) = (Some(None), false),
            Seen::Settled { woken } => {
                self.wake_ups.1 += u32::from(woken == Some(Wake::Other));
                self.was_given_value |= known.policy.as_ref().is_some_and(|policy| policy.vcom.is_some());
                let (Some(told), Some(wanted)) = (&known.told, intent.wanted) else { return Ok(()) };
                let unexplained = !is_as(wanted, known, pins) && !explains(told);
                self.unexplained_since = unexplained.then(|| self.unexplained_since.unwrap_or(now));
                let untrue = told.state == "off" && !pins.is_down() && !told.faults.contains(&"device");
                promise(!untrue || now <= known.hindered_until, || "it is said to be off, and is not".into())?;
            }
            Seen::Calm(calm) => return self.calm(now, calm, known, pins, intent),
            _ => {}
        }
        Ok(())
    }

    fn answered(&mut self, ask: Ask, ok: bool, known: &Known, pins: &Pins) -> Verdict {
        let unsure = known.told.as_ref().is_some_and(|told| told.faults.contains(&"device"));
        match (ask, ok) {
            (Ask::Power(false) | Ask::PowerFor(false, _), true) => {
                promise(pins.is_down() || unsure, || "`off` is answered too soon".into())?
            }
            (Ask::Sleep, true) => promise(pins.is_down() || unsure, || "the system sleeps under power".into())?,
            (Ask::SetVcom { value, keep: false }, true) => self.set = Some(Some(value)),
            (Ask::SetVcom { value, keep: true }, true) => {
                (self.set, self.kept, self.was_given_value) = (self.set.map(|_| None), Some(Some(value)), true);
            }
            // It counts from the next power-up.
            (Ask::ForgetVcom, true) => (self.set, self.kept) = (None, Some(None).filter(|_| !self.overlap)),
            _ => self.doubt_vcom(ask),
        }
        Ok(())
    }

    fn doubt_vcom(&mut self, ask: Ask) {
        match ask {
            Ask::SetVcom { keep: false, .. } => self.set = None,
            Ask::SetVcom { .. } | Ask::ForgetVcom | Ask::StoreOrKeepTuning => (self.set, self.kept) = (None, None),
            _ => {}
        }
    }

    fn calm(&mut self, now: u64, calm: Calm, known: &Known, pins: &Pins, intent: &Intent) -> Verdict {
        let (Some(policy), Some(told)) = (&known.policy, &known.told) else { return Ok(()) };
        promise(self.open.is_empty(), || format!("{:?} have no answer", self.open))?;
        let (Some(wanted), true) = (intent.wanted, now > intent.changed_at + 2 * MINUTE && !intent.washing) else {
            return Ok(());
        };
        if calm.blanked && wanted.0 {
            let is_asleep = told.is_asleep() && !told.should_be_lit && told.faults.is_empty();
            let is_dark = if known.glass.has(Pin::Link) { pins.is_down() } else { !pins.shines(&known.glass) };
            let has_light = known.glass.light().is_some();
            return promise(!has_light || (is_asleep && is_dark), || format!("the player sleeps, but: {told:?}"));
        }
        promise(is_as(wanted, known, pins), || format!("the trouble is over, and it is not {wanted:?}: {told:?}"))?;
        promise(told.faults.is_empty() && !told.pattern, || format!("the trouble is over, but: {told:?}"))?;
        let is_stale = |warning: &&str| !["clock", "hours"].contains(warning);
        promise(!told.warnings.iter().any(is_stale), || format!("the trouble is over, but: {told:?}"))?;
        promise(!pins.is_up(Pin::Wp), || "WP stays high".into())?;
        if pins.is_up(Pin::Vdd) {
            promise(calm.player_plays != Some(false), || "the player doesn't get the screen".into())?;
            let chips_own = (!self.was_given_value).then_some(calm.stored_vcom);
            let right = self.set.and_then(|set| set.or_else(|| self.kept?.or(policy.vcom).or(chips_own)));
            let right = right.filter(|_| known.glass.has(Pin::I2c));
            promise(right.is_none_or(|right| right == calm.vcom), || format!("VCOM is {}, not {right:?}", calm.vcom))?;
        }
        let (since, count) = self.wake_ups;
        let idle = intent.changed_at.max(self.rescheduled_at) + 2 * MINUTE < since && !policy.dims_at_night;
        // A doubted clock is looked at now and then, and a sleeping player is asked for the card.
        let idle =
            idle && !told.warnings.contains(&"clock") && !intent.was_leased(since - 2 * MINUTE) && !self.has_slept;
        promise(!idle || count <= IDLE_WAKE_UPS, || format!("it has woken {count} times with nothing to do"))
    }
}
