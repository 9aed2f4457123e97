//! Reads the keys that name a panel's lines, dimmer and display.

use std::collections::BTreeMap;

use schemars::{Schema, SchemaGenerator, json_schema};

use super::signals::Wire;
use super::{Bias, Blanking, Card, Curve, Dimming, Drm, I2cBus, Line, LineAddress, Role};
use crate::format::{Hertz, Key, Others, Percent, Problems, Read, Value, choice, table};
use crate::profile::{Mode, Profile};

table! {
    pub struct GpioKeys {
        /// Switches the LCD's supply.
        required vdd: Line,
        /// Switches the backlight's supply. Leave it out if that is always on.
        optional vddb: Line,
        /// Turns the backlight on.
        optional vblon: Line,
        /// The backlight's fault output: low is healthy.
        optional det: Line,
        /// The LCD's control input, which moves inside its window after VDD.
        optional control: Line,
        /// The transmitter's enable, which switches with the data.
        optional link: Line,
        /// V-by-One's hot-plug line: low once the panel is powered.
        optional htpdn: Line,
        /// V-by-One's lock line: low once the panel has locked.
        optional lockn: Line,
        /// The VCOM chip's write protection: high allows writing.
        optional wp: Line,
        ..own: Others<Wire<Line>>
    }
}

table! {
    struct LineKeys {
        /// The chip's label, as gpiodetect shows it in brackets.
        optional chip: String,
        /// The line's offset on that chip.
        optional line: u32,
        /// In place of line: the line's name.
        optional name: String,
        /// The board inverts between the pin and the panel.
        optional active_low: bool,
        /// The pin's internal resistor. The default leaves it as it is.
        optional bias: Bias,
        /// An output is read after each write, and another level is a fault. The default is true.
        optional read_back: bool,
    }
}

choice!(Bias { "pull-up" => Bias::PullUp, "pull-down" => Bias::PullDown, "disabled" => Bias::Disabled });

impl Read for Line {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let place = value.place.clone();
        let forms = "write \"NAME\", { name = \"NAME\" } or { chip = \"LABEL\", line = 3 }";
        if value.integer().is_some() {
            return value.refuse(problems, "a bare number names no line, since it changes between kernels", forms);
        } else if value.as_a::<bool>().is_some() {
            return value.mismatch(problems, "a line", "name the line; if there is none, leave the key out");
        } else if !value.is_table() {
            let address = LineAddress::Name { chip: None, name: String::read(value, problems)? };
            return Some(Self { address, active_low: false, bias: None, read_back: true, place });
        }
        let before = problems.errors();
        let keys = LineKeys::read(value, problems).filter(|_| problems.errors() == before)?;
        let address = match (keys.chip.value, keys.line.value, keys.name.value) {
            (chip, None, Some(name)) => LineAddress::Name { chip, name },
            (Some(chip), Some(offset), None) => LineAddress::Offset { chip, offset },
            (None, Some(_), None) => return value.refuse(problems, "an offset needs its chip's label", forms),
            (_, Some(_), Some(_)) => return value.refuse(problems, "it has both a name and an offset", forms),
            (_, None, None) => return value.refuse(problems, "it has neither a name nor an offset", forms),
        };
        let (active_low, read_back) = (keys.active_low.or(false), keys.read_back.or(true));
        Some(Self { address, active_low, bias: keys.bias.value, read_back, place })
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [String::schema(generator), LineKeys::schema(generator)] })
    }
}

impl GpioKeys {
    /// With `own`, the lines of the signals that the profile names.
    pub(super) fn lines(
        self,
        own: impl Iterator<Item = (Role, Line)>,
        problems: &mut Problems,
    ) -> BTreeMap<Role, Line> {
        let keys = [
            (Role::Vdd, self.vdd),
            (Role::Vddb, self.vddb),
            (Role::Vblon, self.vblon),
            (Role::Det, self.det),
            (Role::Control, self.control),
            (Role::Link, self.link),
            (Role::Htpdn, self.htpdn),
            (Role::Lockn, self.lockn),
            (Role::Wp, self.wp),
        ];
        let lines: BTreeMap<_, _> =
            keys.into_iter().filter_map(|(role, key)| Some((role, key.value?))).chain(own).collect();
        for (role, line) in lines.iter().filter(|(role, line)| role.is_input() && !line.read_back) {
            problems.add(
                &line.place,
                format!("{} is an input, and read_back is for outputs", role.name()),
                "remove it",
            );
        }
        lines
    }
}

table! {
    pub struct PwmKeys {
        /// The PWM chip's parent device, such as "0-0040", which keeps its name when pwmchipN is renumbered.
        required device: String,
        /// The chip's output. The default is 0.
        optional channel: u32,
        /// The default is a multiple of the frame rate inside the profile's range.
        optional frequency: Hertz,
        /// The board inverts between the pin and PDIM.
        optional inverted: bool,
    }
}

