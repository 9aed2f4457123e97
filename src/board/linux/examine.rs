//! Holds a configuration against the board. It claims no line, exports no channel and sets no mode, so it is as safe
//! beside a running daemon or player as on a board that has never been lit.

use std::path::{Path, PathBuf};

use super::access::{self, SERVICE_USER};
use super::gpio::chips::Chips;
use super::gpio::handle::{CONSUMER, POLLING_CONSUMER};
use super::refusal::Asked;
use super::{backlight, drm, i2c, pwm, sensors};
use crate::board::Unopened;
use crate::config::{Dimming, I2cBus, Panel, Role};
use crate::format::{Problem, Problems};

/// Every finding, each with what to do about it.
pub fn examine(panels: &[&Panel]) -> Problems {
    let (chips, mut findings) = (Chips::list(), Findings::default());
    for panel in panels {
        let running = findings.lines(panel, &chips);
        let outcomes = [findings.dimmer(panel), findings.screen(panel, running)];
        let vcom = panel.vcom.as_ref().zip(panel.profile.vcom.as_ref()).map(|(site, chip)| (&site.bus, chip.address));
        let chips = panel.i2c.iter().map(|(own, bus)| (bus, panel.profile.writes[own].address)).chain(vcom);
        let outcomes: Vec<_> =
            outcomes.into_iter().chain(chips.map(|(bus, address)| findings.chip(panel, bus, address))).collect();
        outcomes.into_iter().filter_map(Result::err).for_each(|refusal| findings.refused(refusal));
        findings.sensors(panel);
    }
    findings.problems
}

#[derive(Default)]
struct Findings {
    problems: Problems,
    /// Each line and connector so far, by its device and its place there, with its panel.
    taken: Vec<(PathBuf, usize, String)>,
}

impl Findings {
    fn add(&mut self, problem: Problem) {
        // A chip that can't be opened is in the way of each of its lines.
        if !self.problems.0.iter().any(|earlier| earlier.message == problem.message) {
            self.problems.push(problem);
        }
    }

    fn refused(&mut self, refusal: Unopened) {
        let (Unopened::Absent(problem) | Unopened::Unusable(problem)) = refusal;
        self.add(problem);
    }

    fn permission(&mut self, asked: Asked, path: &Path) {
        if let Err(error) = access::for_us(path) {
            self.refused(asked.unopened(path, &error));
        } else if access::closed_to_service(path) {
            let what = format!("the service's user {SERVICE_USER:?} may not write {}", path.display());
            self.add(asked.problem(what, "install paneld's udev rules, then run `udevadm trigger -c add`").warning());
        }
    }

    fn take(&mut self, asked: Asked, panel: &Panel, device: &Path, index: usize, what: &str) {
        if let Some((.., other)) = self.taken.iter().find(|(path, at, _)| path == device && *at == index) {
            self.add(asked.problem(format!("{what} belongs to panel {other:?}"), "two panels can't share it"));
        }
        self.taken.push((device.into(), index, panel.name.clone()));
    }

    /// Returns whether a paneld drives this panel now.
    fn lines(&mut self, panel: &Panel, chips: &Chips) -> bool {
        let mut running = false;
        for line in chips.find(panel) {
            let Ok(line) = line.map_err(|refusal| self.refused(refusal)) else { continue };
            let asked = Asked::at(panel, &line.wiring.place);
            self.permission(asked, &line.chip.path);
            self.take(asked, panel, &line.chip.path, line.pin.offset as usize, &line.to_string());
            match line.pin.consumer.as_deref() {
                Some(CONSUMER) => running |= line.role == Role::Vdd,
                Some(POLLING_CONSUMER) => self.add(line.polled(panel)),
                Some(other) => self.refused(line.busy(panel, other)),
                None if line.role.is_input() && line.chip.lacks_interrupts() => self.add(line.polled(panel)),
                None => {}
            }
            line.ignored_bias(panel).into_iter().for_each(|warning| self.add(warning));
        }
        running
    }

    fn dimmer(&mut self, panel: &Panel) -> Result<(), Unopened> {
        match &panel.dimming {
            Some(Dimming::Pwm { device, channel, place, .. }) => {
                let asked = Asked::at(panel, place);
                let chip = pwm::find(asked, device, *channel)?;
                if pwm::in_kernel_use(device, *channel) {
                    return Err(pwm::busy(asked, device, *channel));
                }
                let duty_cycle = chip.join(format!("pwm{channel}/duty_cycle"));
                self.permission(asked, &if duty_cycle.exists() { duty_cycle } else { chip.join("export") });
            }
            Some(Dimming::Backlight { device, place, .. }) => {
                let asked = Asked::at(panel, place);
                let folder = backlight::find(asked, device)?;
                ["brightness", "bl_power"].iter().for_each(|name| self.permission(asked, &folder.join(name)));
            }
            None => {}
        }
        Ok(())
    }

    fn screen(&mut self, panel: &Panel, running: bool) -> Result<(), Unopened> {
        let asked = Asked::at(panel, &panel.drm.place);
        let (card, index) = drm::find::find(asked, &panel.drm)?;
        let (connector, path) = (&card.connectors[index], card.path.display());
        self.permission(asked, &card.path);
        self.take(asked, panel, &card.path, index, &format!("{} of {path}", connector.name));

        connector.unscrambled(asked, &panel.mode).into_iter().for_each(|warning| self.add(warning));

        let masters = card.masters();
        for master in masters.iter().filter(|master| master.name != CONSUMER) {
            let what = format!("{master} holds {path}");
            self.add(if running {
                asked
                    .problem(what, "that is right for a player, if `panelctl run` ends it before a power-down")
                    .warning()
            } else {
                asked.problem(what, "paneld can't set the mode meanwhile: stop it, and start it with `panelctl run`")
            });
        }
        let unowned = connector.sending && masters.is_empty() && !running;
        if card.console {
            let when = if unowned { "now" } else { "whenever no program has the card open" };
            let what = format!("the console drives {} {when}, be the panel powered or not", connector.name);
            self.add(asked.problem(what, "boot with drm_kms_helper.fbdev_emulation=0").warning());
        } else if unowned {
            let what = format!("{} sends a signal that no program owns", connector.name);
            self.add(asked.problem(what, "unless the bootloader powers the panel too, turn its splash off").warning());
        }
        Ok(())
    }

    fn chip(&mut self, panel: &Panel, bus: &I2cBus, address: u16) -> Result<(), Unopened> {
        let asked = Asked::at(panel, &bus.place);
        self.permission(asked, &i2c::find(asked, &bus.name)?);
        i2c::Chip::open(asked, &bus.name, address).map(drop)
    }

    fn sensors(&mut self, panel: &Panel) {
        let heat = panel.care.heat.as_ref().map(|it| (&it.sensor, sensors::temperature(&it.sensor.name)));
        let light = panel.care.light.as_ref().map(|it| (&it.sensor, sensors::illuminance(&it.sensor.name)));
        for (sensor, reading) in heat.into_iter().chain(light) {
            if let Err(cause) = reading {
                self.add(Asked::at(panel, &sensor.place).problem(cause, "check the name, and the sensor's wiring"));
            }
        }
    }
}
