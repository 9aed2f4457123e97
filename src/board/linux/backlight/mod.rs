//! PDIM from a device of the kernel's backlight class, for boards whose kernel owns the PWM.

mod steps;

use std::path::PathBuf;

use super::refusal::{Asked, choices};
use super::sysfs::{self, Attribute};
use crate::board::{Dimmer, Failed, Unopened};
use crate::config::Curve;
use crate::format::Percent;
use steps::Steps;

/// `bl_power` takes the framebuffer's blanking levels (Documentation/ABI/stable/sysfs-class-backlight).
const POWER_ON: u64 = 0;
const POWER_OFF: u64 = 4;

pub fn devices() -> Vec<PathBuf> {
    sysfs::entries("/sys/class/backlight", "")
}

pub fn find(asked: Asked, device: &str) -> Result<PathBuf, Unopened> {
    let devices = devices();
    devices.iter().find(|folder| sysfs::file_name(folder) == device).cloned().ok_or_else(|| {
        let names = devices.iter().map(|folder| sysfs::file_name(folder));
        let hint = choices(names, "it needs CONFIG_BACKLIGHT_CLASS_DEVICE and the backlight's driver");
        asked.absent(format!("no backlight device is named {device:?}"), hint)
    })
}

pub struct Backlight {
    brightness: Attribute,
    /// Some devices still glow at a brightness of 0.
    power: Attribute,
    steps: Steps,
}

impl Backlight {
    pub fn open(asked: Asked, device: &str, curve: Option<&Curve>) -> Result<Self, Unopened> {
        let folder = find(asked, device)?;
        let attribute = |name| Attribute::open(&folder.join(name)).map_err(|e| asked.unopened(&folder.join(name), &e));
        let last =
            sysfs::read::<u32>(folder.join("max_brightness")).ok().filter(|steps| *steps > 0).ok_or_else(|| {
                asked.unusable(format!("backlight {device:?} has no brightness steps"), "check its max_brightness")
            })?;
        let stated = curve.map(|curve| Steps { last, curve: curve.clone() });
        let steps = stated.or_else(|| Steps::of_device(&folder, last)).ok_or_else(|| {
            let hint = "PDIM would be high while the panel is off: use PWM_POLARITY_INVERTED and a table that rises";
            asked.unusable(format!("the brightness-levels of backlight {device:?} fall"), hint)
        })?;
        Ok(Self { brightness: attribute("brightness")?, power: attribute("bl_power")?, steps })
    }
}

impl Dimmer for Backlight {
    fn duty(&mut self) -> Result<Option<Percent>, Failed> {
        let step = u32::try_from(self.brightness.get()?).unwrap_or(u32::MAX);
        Ok((step > 0 && self.power.get()? == POWER_ON).then(|| self.steps.duty(step)))
    }

    fn set(&mut self, duty: Option<Percent>, least: Percent) -> Result<(), Failed> {
        let Some(duty) = duty else {
            return self.brightness.set(0).and(self.power.set(POWER_OFF));
        };
        self.brightness.set(self.steps.step_for(duty, least).into())?;
        if self.power.get()? == POWER_ON { Ok(()) } else { self.power.set(POWER_ON) }
    }
}
