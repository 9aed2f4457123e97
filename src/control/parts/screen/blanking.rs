//! Sleep that a player means, by stopping the signal while it holds the screen.
//!
//! The light goes off as for any lost signal. What differs is that no fault stands, and that the player is never told to
//! go: it must be there to wake the panel. The daemon goes on asking for the card, and gets it only if the player ends.

use std::time::Duration;

use crate::config::Role;
use crate::control::facts::{Blanked, Facts};
use crate::control::history::Topic;
use crate::control::pass::Pass;
use crate::sequence::{Level, Time};

pub const REASON: &str = "asleep: the player has blanked the screen";
pub const NEXT: &str = "goes on when the player sends a signal again";

/// Our choice: a waking this soon is spared the off time and a power cycle.
const POWER_DOWN_AFTER: Duration = Duration::from_secs(30);

pub struct Blanking {
    state: Blanked,
    since: Time,
}

impl Blanking {
    /// `was_blanked` is what the process before this one said.
    pub fn new(was_blanked: bool, has_link: bool, now: Time) -> Self {
        let asleep = if has_link { Blanked::Off } else { Blanked::Dark };
        Self { state: if was_blanked { asleep } else { Blanked::No }, since: now }
    }

    pub fn state(&self) -> Blanked {
        self.state
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next([(self.state == Blanked::Dark).then_some(self.since + POWER_DOWN_AFTER)])
    }

    pub fn step(&mut self, pass: &mut Pass) {
        let state = self.next(pass);
        if state != self.state {
            if self.state == Blanked::No {
                pass.out.record(Topic::Note, "blanked", "another program has stopped the signal");
            }
            (self.state, self.since) = (state, pass.now());
        }
    }

    fn next(&self, pass: &Pass) -> Blanked {
        let (facts, has_link) = (pass.facts, pass.setup.has_line(Role::Link));
        let (signal, card) = (facts.signal, facts.card);
        let is_wanted = Facts { blanked: Blanked::No, ..*facts }.heading() > Level::Off;
        let is_needed = facts.picture_needs_screen || pass.config().drm.keep_master;
        let is_silent = signal.sure && !signal.runs;
        match self.state {
            _ if !facts.devices.tried => self.state,
            // Without `link` the panel can't be powered up under a player's signal, so the player has to go.
            _ if !has_link && !facts.is_powered() => Blanked::No,
            _ if !pass.setup.takes_blanking() || !is_wanted || is_needed || card.ours || !facts.screen_works() => {
                Blanked::No
            }
            // One that didn't go when the daemon needed the screen is found asleep once the need has passed.
            Blanked::No if is_silent && (card.free || card.refused_since.is_some()) && facts.keeps_data() => {
                if facts.power.may_lack_data { Blanked::Dark } else { Blanked::Off }
            }
            // A player that outlasts the panel's power, as X may, and is found asleep.
            Blanked::No if is_silent && card.overdue && has_link && !facts.has_data() => Blanked::Off,
            Blanked::No => Blanked::No,
            _ if signal.sure && signal.runs && (!signal.good || facts.keeps_data() && self.state != Blanked::Off) => {
                Blanked::No
            }
            _ if signal.good => Blanked::Waking,
            Blanked::Waking if is_silent => {
                if has_link {
                    Blanked::Off
                } else {
                    Blanked::Dark
                }
            }
            Blanked::Dark if has_link && facts.has_reached(self.since + POWER_DOWN_AFTER) => Blanked::Off,
            state => state,
        }
    }
}
