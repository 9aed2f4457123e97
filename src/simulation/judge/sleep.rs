//! Whether a suspend keeps the panel off. A new process must do so too, for long enough to be asked again.

use super::Known;
use crate::simulation::seen::{Ask, Seen, Upheaval};
use crate::simulation::site::SECOND;

/// For how long a new process must, and may, keep it off unasked.
const UNASKED: (u64, u64) = (5 * SECOND, 20 * SECOND);

#[derive(Default)]
pub struct Sleep {
    asked: bool,
    /// What the next process is left. `Some(false)` is that it may or may not know of a sleep.
    left: Option<bool>,
    /// The same for this process, with its start.
    inherited: Option<(bool, u64)>,
}

impl Sleep {
    /// `None` if the judge can't know.
    pub fn keeps_off(&self, now: u64) -> Option<bool> {
        match self.inherited {
            _ if self.asked => Some(true),
            Some((true, since)) if now < since + UNASKED.0 => Some(true),
            Some((_, since)) if now < since + UNASKED.1 => None,
            _ => Some(false),
        }
    }

    pub fn upheaval(&mut self, upheaval: Upheaval) {
        match upheaval {
            Upheaval::MainsCut { .. } => *self = Self::default(),
            Upheaval::Restart => self.hand_over(true),
            _ => {}
        }
    }

    pub fn see(&mut self, now: u64, seen: &Seen, known: &Known) {
        match seen {
            Seen::Asked(_, Ask::Sleep) => (self.asked, self.inherited) = (true, None),
            Seen::Woken => self.asked = false,
            Seen::Parked => self.hand_over(true),
            Seen::Ended => self.hand_over(false),
            Seen::CutShort => self.left = Some(false),
            Seen::Configured(_) if known.policy.is_none() => self.inherited = self.left.take().map(|sure| (sure, now)),
            _ => {}
        }
    }

    fn hand_over(&mut self, sure: bool) {
        self.left = self.left.or(self.asked.then_some(sure)).or(self.inherited.map(|_| false));
        (self.asked, self.inherited) = (false, None);
    }
}
