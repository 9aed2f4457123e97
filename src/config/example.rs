//! The site that `paneld --simulate` makes up for a profile.

use std::path::Path;

use super::Config;
use super::file::Planner;
use crate::format::{Problems, Source, Warnings};
use crate::profile::{Kind, Origin, Profile, Signal};

const NAME: &str = "the example wiring";

impl Config {
    /// One panel, `main`, of this model, template or profile file, with the backlight and all that the profile has wired.
    pub fn example(model_or_path: &Path, planner: Planner) -> Result<Config, Problems> {
        let origin = Origin::find_or_template(model_or_path)?;
        let profile = Profile::from_source(origin.source())?;
        let name = if matches!(origin, Origin::BuiltIn(_)) { &profile.model } else { "profile.toml" };
        let read = |text: String| {
            Self::read(&Source { name: NAME.to_owned(), text }, &|_| Ok(origin.source().clone()), planner)
        };
        let wiring = format!("[panel.main]\nprofile = '{name}'\n{}", wiring(&profile));
        let mut config = read(wiring.clone())?;
        // A window that is left narrow by a ramp's tolerance is a real board's to measure. These rails have none.
        if !planner(&config).is_empty() {
            config = read(wiring + &exact_ramps(&profile))?;
        }
        // Only warnings about the profile are kept: nobody can edit the made-up wiring.
        config.warnings = Warnings(
            config
                .warnings
                .0
                .into_iter()
                .filter(|it| it.place.position().is_some_and(|(file, ..)| file != NAME))
                .collect(),
        );
        Ok(config)
    }
}

fn wiring(profile: &Profile) -> String {
    let mut text = "pwm.device = 'simulated'\ndrm.driver = 'simulated'\n\
                    gpio.vdd = 'LCD_VDD'\ngpio.vddb = 'BL_VDDB'\ngpio.vblon = 'BL_VBLON'\ngpio.det = 'BL_DET'\n"
        .to_owned();
    if profile.vcom.is_some() {
        text += "gpio.wp = 'TCON_WP'\nvcom.bus = 'i2c-0'\n";
    }
    if profile.has_rule_on(Signal::Control) {
        text += "gpio.control = 'LCD_CONTROL'\n";
    }
    for own in &profile.signals {
        let name = own.name();
        text += &if own.kind == Kind::I2c {
            format!("i2c.{name} = 'i2c-0'\n")
        } else {
            format!("gpio.{name} = '{name}'\n")
        };
    }
    text
}

fn exact_ramps(profile: &Profile) -> String {
    let longest = profile.ramps.iter().filter_map(|ramp| Some((serde_json::json!(ramp.symbol), ramp.max?.as_nanos())));
    longest.map(|(symbol, nanoseconds)| format!("sequence.{symbol}.min = '{nanoseconds}ns'\n")).collect()
}
