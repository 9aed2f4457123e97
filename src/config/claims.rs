//! Refuses a device that is given two jobs, in one panel or in two.
//!
//! Only what the file shows is seen here. That a name and an offset are the same line shows when the board is opened.

use std::collections::BTreeMap;

use super::{Dimming, Drm, I2cBus, Line, LineAddress, Role, Vcom};
use crate::format::{Problem, Problems, quoted};

/// What the panels so far have taken, each with its panel's name.
#[derive(Default)]
pub(super) struct Claims {
    lines: Vec<(String, Role, LineAddress)>,
    dimmers: Vec<(String, Dimming)>,
    screens: Vec<(String, Drm)>,
    buses: Vec<(String, String)>,
    chips: Vec<(String, String, u16)>,
}

impl Claims {
    pub(super) fn add(
        &mut self,
        panel: &str,
        gpio: &BTreeMap<Role, Line>,
        dimming: Option<&Dimming>,
        drm: Option<&Drm>,
        vcom: Option<&Vcom>,
        problems: &mut Problems,
    ) {
        let panel = quoted(panel);
        let mut lines: Vec<_> = gpio.iter().collect();
        lines.sort_by_key(|(_, line)| line.place.order());
        for (&role, line) in lines {
            self.line(&panel, role, line, problems);
        }
        if let Some(dimming) = dimming {
            self.dimmer(&panel, dimming, problems);
        }
        if let Some(drm) = drm {
            self.screen(&panel, drm, problems);
        }
        if let Some(vcom) = vcom {
            let bus = number_or_name(&vcom.bus);
            if let Some((owner, _)) = self.buses.iter().find(|(_, other)| other == bus) {
                let message =
                    format!("I2C bus {} carries the VCOM chip of panel {owner} already", quoted(&vcom.bus.name));
                problems.add(&vcom.bus.place, message, "each cell needs a bus, or a multiplexer's channel, of its own");
            }
            self.buses.push((panel, bus.to_owned()));
        }
    }

    /// One panel may write to a chip at several points of its sequence.
    pub(super) fn chip(&mut self, panel: &str, bus: &I2cBus, address: u16, problems: &mut Problems) {
        let name = number_or_name(bus);
        if let Some((owner, ..)) =
            self.chips.iter().find(|(owner, other, at)| owner != panel && other == name && *at == address)
        {
            let message = format!(
                "the chip at {address:#04x} on I2C bus {} belongs to panel {} already",
                quoted(&bus.name),
                quoted(owner)
            );
            problems.add(&bus.place, message, "each panel needs a bus, or a multiplexer's channel, of its own");
        }
        self.chips.push((panel.to_owned(), name.to_owned(), address));
    }

    fn line(&mut self, panel: &str, role: Role, line: &Line, problems: &mut Problems) {
        let same = |other: &LineAddress| match (&line.address, other) {
            (LineAddress::Name { chip, name }, LineAddress::Name { chip: other_chip, name: other_name }) => {
                name == other_name && (chip == other_chip || chip.is_none() || other_chip.is_none())
            }
            (address, other) => address == other,
        };
        if let Some((owner, first, _)) = self.lines.iter().find(|(_, _, other)| same(other)) {
            let name = match &line.address {
                LineAddress::Name { name, .. } => quoted(name),
                LineAddress::Offset { chip, offset } => format!("{offset} of chip {}", quoted(chip)),
            };
            let whose = if owner == panel { String::new() } else { format!(" of panel {owner}") };
            let message = format!("line {name} has two roles: {}, and {}{whose}", role.name(), first.name());
            problems.add(&line.place, message, "give each role a line of its own");
        }
        self.lines.push((panel.to_owned(), role, line.address.clone()));
    }

    fn dimmer(&mut self, panel: &str, dimming: &Dimming, problems: &mut Problems) {
        let clash = |(owner, other): &(String, Dimming)| match (dimming, other) {
            (Dimming::Pwm { device, channel, place, .. }, Dimming::Pwm { device: chip, channel: taken, .. })
                if device == chip && channel == taken =>
            {
                let message = format!("channel {channel} of PWM {} dims panel {owner} already", quoted(device));
                Some(Problem::new(message, place).hint("give each panel a channel of its own"))
            }
            (Dimming::Backlight { device, place, .. }, Dimming::Backlight { device: taken, .. }) if device == taken => {
                let message = format!("backlight {} dims panel {owner} already", quoted(device));
                Some(Problem::new(message, place).hint("give each panel a device of its own"))
            }
            _ => None,
        };
        let drift = |(owner, other): &(String, Dimming)| match (dimming, other) {
            (Dimming::Pwm { device, frequency, place, .. }, Dimming::Pwm { device: chip, frequency: set, .. })
                if device == chip && frequency != set && frequency.0.min(set.0) > 0.0 =>
            {
                let message =
                    format!("PWM {} runs at {frequency} here, and at {set} for panel {owner}", quoted(device));
                Some(Problem::new(message, place).hint("many chips have one frequency for all channels").warning())
            }
            _ => None,
        };
        problems.0.extend(self.dimmers.iter().find_map(clash).or_else(|| self.dimmers.iter().find_map(drift)));
        self.dimmers.push((panel.to_owned(), dimming.clone()));
    }

    fn screen(&mut self, panel: &str, drm: &Drm, problems: &mut Problems) {
        let clash = |(owner, other): &(String, Drm)| match (&drm.connector, &other.connector) {
            _ if drm.card != other.card => None,
            (Some(connector), Some(taken)) => (connector.eq_ignore_ascii_case(taken))
                .then(|| format!("connector {} drives panel {owner} already", quoted(connector))),
            _ => Some(format!("panel {owner} is on the same card, and they don't both name a connector")),
        };
        if let Some(message) = self.screens.iter().find_map(clash) {
            problems.add(&drm.place, message, "give each panel a connector of its own");
        }
        self.screens.push((panel.to_owned(), drm.clone()));
    }
}

fn number_or_name(bus: &I2cBus) -> &str {
    bus.name.trim_start_matches("/dev/").trim_start_matches("i2c-")
}
