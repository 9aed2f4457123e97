//! PDIM from a sysfs PWM channel.
//!
//! A channel rests at a duty of nothing, since a disabled output may float or sit high; Amlogic's is the exception.
//! Many drivers have only one polarity, so an inverted wire gets the complement instead.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use super::refusal::{Asked, choices};
use super::sysfs::{self, Attribute};
use crate::board::{Dimmer, Failed, Unopened};
use crate::format::{Hertz, Percent};

/// How long udev gets to open up a channel that was just exported. Our choice: it takes some tens of milliseconds.
const UDEV_WAIT: Duration = Duration::from_secs(2);
const UDEV_STEP: Duration = Duration::from_millis(10);

#[derive(serde::Serialize)]
pub struct PwmChip {
    #[serde(skip)]
    folder: PathBuf,
    /// The parent device, which keeps its name when `pwmchipN` is renumbered.
    pub device: String,
    pub channels: u32,
}

pub fn chips() -> Vec<PwmChip> {
    let chip = |folder: PathBuf| {
        let (device, channels) = (sysfs::link_name(folder.join("device"))?, sysfs::read(folder.join("npwm")).ok()?);
        Some(PwmChip { folder, device, channels })
    };
    sysfs::entries("/sys/class/pwm", "pwmchip").into_iter().filter_map(chip).collect()
}

/// The folder of the chip that has this channel.
pub fn find(asked: Asked, device: &str, channel: u32) -> Result<PathBuf, Unopened> {
    let chips = chips();
    let Some(chip) = chips.iter().find(|chip| chip.device == device) else {
        let hint = choices(chips.iter().map(|chip| &chip.device), "it needs CONFIG_PWM and the chip's driver");
        return Err(asked.absent(format!("no PWM chip belongs to a device {device:?}"), hint));
    };
    if channel >= chip.channels {
        let hint = format!("it has {} channels, counted from 0", chip.channels);
        return Err(asked.unusable(format!("PWM {device:?} has no channel {channel}"), hint));
    }
    Ok(chip.folder.clone())
}

pub fn busy(asked: Asked, device: &str, channel: u32) -> Unopened {
    let hint = "a kernel driver has it; if that is pwm-backlight, name its backlight device instead";
    asked.unusable(format!("channel {channel} of PWM {device:?} is busy"), hint)
}

/// Short of exporting the channel, only debugfs tells, and only root. It has a paragraph for each chip.
pub fn in_kernel_use(device: &str, channel: u32) -> bool {
    let table = fs::read_to_string("/sys/kernel/debug/pwm").unwrap_or_default();
    let chip = table.split("\n\n").find(|chip| chip.contains(&format!("/{device}, ")));
    let row = chip.and_then(|chip| chip.lines().find(|row| row.starts_with(&format!(" pwm-{channel} "))));
    row.is_some_and(|row| row.contains("): requested") && !row.contains("(sysfs "))
}

pub struct Pwm {
    period: Attribute,
    duty_cycle: Attribute,
    enable: Attribute,
    /// The period to run at, in nanoseconds.
    wanted: u64,
    /// PDIM is low for the kernel's duty cycle, and high for the rest.
    complement: bool,
    /// Amlogic's counter is high for one tick at a duty of nothing, and low only when it is disabled.
    rests_disabled: bool,
}

impl Pwm {
    pub fn open(asked: Asked, device: &str, channel: u32, frequency: Hertz, inverted: bool) -> Result<Self, Unopened> {
        let chip = find(asked, device, channel)?;
        let folder = chip.join(format!("pwm{channel}"));
        let mut deadline = Instant::now();
        if !folder.exists() {
            let export = chip.join("export");
            fs::write(&export, channel.to_string()).map_err(|error| match error.kind() {
                io::ErrorKind::ResourceBusy => busy(asked, device, channel),
                _ => asked.unopened(&export, &error),
            })?;
            deadline += UDEV_WAIT;
        }
        let attribute =
            |name| once_writable(&folder.join(name), deadline).map_err(|e| asked.unopened(&folder.join(name), &e));
        let mut pwm = Self {
            period: attribute("period")?,
            duty_cycle: attribute("duty_cycle")?,
            enable: attribute("enable")?,
            wanted: (1e9 / frequency.0).round() as u64,
            complement: inverted,
            rests_disabled: false,
        };
        let polarity = folder.join("polarity");
        if sysfs::read::<String>(&polarity).is_ok_and(|polarity| polarity == "inversed") {
            pwm.complement = !inverted && !pwm.make_normal(&polarity, deadline);
        }
        let is_amlogic = sysfs::link_name(chip.join("device/driver")).is_some_and(|driver| driver == "meson-pwm");
        pwm.rests_disabled = is_amlogic && !pwm.complement;
        pwm.try_frequency().map_err(|cause| {
            let what = format!("PWM {device:?} refuses {} Hz: {cause}", frequency.0);
            asked.unusable(what, "choose a frequency that the chip can make; some have one for all their channels")
        })?;
        Ok(pwm)
    }

    /// Rockchip's channel starts out disabled, low and `inversed`, and any other first write would raise its pin.
    fn make_normal(&self, polarity: &Path, deadline: Instant) -> bool {
        let write = || fs::write(polarity, "normal").is_ok();
        // Older kernels refuse every write until there is a period. The pin is high between the two.
        let after_period = || self.period.get() == Ok(0) && self.period.set(self.wanted).is_ok() && write();
        self.enable.get() == Ok(0) && once_writable(polarity, deadline).is_ok() && (write() || after_period())
    }

    /// With no duty, the period changes nothing on the pin, so a refusal shows before any rail has risen.
    fn try_frequency(&self) -> Result<(), Failed> {
        if self.duty_cycle.get()? != 0 {
            return Ok(());
        }
        self.period.set(self.wanted)?;
        if self.rests_disabled { self.enable.set(0) } else { Ok(()) }
    }
}

fn once_writable(path: &Path, deadline: Instant) -> io::Result<Attribute> {
    loop {
        match Attribute::open(path) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied && Instant::now() < deadline => {
                thread::sleep(UDEV_STEP);
            }
            outcome => return outcome,
        }
    }
}

impl Dimmer for Pwm {
    fn duty(&mut self) -> Result<Option<Percent>, Failed> {
        let period = self.period.get()?;
        if self.enable.get()? == 0 || period == 0 {
            return Ok(self.complement.then_some(Percent::FULL));
        }
        let active = self.duty_cycle.get()?.min(period);
        let high = if self.complement { period - active } else { active };
        Ok((high > 0).then(|| Percent::clamped(100.0 * high as f64 / period as f64)))
    }

    fn set(&mut self, duty: Option<Percent>, _least: Percent) -> Result<(), Failed> {
        if duty.is_none() && self.rests_disabled {
            return self.enable.set(0);
        }
        let running = self.period.get()?;
        // Going low takes one write in whatever period runs, so that a refused frequency can't prevent it.
        let period = if duty.is_none() && running > 0 { running } else { self.wanted };
        let high = (period as f64 * duty.map_or(0.0, Percent::get) / 100.0).round() as u64;
        let active = if self.complement { period - high } else { high };
        // The kernel refuses a duty cycle above the period, also between two writes.
        if period > running {
            self.period.set(period)?;
        }
        self.duty_cycle.set(active)?;
        if period < running {
            self.period.set(period)?;
        }
        if self.enable.get()? == 0 { self.enable.set(1) } else { Ok(()) }
    }
}
