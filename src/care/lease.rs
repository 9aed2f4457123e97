//! Requests that expire. Each lies over all else that people and the schedule want, and changes none of it, so the panel
//! is afterwards as it would have been. They run on the monotonic clock, and so end with the boot.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::format::Percent;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Lease<T> {
    pub value: T,
    /// On the monotonic clock.
    pub until: Duration,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Leases {
    pub power: Option<Lease<bool>>,
    pub backlight: Option<Lease<bool>>,
    pub brightness: Option<Lease<Percent>>,
}

impl<T: PartialEq> Lease<T> {
    /// Asking for the same again never shortens it: a motion sensor must not cut a button's hour short.
    pub fn renew(slot: &mut Option<Self>, value: T, until: Duration) {
        let same = slot.take().filter(|old| old.value == value);
        *slot = Some(Self { value, until: same.map_or(until, |old| old.until.max(until)) });
    }
}

impl Leases {
    pub fn are_none(&self) -> bool {
        *self == Self::default()
    }

    pub fn first_end(&self) -> Option<Duration> {
        let switches = [self.power, self.backlight].into_iter().flatten().map(|lease| lease.until);
        switches.chain(self.brightness.map(|lease| lease.until)).min()
    }

    /// Says whether any has ended.
    pub fn expire(&mut self, now: Duration) -> bool {
        let before = *self;
        self.power.take_if(|lease| lease.until <= now);
        self.backlight.take_if(|lease| lease.until <= now);
        self.brightness.take_if(|lease| lease.until <= now);
        *self != before
    }
}
