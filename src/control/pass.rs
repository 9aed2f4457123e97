//! What a part is given when its turn comes.

use std::sync::Arc;

use super::call::Device;
use super::code::{Code, Hold};
use super::facts::Facts;
use super::faults::Faults;
use super::outbox::Outbox;
use super::setup::Setup;
use crate::config::{Panel, Role};
use crate::sequence::Time;

/// A part reads the facts, raises and clears faults, and puts actions in the outbox. It can touch no other part.
pub struct Pass<'a> {
    pub setup: &'a Arc<Setup>,
    pub facts: &'a Facts,
    pub faults: &'a mut Faults,
    pub out: &'a mut Outbox,
}

impl<'a> Pass<'a> {
    pub fn now(&self) -> Time {
        self.facts.now.time
    }

    pub fn config(&self) -> &'a Panel {
        &self.setup.panel
    }

    /// For something that went wrong once: the panel goes down, pauses and tries again, while it has retries left.
    pub fn fail(&mut self, code: Code, message: String) {
        if let Some(hold) = self.faults.after_failure(code, &self.config().faults.retries, self.now()) {
            self.hold(code, message, hold);
        }
    }

    /// For a cause that lasts: the fault stands until `clear`. Raising it again only changes its message.
    pub fn raise(&mut self, code: Code, message: String) {
        self.hold(code, message, Hold::Lasting);
    }

    pub fn hold(&mut self, code: Code, message: String, hold: Hold) {
        self.faults.set(code, message, hold, &self.config().faults.retries, self.out);
    }

    pub fn clear(&mut self, code: Code) {
        self.faults.clear(code, self.out);
    }

    /// Whether a call can be made on the screen now.
    pub fn screen_is_ready(&self) -> bool {
        self.facts.screen_works() && !self.out.is_calling(Device::Screen)
    }

    /// Whether a player's signal runs that `link` can let through as it is.
    pub fn may_borrow_signal(&self) -> bool {
        self.setup.has_line(Role::Link) && self.facts.card.refused_since.is_some() && self.facts.signal.good
    }
}
