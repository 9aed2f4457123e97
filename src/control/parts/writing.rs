//! The rise of a signal that writes to a chip: one register after the other, and one signal at a time.
//!
//! Writes that have begun are finished whatever is asked meanwhile, so that no chip is left half set up.

use super::power::Made;
use crate::control::call::{Call, Device};
use crate::control::facts::Health;
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::profile::{Own, Signal};
use crate::sequence::Time;

#[derive(Default)]
pub struct Writing(Option<Progress>);

struct Progress {
    signal: Own,
    /// What is still to be written, the last first.
    left: Vec<[u8; 2]>,
    began: Time,
    ok: bool,
}

impl Writing {
    pub fn written(&mut self, ok: bool) {
        self.0.iter_mut().for_each(|progress| progress.ok = ok);
    }

    /// `first` has been under way the longest.
    pub fn step(&mut self, first: Option<Own>, pass: &mut Pass) -> Option<Made> {
        let signal = first.filter(|_| !pass.out.is_calling(Device::Chips))?;
        let progress = self.0.get_or_insert_with(|| {
            let left = pass.config().profile.writes[&signal].bytes.iter().rev().copied().collect();
            Progress { signal, left, began: pass.now(), ok: pass.facts.devices.chips == Health::Working }
        });
        if let Some(write) = progress.left.pop().filter(|_| progress.ok) {
            pass.out.call(Caller::Writing, Call::WriteChip(progress.signal, write));
            return None;
        }
        self.0.take().map(|Progress { signal, began, ok, .. }| Made::by_now(Signal::Own(signal).on(), began, ok, pass))
    }
}
