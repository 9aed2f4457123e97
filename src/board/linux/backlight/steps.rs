//! Which duty each of a backlight device's steps makes, and which step is right for a duty.

use std::fs;
use std::path::Path;

use crate::board::linux::sysfs;
use crate::config::Curve;
use crate::format::Percent;
use crate::format::cie::luminance;

pub struct Steps {
    pub last: u32,
    pub curve: Curve,
}

impl Steps {
    /// The kernel calls nearly every table of a device tree `non-linear`, so that word counts only without one.
    /// `None` for a table that falls. That is for a board that inverts, where the kernel's "off" is full duty.
    pub fn of_device(folder: &Path, last: u32) -> Option<Self> {
        let cells = |name: &str| {
            let bytes = fs::read(folder.join("device/of_node").join(name)).unwrap_or_default();
            bytes.as_chunks().0.iter().map(|cell| u32::from_be_bytes(*cell)).collect::<Vec<_>>()
        };
        let is_pwm = sysfs::link_name(folder.join("device/driver")).is_some_and(|driver| driver == "pwm-backlight");
        let between = cells("num-interpolated-steps").first().map_or(1, |steps| (*steps).max(1));
        let levels = if is_pwm { cells("brightness-levels") } else { Vec::new() };
        let table = table(&levels, between, last);
        let is_perceptual = sysfs::read::<String>(folder.join("scale")).is_ok_and(|scale| scale == "non-linear");
        let curve = table.unwrap_or(if is_perceptual { Curve::Cie1931 } else { Curve::Linear });
        (!falls(&levels)).then_some(Self { last, curve })
    }

    pub fn duty(&self, step: u32) -> Percent {
        let share = f64::from(step.min(self.last)) / f64::from(self.last);
        Percent::clamped(match &self.curve {
            _ if step == 0 => 0.0,
            Curve::Linear => 100.0 * share,
            Curve::Cie1931 => 100.0 * luminance(share),
            Curve::Table(duties) => {
                let place = share * (duties.len() - 1) as f64;
                let (below, above) = (duties[place.floor() as usize].get(), duties[place.ceil() as usize].get());
                below + (above - below) * place.fract()
            }
        })
    }

    /// Rounds down, so that no cap is passed, but never below the datasheet's least duty, or to darkness.
    pub fn step_for(&self, duty: Percent, least: Percent) -> u32 {
        const ROUNDING: f64 = 1e-6;
        let too_bright = self.first(|it| it > duty.get() + ROUNDING);
        let dimmest = self.first(|it| it > 0.0 && it + ROUNDING >= least.get());
        too_bright.saturating_sub(1).max(dimmest).min(self.last.into()) as u32
    }

    /// The first step whose duty is enough, or one past the last.
    fn first(&self, is_enough: impl Fn(f64) -> bool) -> u64 {
        let (mut low, mut high) = (0, u64::from(self.last) + 1);
        while low < high {
            let middle = low.midpoint(high);
            if is_enough(self.duty(middle as u32).get()) { high = middle } else { low = middle + 1 }
        }
        low
    }
}

/// Some start with a 0 for "off".
fn falls(levels: &[u32]) -> bool {
    levels.iter().find(|level| **level > 0) > levels.last()
}

/// As pwm_bl.c reads `brightness-levels`: `between` steps from one to the next, in whole numbers, with the highest for
/// full duty.
fn table(levels: &[u32], between: u32, last: u32) -> Option<Curve> {
    let (&full, &end) = (levels.iter().max().filter(|full| **full > 0)?, levels.last()?);
    if (levels.len() as u64 - 1) * u64::from(between) != u64::from(last) {
        return None;
    }
    let from_one_to_the_next = |pair: &[u32]| {
        let (from, to) = (i64::from(pair[0]), i64::from(pair[1]));
        (0..between).map(move |step| from + (to - from) * i64::from(step) / i64::from(between))
    };
    let shares = levels.windows(2).flat_map(from_one_to_the_next).chain([end.into()]).map(|it| it as f64 / full as f64);
    // A dip counts as the level before it, which keeps the table in order and every cap safe.
    let mut highest = 0.0;
    let duties = shares.skip(1).map(|share| {
        highest = f64::max(highest, share);
        100.0 * highest
    });
    Some(Curve::Table([0.0].into_iter().chain(duties).map(Percent::clamped).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step(levels: &[u32], between: u32, duty: f64) -> u32 {
        let last = (levels.len() as u32 - 1) * between;
        let steps = Steps { last, curve: table(levels, between, last).unwrap() };
        steps.step_for(Percent::clamped(duty), Percent::clamped(5.0))
    }

    #[test]
    fn a_duty_is_never_passed_save_to_reach_the_least() {
        let tens = [0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100];
        assert_eq!([5.0, 19.9, 20.0, 22.5, 100.0].map(|duty| step(&tens, 1, duty)), [1, 1, 2, 2, 10]);
        // 4, 8 and 16 of 255 are 1.6, 3.1 and 6.3 %.
        let doubling = [0, 4, 8, 16, 32, 64, 128, 255];
        assert_eq!([5.0, 22.5, 50.0, 99.0].map(|duty| step(&doubling, 1, duty)), [3, 4, 5, 6]);
    }

    #[test]
    fn a_table_is_interpolated_as_the_kernel_does_and_one_that_falls_is_known() {
        assert_eq!([5.0, 10.0, 55.0].map(|duty| step(&[0, 100, 1000], 100, duty)), [50, 100, 150]);
        assert!([&[255, 0][..], &[256, 128, 64, 0], &[0, 255, 128, 1]].into_iter().all(falls));
        assert!(![&[][..], &[0, 255], &[0, 10, 9, 255]].into_iter().any(falls));
        assert_eq!(table(&[0, 50, 100], 1, 255), None);
    }

    #[test]
    fn a_fine_device_gets_the_duty_itself() {
        for curve in [Curve::Linear, Curve::Cie1931, Curve::Table([0.0, 10.0, 100.0].map(Percent::clamped).into())] {
            let steps = Steps { last: u32::MAX, curve };
            let made = steps.duty(steps.step_for(Percent::clamped(22.5), Percent::clamped(5.0)));
            assert!((made.get() - 22.5).abs() < 1e-4, "{made:?}");
        }
    }
}
