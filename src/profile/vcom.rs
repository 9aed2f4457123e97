//! The protocol of the chip that holds a cell's VCOM.

use std::time::Duration;

use super::signals::i2c_address;
use crate::format::{Hertz, Key, Problems, table};

/// Our choices, for a datasheet that is silent: longer than an EEPROM cell takes to write, and the fewest stores that
/// such chips are known to take.
const DEFAULT_PAUSE: Duration = Duration::from_millis(100);
const DEFAULT_STORES: u32 = 16;
/// Power-down waits for a step, so a step must end.
const MAX_PAUSE: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, PartialEq)]
pub struct Vcom {
    pub address: u16,
    /// The fastest bus clock. The board's device tree sets the clock; the daemon can't.
    pub max_clock: Option<Hertz>,
    /// The index that takes the reset and store bytes.
    pub control: u8,
    pub reset: u8,
    /// Absent unless the datasheet states it: it writes non-volatile memory.
    pub store: Option<u8>,
    /// The index of the value, which fills `bits` bits from bit `shift` up.
    pub register: u8,
    pub shift: u8,
    pub bits: u8,
    /// The wait after a reset or a store.
    pub pause: Duration,
    /// How long a new cell runs before its flicker has settled.
    pub warm_up: Duration,
    /// How many stores the chip is sure to take.
    pub stores: u32,
}

table! {
    pub struct VcomKeys {
        /// The chip's 7-bit I2C address.
        required address: u16,
        /// The fastest I2C clock that the chip takes.
        optional max_clock: Hertz,
        /// The index that takes the reset and store bytes.
        required control: u8,
        /// The byte that resets the chip to its stored value.
        required reset: u8,
        /// The byte that writes the chip's non-volatile memory. Give it only if the datasheet does.
        optional store: u8,
        /// The index of the value.
        required register: u8,
        /// The value's lowest bit in its register. The default is 0.
        optional shift: u8,
        /// The value's width in bits.
        required bits: u8,
        /// The wait after a reset or a store. The default is 100 ms.
        optional pause: Duration,
        /// How long a new cell runs before its flicker has settled. The default is 0.
        optional warm_up: Duration,
        /// How many stores the chip is sure to take. The default is 16.
        optional stores: u32,
    }
}

impl Vcom {
    pub(super) fn check(keys: VcomKeys, problems: &mut Problems) -> Option<Self> {
        let address = i2c_address(keys.address, "vcom.address", problems);
        let shift = keys.shift.or(0);
        let fits = |&bits: &u8| bits > 0 && bits.saturating_add(shift) <= 8;
        let bits = keys.bits.such_that(fits, "vcom.bits", "1 to 8 bits that fit a byte after the shift", problems);
        let apart = |&register: &u8| Some(register) != keys.control.value;
        let register = keys.register.such_that(apart, "vcom.register", "another index than control", problems);
        let pause = keys.pause.such_that(|&pause| pause <= MAX_PAUSE, "vcom.pause", "at most 5 s", problems);
        let mut vcom = Self {
            address: address?,
            max_clock: keys.max_clock.value,
            control: keys.control.value?,
            reset: keys.reset.value?,
            store: None,
            register: register?,
            shift,
            bits: bits?,
            pause: pause.unwrap_or(DEFAULT_PAUSE),
            warm_up: keys.warm_up.or(Duration::ZERO),
            stores: keys.stores.or(DEFAULT_STORES),
        };
        vcom.take_store_byte(&keys.store, problems);
        Some(vcom)
    }

    /// Takes the store byte, the profile's or a site's.
    pub fn take_store_byte(&mut self, key: &Key<u8>, problems: &mut Problems) {
        let Some(byte) = key.value else { return };
        let cause = match self.store {
            _ if byte == self.reset => "is the reset byte".to_owned(),
            Some(known) if known != byte => format!("differs from the profile's {known:#04x}"),
            _ => return self.store = Some(byte),
        };
        problems.add(&key.place, format!("vcom.store: {byte:#04x} {cause}"), "take it from the panel's own datasheet");
    }
}
