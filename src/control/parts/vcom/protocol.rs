//! The VCOM chip's protocol, as a list of operations that is worked off one at a time.
//!
//! WP is high for one write at a time, and every value that is written is read back. The chip's memory is written at
//! most once a task, and only after that store has been counted.

use std::collections::VecDeque;
use std::time::Duration;

use crate::control::refusal::{Error, Refusal};
use crate::profile::Vcom;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Task {
    /// Makes no reset first: that would undo a value that was set.
    Get,
    Set(u8),
    /// Like `Set`, but writes only if the chip has another value.
    Mend(u8),
    /// Its result is what the chip's memory held before. If that is the value, the memory is not written.
    Store(u8),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Operation {
    /// The bus is opened for each task, so that an adapter that comes late, or comes back, is simply there.
    Open,
    /// High allows writing.
    Wp(bool),
    Write(u8, u8),
    /// Reads the value's register.
    Read(Purpose),
    Pause(Duration),
    /// Ends once a store is counted where a power cut can't lose it.
    Count,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    Result,
    Confirm(u8),
    Mend(u8),
    /// What a store's first reset is about to take away.
    Working,
    /// What the memory holds, before this value is stored with this byte.
    Old(u8, u8),
    /// That this value is stored, in place of the other.
    Stored(u8, u8),
}

pub struct Protocol {
    chip: Vcom,
    /// The first is the one under way.
    operations: VecDeque<Operation>,
    wp_raised: bool,
    working: Option<u8>,
    result: Result<u8, Refusal>,
}

pub fn highest(chip: &Vcom) -> u8 {
    ((1u32 << chip.bits) - 1) as u8
}

pub fn in_range(chip: &Vcom, value: i32) -> Result<u8, Refusal> {
    let highest = highest(chip);
    let refusal = || Error::OutOfRange.because(format!("VCOM {value} is out of range: it runs from 0 to {highest}"));
    u8::try_from(value).ok().filter(|value| *value <= highest).ok_or_else(refusal)
}

pub fn store_byte(chip: &Vcom) -> Result<u8, Refusal> {
    let message = "the store byte is not configured, and is never guessed: set `vcom.store` from the cell's own \
                   datasheet, or keep the value with `panelctl vcom set VALUE --keep`";
    chip.store.ok_or_else(|| Error::NoStoreByte.because(message))
}

impl Protocol {
    pub fn new(chip: &Vcom, task: Task) -> Result<Self, Refusal> {
        let operations = [Operation::Open].into();
        let mut protocol = Self { chip: chip.clone(), operations, wp_raised: false, working: None, result: Ok(0) };
        let checked = |value: u8| in_range(chip, value.into());
        match task {
            Task::Get => protocol.read(Purpose::Result),
            Task::Set(value) => protocol.set(checked(value)?),
            Task::Mend(value) => protocol.read(Purpose::Mend(checked(value)?)),
            Task::Store(value) => {
                let old = Purpose::Old(checked(value)?, store_byte(chip)?);
                protocol.read(Purpose::Working);
                protocol.reset();
                protocol.read(old);
            }
        }
        Ok(protocol)
    }

    pub fn chip(&self) -> &Vcom {
        &self.chip
    }

    /// The operation to do, or else how the task has ended.
    pub fn next(&self) -> Result<Operation, Result<u8, Refusal>> {
        self.operations.front().copied().ok_or_else(|| self.result.clone())
    }

    /// The value that the chip had before a store.
    pub fn working(&self) -> Option<u8> {
        self.working
    }

    /// The operation has ended; a read, with its byte.
    pub fn done(&mut self, outcome: Result<u8, Refusal>) {
        let Some(operation) = self.operations.pop_front() else { return };
        // After a failure WP is lowered once more; the error to tell is the first, whatever comes of that.
        let is_tidying = self.result.is_err();
        if let Operation::Wp(high) = operation {
            self.wp_raised = high || outcome.is_err();
        }
        let outcome = outcome.and_then(|byte| match operation {
            Operation::Read(purpose) => self.was_read(purpose, (byte >> self.chip.shift) & highest(&self.chip)),
            _ => Ok(()),
        });
        if let (Err(refusal), false) = (outcome, is_tidying) {
            self.result = Err(refusal);
            self.operations = self.wp_raised.then_some(Operation::Wp(false)).into_iter().collect();
        }
    }

    fn was_read(&mut self, purpose: Purpose, read: u8) -> Result<(), Refusal> {
        self.result = Ok(read);
        match purpose {
            Purpose::Confirm(value) if read != value => {
                let message = format!("wrote {value} to the VCOM chip, but it reads {read}");
                return Err(Error::ReadBack.because(format!("{message}; check that WP reaches the panel")));
            }
            Purpose::Mend(value) if read != value => self.set(value),
            Purpose::Working => self.working = Some(read),
            Purpose::Old(value, byte) if read != value => {
                self.set(value);
                self.operations.push_back(Operation::Count);
                // The chip writes its memory after the transfer has ended, so WP stays high through the pause.
                self.write(self.chip.control, byte, Some(self.chip.pause));
                self.reset();
                self.read(Purpose::Stored(value, read));
            }
            Purpose::Stored(value, old) if read != value => {
                return Err(Error::ReadBack.because(format!(
                    "the store of VCOM {value} (was {old}) did not take: after a reset the chip reads {read}; \
                     check `vcom.store`, or the memory is worn out"
                )));
            }
            Purpose::Stored(_, old) => self.result = Ok(old),
            Purpose::Result | Purpose::Confirm(_) | Purpose::Mend(_) | Purpose::Old(..) => {}
        }
        Ok(())
    }

    fn read(&mut self, purpose: Purpose) {
        self.operations.push_back(Operation::Read(purpose));
    }

    fn set(&mut self, value: u8) {
        self.write(self.chip.register, value << self.chip.shift, None);
        self.read(Purpose::Confirm(value));
    }

    fn reset(&mut self) {
        self.write(self.chip.control, self.chip.reset, None);
        self.operations.push_back(Operation::Pause(self.chip.pause));
    }

    fn write(&mut self, index: u8, byte: u8, hold: Option<Duration>) {
        self.operations.extend([Operation::Wp(true), Operation::Write(index, byte)]);
        self.operations.extend(hold.map(Operation::Pause).into_iter().chain([Operation::Wp(false)]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stores 70 on plain registers, where the operation with a given number fails.
    fn store(fails_at: usize) -> (Result<u8, Refusal>, Vec<Operation>) {
        let profile = crate::profile::Profile::built_in().into_iter().find_map(|profile| profile.vcom);
        let mut protocol = Protocol::new(&Vcom { store: Some(0x0a), ..profile.unwrap() }, Task::Store(70)).unwrap();
        let (mut register, mut done) = (0x80, Vec::new());
        loop {
            match protocol.next() {
                Err(result) => return (result, done),
                Ok(operation) => done.push(operation),
            }
            if let (Some(Operation::Write(1, byte)), false) = (done.last(), done.len() == fails_at) {
                register = *byte;
            }
            protocol.done(if done.len() == fails_at { Err(Error::Transfer.because("")) } else { Ok(register) });
        }
    }

    #[test]
    fn whichever_call_of_a_store_fails_wp_ends_low_and_the_memory_is_written_once_at_most() {
        let (result, healthy) = store(0);
        assert_eq!(result, Ok(64));
        let counted = 1 + healthy.iter().position(|operation| *operation == Operation::Count).unwrap();
        for fails_at in 1..=healthy.len() {
            let (result, done) = store(fails_at);
            assert!(result.is_err(), "{done:?}");
            let last_wp = done.iter().rfind(|operation| matches!(operation, Operation::Wp(_)));
            assert!(last_wp.is_none_or(|wp| *wp == Operation::Wp(false)), "{done:?}");
            let stores = done.iter().filter(|operation| **operation == Operation::Write(0, 0x0a)).count();
            assert!(stores <= usize::from(fails_at > counted), "{done:?}");
        }
    }
}
