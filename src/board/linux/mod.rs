//! The board as the kernel offers it.

mod access;
mod backlight;
mod drm;
mod examine;
mod gpio;
mod i2c;
mod pwm;
mod refusal;
mod rtc;
mod sensors;
pub mod survey;
mod sysfs;
mod watcher;

use std::sync::{Arc, Mutex};

use super::process::{is_synchronised, may_be_urgent};
use super::{Board, Dimmer, Event, Events, Failed, Lines, Registers, Screen, Store, Unopened, lock};
use crate::care::HardwareClock;
use crate::config::{Dimming, I2cBus, Panel};
pub use drm::planes::Planes;
pub use examine::examine;

pub fn board(store: Arc<dyn Store>) -> Arc<dyn Board> {
    Arc::new(Linux { store, cards: drm::Cards::default(), exporting: Mutex::default() })
}

struct Linux {
    store: Arc<dyn Store>,
    cards: drm::Cards,
    /// PWM channels open one at a time: a chip with one frequency for all takes it only while a single one is in use.
    exporting: Mutex<()>,
}

impl Board for Linux {
    fn lines(&self, panel: &Panel, events: Events) -> Result<Box<dyn Lines>, Unopened> {
        if let Err(error) = may_be_urgent() {
            let what = format!("real-time priority is refused, so a busy system can delay a fault's reaction: {error}");
            let hint =
                "allow it with LimitRTPRIO=, and on a kernel with CONFIG_RT_GROUP_SCHED give the cgroup a budget";
            events(Event::Limit(refusal::Asked::at(panel, &panel.place).problem(what, hint).warning()));
        }
        Ok(Box::new(gpio::Gpio::open(panel, &self.store, events)?))
    }

    fn dimmer(&self, panel: &Panel, dimming: &Dimming) -> Result<Box<dyn Dimmer>, Unopened> {
        Ok(match dimming {
            Dimming::Pwm { device, channel, frequency, inverted, place } => {
                let _alone = lock(&self.exporting);
                Box::new(pwm::Pwm::open(refusal::Asked::at(panel, place), device, *channel, *frequency, *inverted)?)
            }
            Dimming::Backlight { device, curve, place } => {
                Box::new(backlight::Backlight::open(refusal::Asked::at(panel, place), device, curve.as_ref())?)
            }
        })
    }

    fn screen(&self, panel: &Panel, events: Events) -> Result<Box<dyn Screen>, Unopened> {
        Ok(Box::new(drm::Display::open(panel, &self.cards, &self.store, events)?))
    }

    fn registers(&self, panel: &Panel, bus: &I2cBus, address: u16) -> Result<Box<dyn Registers>, Unopened> {
        Ok(Box::new(i2c::Chip::open(refusal::Asked::at(panel, &bus.place), &bus.name, address)?))
    }

    fn temperature(&self, _panel: &Panel, sensor: &str) -> Result<f64, Failed> {
        sensors::temperature(sensor)
    }

    fn illuminance(&self, _panel: &Panel, sensor: &str) -> Result<f64, Failed> {
        sensors::illuminance(sensor)
    }

    fn hardware_clock(&self) -> Option<HardwareClock> {
        rtc::read()
    }

    fn is_synchronised(&self) -> bool {
        is_synchronised()
    }
}

/// A descriptor's name in the store. systemd takes up to 255 printable ASCII characters, but no colon.
fn stored_name(panel: &Panel, device: &str) -> String {
    let plain = |c: char| if c.is_ascii_graphic() && c != ':' { c } else { '_' };
    format!("{:.128}.{device:.126}", panel.name).chars().map(plain).collect()
}