impl Read for Curve {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let forms = "write \"linear\", \"cie1931\", or duties at even steps, like [0, 5, 20, 50, 100]";
        if value.items().is_none() {
            return match value.text().map(|name| name.trim().to_ascii_lowercase()).as_deref() {
                Some("linear") => Some(Self::Linear),
                Some("cie1931") => Some(Self::Cie1931),
                _ => value.mismatch(problems, "a curve", forms),
            };
        }
        let duties = Vec::<Percent>::read(value, problems)?;
        if duties.is_sorted() && duties.first() < duties.last() {
            Some(Self::Table(duties))
        } else {
            value.refuse(problems, "the duties must rise from the first step to the last", forms)
        }
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [{ "enum": ["linear", "cie1931"] }, Vec::<Percent>::schema(generator)] })
    }
}

impl Dimming {
    /// `panel` is `None` where the profile or the mode is faulty; the channel can still be checked against others.
    pub(super) fn check(
        pwm: Key<PwmKeys>,
        class: Key<String>,
        curve: Key<Curve>,
        panel: Option<(&Profile, &Mode)>,
        problems: &mut Problems,
    ) -> Option<Self> {
        if pwm.written && class.written {
            problems.add(&class.place, "both pwm and backlight.device would dim the panel", "keep one of them");
        }
        if curve.written && !class.written {
            problems.add(
                &curve.place,
                "backlight.curve needs backlight.device",
                "remove it: a `pwm` gets the duty itself",
            );
        }
        if let (Some(Curve::Table(duties)), Some((profile, _))) = (curve.get(), panel)
            && duties.last() < Some(&profile.backlight.min_duty)
        {
            let message = format!("backlight.curve ends below the least duty, {} %", profile.backlight.min_duty.get());
            problems.add(&curve.place, message, "write its duties in percent, up to 100");
        }
        let Some(keys) = pwm.value else {
            return Some(Self::Backlight { device: class.value?, curve: curve.value, place: class.place });
        };
        let frequency = panel.map_or(Hertz(0.0), |(profile, mode)| {
            let range = profile.backlight.frequency;
            let chosen = keys.frequency.or(profile.backlight.default_frequency(mode.frame_rate()));
            if !range.contains(chosen) {
                let message = format!("the PWM frequency is {chosen}, and the backlight takes {range}");
                problems.add(&keys.frequency.place, message, "choose one in that range, or leave it out");
            } else if !keys.frequency.written && range == Default::default() {
                let message = format!("the profile gives no PWM frequency, so {chosen} is a guess");
                problems.warn(&pwm.place, message, "set frequency from the backlight's datasheet");
            }
            chosen
        });
        let (channel, inverted) = (keys.channel.or(0), keys.inverted.or(false));
        let device = keys.device.value.filter(|_| !keys.channel.faulty())?;
        Some(Self::Pwm { device, channel, frequency, inverted, place: keys.device.place })
    }
}

table! {
    pub struct DrmKeys {
        /// The card, by its driver's name, such as "rockchip".
        optional driver: String,
        /// In place of driver: the card's device, such as "/dev/dri/by-path/platform-display-card".
        optional path: String,
        /// Such as "LVDS-1". The default is the card's only one.
        optional connector: String,
        /// Never hand the screen to a player.
        optional keep_master: bool,
        /// What it means when a player stops the signal. The default is a fault.
        optional blanking: Blanking,
    }
}

choice!(Blanking { "fault" => Blanking::Fault, "sleep" => Blanking::Sleep });

impl Drm {
    pub(super) fn check(table: Key<DrmKeys>, problems: &mut Problems) -> Option<Self> {
        let keys =
            table.value.filter(|keys| !(keys.driver.faulty() || keys.path.faulty() || keys.connector.faulty()))?;
        let (place, cause, hint) = match (keys.driver.value, keys.path.value) {
            (Some(_), Some(_)) => (keys.path.place, "drm has both a driver and a path", "keep one of them"),
            (None, None) => (table.place, "drm lacks a card", "add driver or path; `panelctl doctor` lists the cards"),
            (Some(driver), _) if driver.contains('/') => {
                (keys.driver.place, "drm.driver is a path", "write path in place of driver")
            }
            (_, Some(path)) if !path.starts_with('/') => {
                (keys.path.place, "drm.path is not absolute", "write it like \"/dev/dri/card0\"")
            }
            (driver, path) => {
                let place = if driver.is_some() { keys.driver.place } else { keys.path.place };
                let card = driver.map(Card::Driver).or(path.map(|path| Card::Path(path.into())))?;
                return Some(Self {
                    card,
                    connector: keys.connector.value,
                    keep_master: keys.keep_master.or(false),
                    blanking: keys.blanking.or(Blanking::Fault),
                    place,
                });
            }
        };
        problems.add(&place, cause, hint);
        None
    }
}

/// Its name, or its bare number.
impl Read for I2cBus {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let name = match value.integer() {
            Some(_) => format!("i2c-{}", u16::read(value, problems)?),
            None => String::read(value, problems)?,
        };
        Some(Self { name, place: value.place.clone() })
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [String::schema(generator), u16::schema(generator)] })
    }
}
