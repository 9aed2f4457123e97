//! Which VCOM should stand, what is kept of it, and how many stores are used.
//!
//! The value that should stand is the one set since power-up, else the kept one, else the configuration's, else the one
//! that the chip was found with.

use crate::config::Panel;
use crate::control::action::{Action, Answer};
use crate::control::call::{Call, CallId};
use crate::control::event::Ticket;
use crate::control::log::{Entry, Kind};
use crate::control::memory::SavedVcom;
use crate::control::outbox::{Caller, Outbox};
use crate::control::parts::Ending;
use crate::control::pass::Pass;
use crate::control::refusal::Error;

pub struct Ledger {
    saved: SavedVcom,
    /// Those who wait for the disk.
    saving: Vec<(CallId, Ticket, Answer)>,
}

impl Ledger {
    pub fn new(saved: SavedVcom) -> Self {
        Self { saved, saving: Vec::new() }
    }

    pub fn saved(&self) -> SavedVcom {
        self.saved
    }

    pub fn is_saving(&self) -> bool {
        !self.saving.is_empty()
    }

    pub fn stores_mut(&mut self) -> &mut u32 {
        &mut self.saved.stores
    }

    /// What every power-up applies.
    pub fn kept(&self, config: &Panel) -> Option<u8> {
        config.vcom.as_ref().and_then(|wiring| self.saved.kept.or(wiring.value))
    }

    pub fn standing(&self, config: &Panel) -> Option<u8> {
        self.saved.until_off.or(self.kept(config)).or(self.saved.found)
    }

    pub fn power_was_lost(&mut self) {
        (self.saved.until_off, self.saved.found) = (None, None);
    }

    pub fn found(&mut self, value: u8) {
        self.saved.found = Some(value);
    }

    pub fn set(&mut self, value: u8) {
        self.saved.until_off = Some(value);
    }

    pub fn keep(&mut self, value: u8, ticket: Ticket, answer: Answer, pass: &mut Pass) {
        let old = self.kept(pass.config());
        self.saved = SavedVcom { kept: Some(value), until_off: None, found: Some(value), ..self.saved };
        log_change(Kind::VCOM_KEPT, &format!("VCOM {value} is kept for every power-up"), old, value, pass.out);
        self.answer_once_saved(ticket, answer, pass.out);
    }

    pub fn forget(&mut self, new_cell: bool, ticket: Ticket, out: &mut Outbox) {
        if let Some(kept) = self.saved.kept.take() {
            out.say(Kind::VCOM_KEPT, &format!("the kept VCOM {kept} is forgotten"));
        }
        if new_cell {
            let stores = std::mem::take(&mut self.saved.stores);
            out.say(Kind::VCOM_KEPT, &format!("a new cell: its stores count from 0, not from {stores}"));
        }
        self.answer_once_saved(ticket, Answer::Done, out);
    }

    pub fn stored(&mut self, old: u8, value: u8, budget: u32, pass: &mut Pass) {
        (self.saved.until_off, self.saved.found) = (None, Some(value));
        // Or the next power-up would hide what was stored.
        if self.kept(pass.config()).is_some_and(|kept| kept != value) {
            self.saved.kept = Some(value);
        }
        if old != value {
            let message = format!("stored VCOM {value} (was {old}); {} of {budget} stores used", self.saved.stores);
            log_change(Kind::VCOM_STORED, &message, Some(old), value, pass.out);
        }
    }

    fn answer_once_saved(&mut self, ticket: Ticket, answer: Answer, out: &mut Outbox) {
        self.saving.push((out.call(Caller::Vcom, Call::Flush), ticket, answer));
    }

    pub fn flushed(&mut self, call: CallId, ending: &Ending, out: &mut Outbox) {
        for (_, ticket, answer) in self.saving.extract_if(.., |(awaited, ..)| *awaited == call) {
            let unsaved = |cause| Error::NotSaved.because(format!("done, but a reboot will lose it: {cause}"));
            out.answer(ticket, ending.as_ref().map(|_| answer).map_err(unsaved));
        }
    }
}

fn log_change(kind: Kind, message: &str, old: Option<u8>, new: u8, out: &mut Outbox) {
    out.tell(Action::Log(Entry { change: old.map(|old| (old.into(), new.into())), ..Entry::new(kind, message) }));
}
