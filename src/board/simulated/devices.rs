//! The simulated board's side of the board's traits.

use std::collections::BTreeMap;

use super::{Chip, Simulated, Simulator};
use crate::board::{Board, Canvas, Claim, Dimmer, Events, Failed, Grant, Lines, Registers, Screen, Transfer, Unopened};
use crate::care::HardwareClock;
use crate::config::{Dimming, I2cBus, Panel, Role};
use crate::format::{Percent, Problem};
use crate::profile::{Mode, Signal};
use crate::sequence::Plan;
use crate::sequence::Time;

/// What the sensors read until they are set.
const CELSIUS: f64 = 25.0;
const LUX: f64 = 120.0;

impl Simulated {
    fn open(&self, panel: &Panel, device: &str) -> Result<Box<Simulator>, Unopened> {
        let simulator = self.panel(&panel.name);
        let absent =
            |failed| Unopened::Absent(Problem::new(format!("panel \"{}\": {failed}", panel.name), &panel.place));
        drop(simulator.working(device).map_err(absent)?);
        Ok(Box::new(simulator))
    }
}

fn reading(value: f64, sensor: &str) -> Result<f64, Failed> {
    if value.is_finite() { Ok(value) } else { Err(Failed(format!("the simulated sensor \"{sensor}\" is dead"))) }
}

/// A healthy panel raises an input once the lines and the signal that come before it are up.
fn feeds(panel: &Panel) -> BTreeMap<Role, Vec<Signal>> {
    let Ok((plan, _)) = Plan::of_panel(panel) else { return BTreeMap::new() };
    let all = panel.profile.all_signals();
    let is_driven = |signal: &Signal| *signal == Signal::Data || Role::of(*signal).is_some_and(|role| !role.is_input());
    let before = |input: Signal| {
        all.iter().copied().filter(is_driven).filter(|feed| plan.precedes(feed.on(), input.on())).collect()
    };
    all.iter()
        .filter(|signal| signal.is_input())
        .filter_map(|input| Some((Role::of(*input)?, before(*input))))
        .collect()
}

impl Board for Simulated {
    /// The simulated board has a good battery, and no network.
    fn hardware_clock(&self) -> Option<HardwareClock> {
        let now = jiff::Timestamp::now();
        Some(HardwareClock { reads: now, system: now, set_system: true })
    }

    fn is_synchronised(&self) -> bool {
        false
    }

    fn lines(&self, panel: &Panel, events: Events) -> Result<Box<dyn Lines>, Unopened> {
        let simulator = self.open(panel, "lines")?;
        let mut pins = simulator.pins();
        (pins.wired, pins.line_events) = (panel.gpio.keys().copied().collect(), Some(events));
        pins.feeds = feeds(panel);
        drop(pins);
        Ok(simulator)
    }

    fn dimmer(&self, panel: &Panel, _: &Dimming) -> Result<Box<dyn Dimmer>, Unopened> {
        Ok(self.open(panel, "dimmer")?)
    }

    fn screen(&self, panel: &Panel, events: Events) -> Result<Box<dyn Screen>, Unopened> {
        let simulator = self.open(panel, "screen")?;
        let mut pins = simulator.pins();
        (pins.own_mode, pins.screen_events, pins.mastered) = (Some(panel.mode), Some(events), false);
        pins.card = format!("{:?}", panel.drm.card);
        drop(pins);
        Ok(simulator)
    }

    fn registers(&self, panel: &Panel, _: &I2cBus, address: u16) -> Result<Box<dyn Registers>, Unopened> {
        let simulator = self.panel(&panel.name);
        if panel.profile.vcom.as_ref().is_none_or(|chip| chip.address != address) {
            return Ok(Box::new(OtherChip(simulator, address)));
        }
        let mut pins = simulator.pins();
        pins.chip = pins.chip.take().or_else(|| panel.profile.vcom.as_ref().map(Chip::new));
        drop(pins);
        Ok(Box::new(simulator))
    }

    fn temperature(&self, panel: &Panel, sensor: &str) -> Result<f64, Failed> {
        reading(self.panel(&panel.name).pins().temperature.unwrap_or(CELSIUS), sensor)
    }

    fn illuminance(&self, panel: &Panel, sensor: &str) -> Result<f64, Failed> {
        reading(self.panel(&panel.name).pins().illuminance.unwrap_or(LUX), sensor)
    }
}

impl Lines for Simulator {
    fn set(&mut self, role: Role, high: bool) -> Result<(), Failed> {
        let mut pins = self.working("lines")?;
        pins.set_level(role, high);
        if role == Role::Vdd {
            pins.chip.iter_mut().for_each(Chip::power_cycle);
        }
        Ok(())
    }

