//! The backlight's safety and its calm: the heat's cap, DET's reaction, and ambient light that blinks.

use std::collections::VecDeque;

use super::pins::Pins;
use super::{Known, Verdict, promise};
use crate::simulation::seen::{Seen, Upheaval};
use crate::simulation::site::{HEAT_LIMIT, LEAST_DUTY, MS, Pin, SECOND};

/// As the manual has them, with a little for the calls.
const CAP_FADE: u64 = 2 * SECOND + 30 * MS;
const DEBOUNCE: u64 = 20 * MS;
const SMOOTHING: u64 = 10 * SECOND;

#[derive(Default)]
pub struct Light {
    duty: f64,
    /// The most duty that each of the latest readings allows, and when it came.
    caps: VecDeque<(u64, f64)>,
    too_hot_since: Option<u64>,
    det_high_since: Option<u64>,
    /// When the policy last changed, or DET's watch was started anew.
    disturbed_at: u64,
    settled_by: u64,
    /// Since when the ambient light has blinked, and how often the brightness has changed after it should have settled.
    blinking: Option<(u64, u32)>,
}

/// CIE 1931.
fn duty_of(brightness: f64) -> f64 {
    let luminance = if brightness > 8.0 { ((brightness + 16.0) / 116.0).powi(3) } else { brightness / 903.3 };
    LEAST_DUTY + (100.0 - LEAST_DUTY) * luminance
}

impl Light {
    pub fn upheaval(&mut self, upheaval: Upheaval) {
        if let Upheaval::Restart | Upheaval::MainsCut { .. } = upheaval {
            (self.caps, self.too_hot_since, self.blinking) = Default::default();
        }
    }

    pub fn advance(&mut self, now: u64, known: &Known, pins: &Pins) -> Verdict {
        let (Some(policy), Some(light)) = (&known.policy, known.glass.light()) else { return Ok(()) };
        while self.caps.get(1).is_some_and(|(at, _)| at + CAP_FADE < now) {
            self.caps.pop_front();
        }
        if !pins.shines(&known.glass) || pins.is_stuck() {
            return Ok(());
        }
        let overdue = |since: u64, allowed: u64| now > since.max(known.hindered_until) + allowed;
        if known.glass.has(Pin::Pdim) && self.caps.front().is_some_and(|(at, _)| overdue(*at, CAP_FADE)) {
            let most = self.caps.iter().map(|(_, duty)| *duty).fold(0.0, f64::max);
            promise(self.duty <= most + 0.1, || format!("the duty is {} %, and the heat allows {most} %", self.duty))?;
        }
        if pins.may_delay_darkness() {
            return Ok(());
        }
        promise(!self.too_hot_since.is_some_and(|since| overdue(since, 10 * MS)), || {
            "it stays lit though too hot".into()
        })?;
        // Nothing but the lines may hold up the reaction of a line.
        let (hindered, slack) = match light {
            Pin::Pdim => (known.hindered_until, 10 * MS),
            _ => (known.lines_hindered_until, MS),
        };
        let rose = [Pin::Vddb, Pin::Boost, Pin::Pdim, Pin::Vblon, Pin::Control].map(|pin| pins.rose_at(pin) + 5 * MS);
        let lit = known.told.as_ref().is_some_and(|told| told.state == "on");
        let watched = rose.into_iter().fold(hindered.max(self.disturbed_at), u64::max) + policy.settle;
        let tripped =
            self.det_high_since.is_some_and(|since| now > since.max(watched).max(self.settled_by) + DEBOUNCE + slack);
        promise(!(lit && tripped && policy.det != "report" && policy.inputs.contains(&"det")), || {
            "it stays lit under DET".into()
        })
    }

    pub fn see(&mut self, now: u64, seen: &Seen, known: &Known, pins: &Pins) -> Verdict {
        match seen {
            Seen::Duty(duty) => {
                self.duty = *duty;
                promise((LEAST_DUTY..=100.0).contains(duty), || {
                    format!("the duty {duty} % is outside the datasheet's")
                })?;
            }
            Seen::Temperature(degrees) => {
                let nearness = ((degrees - (HEAT_LIMIT - 5.0)) / 5.0).clamp(0.0, 1.0);
                self.caps.push_back((now, duty_of((100.0 - 70.0 * nearness).round())));
                self.too_hot_since = (*degrees >= HEAT_LIMIT).then(|| self.too_hot_since.unwrap_or(now));
            }
            // An overheat whose sensor has died lifts in time.
            Seen::Cause("sensor") => self.too_hot_since = None,
            Seen::Det(high) => self.det_high_since = high.then_some(now),
            Seen::Blinking(on) => self.blinking = on.then_some((now, 0)),
            Seen::Configured(policy) if policy.heat.is_none() => {
                (self.caps, self.too_hot_since, self.blinking) = Default::default();
                self.disturbed_at = now;
            }
            Seen::Configured(_) | Seen::Asked(..) | Seen::Ended => (self.disturbed_at, self.blinking) = (now, None),
            Seen::Told(told) => {
                let before = known.told.as_ref();
                if told.state == "on" && before.is_none_or(|before| before.state != "on") {
                    self.disturbed_at = now;
                }
                let only_light = known.policy.as_ref().is_some_and(|it| it.light == Some(SECOND) && !it.dims_at_night);
                let changed = before.is_some_and(|before| before.brightness != told.brightness);
                self.blinking.take_if(|_| told.faults.contains(&"sensor") || !told.reason.contains("ambient"));
                if let Some((_, changes)) =
                    self.blinking.as_mut().filter(|it| only_light && changed && now > it.0 + 3 * SMOOTHING)
                {
                    *changes += 1;
                    promise(*changes <= 1, || "the brightness hunts under a light that blinks".into())?;
                }
            }
            Seen::Calm(_) if pins.shines(&known.glass) && known.glass.has(Pin::Pdim) => {
                let steady = known.policy.as_ref().is_some_and(|policy| !policy.dims_at_night);
                let right = known.told.as_ref().filter(|_| steady).map(|told| duty_of(told.brightness.min(told.cap)));
                promise(right.is_none_or(|right| (right - self.duty).abs() < 0.01), || {
                    format!("the duty is {} %, not {right:?}", self.duty)
                })?;
            }
            _ => {}
        }
        // A wait that has begun keeps the length that it began with.
        if let (Seen::Configured(_), Some(old)) = (seen, &known.policy) {
            self.settled_by = self.settled_by.max(now + old.settle);
        }
        Ok(())
    }
}