    fn get(&mut self, role: Role) -> Result<bool, Failed> {
        Ok(self.working("lines")?.level(role))
    }
}

impl Dimmer for Simulator {
    fn duty(&mut self) -> Result<Option<Percent>, Failed> {
        Ok(self.working("dimmer")?.duty)
    }

    fn set(&mut self, duty: Option<Percent>, _least: Percent) -> Result<(), Failed> {
        let mut pins = self.working("dimmer")?;
        pins.duty = duty;
        pins.see(duty.map_or("pdim 0".into(), |duty| format!("pdim {:.1}", duty.get())));
        Ok(())
    }
}

impl Simulator {
    fn set_own_signal(&self, on: bool) -> Result<Option<Mode>, Failed> {
        let mut pins = self.working("screen")?;
        if !pins.mastered {
            return Err(Failed("the daemon is not master of the simulated screen".into()));
        }
        let signal = pins.own_mode.filter(|_| on);
        pins.set_signal(signal);
        Ok(signal)
    }
}

impl Screen for Simulator {
    fn card(&self) -> String {
        self.pins().card.clone()
    }

    fn signal(&mut self) -> Result<Option<Mode>, Failed> {
        Ok(self.working("screen")?.signal)
    }

    fn claim(&mut self, claim: Claim) -> Result<Grant, Failed> {
        let mut pins = self.working("screen")?;
        pins.mastered = claim != Claim::Yield && pins.holder.is_none();
        Ok(pins.holder.clone().filter(|_| claim == Claim::Need).map_or(Grant::Granted, Grant::HeldBy))
    }

    fn start(&mut self) -> Result<(Option<Mode>, Time), Failed> {
        Ok((self.set_own_signal(true)?, crate::board::monotonic()))
    }

    fn stop(&mut self, _prepare: bool) -> Result<Option<Mode>, Failed> {
        self.set_own_signal(false)
    }

    /// The trace gets the picture's first pixel.
    fn show(&mut self, draw: Option<&dyn Fn(Canvas<'_>)>) -> Result<(), Failed> {
        let pins = self.working("screen")?;
        let mode = pins
            .signal
            .filter(|_| pins.mastered)
            .ok_or_else(|| Failed("the daemon has no signal to show on".into()))?;
        drop(pins);
        let seen = draw.map_or("picture off".into(), |draw| {
            let (width, height) = (mode.horizontal.active as usize, mode.vertical.active as usize);
            let mut bytes = vec![0; width * height * 4];
            draw(Canvas { bytes: &mut bytes, width, height, pitch: width * 4 });
            format!("picture {}", bytes.iter().take(3).rev().map(|byte| format!("{byte:02x}")).collect::<String>())
        });
        self.pins().see(seen);
        Ok(())
    }
}

impl Simulator {
    /// The chip answers only while the panel is powered. With WP unwired, the board is taken to tie it high.
    fn transfer<T>(&self, seen: String, transfer: impl FnOnce(&mut Chip, bool) -> T) -> Result<T, Transfer> {
        let mut pins = self.working("i2c").map_err(|failed| Transfer::Refused(failed.0))?;
        pins.see(seen);
        let (powered, writable) = (pins.level(Role::Vdd), pins.level(Role::Wp) || !pins.wired.contains(&Role::Wp));
        pins.chip.as_mut().filter(|_| powered).map(|chip| transfer(chip, writable)).ok_or(Transfer::NoChip)
    }
}

impl Registers for Simulator {
    fn read(&mut self, index: u8) -> Result<u8, Transfer> {
        self.transfer(format!("i2c read {index:x}"), |chip, _| chip.read(index))
    }

    fn write(&mut self, index: u8, value: u8) -> Result<(), Transfer> {
        self.transfer(format!("i2c write {index:x} {value:02x}"), |chip, writable| chip.write(index, value, writable))
    }
}

/// A chip at this address that takes any write.
struct OtherChip(Simulator, u16);

impl Registers for OtherChip {
    fn read(&mut self, _: u8) -> Result<u8, Transfer> {
        Err(Transfer::Refused("the simulated chip can only be written to".into()))
    }

    fn write(&mut self, index: u8, value: u8) -> Result<(), Transfer> {
        let mut pins = self.0.working("i2c").map_err(|failed| Transfer::Refused(failed.0))?;
        pins.see(format!("i2c {:x} write {index:x} {value:02x}", self.1));
        Ok(())
    }
}
