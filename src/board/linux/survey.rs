//! A list of the board's devices. Making it claims nothing and opens no card.

use std::path::PathBuf;

use serde::Serialize;

use super::gpio::chips::Chips;
use super::{backlight, drm, i2c, pwm, sensors, sysfs};

#[derive(Serialize)]
pub struct Survey {
    pub gpio: Vec<GpioChip>,
    pub pwm: Vec<pwm::PwmChip>,
    pub backlights: Vec<String>,
    pub drm: Vec<drm::find::Card>,
    pub i2c: Vec<i2c::Adapter>,
    pub temperature_sensors: Vec<Reading>,
    pub light_sensors: Vec<Reading>,
    /// Devices that are missing from the lists above, and why.
    pub unreadable: Vec<Unreadable>,
}

#[derive(Serialize)]
pub struct GpioChip {
    /// What `chip` takes in a configuration.
    pub chip: String,
    pub path: PathBuf,
    pub lines: Vec<GpioLine>,
}

#[derive(Serialize)]
pub struct GpioLine {
    pub line: u32,
    pub name: Option<String>,
    pub output: bool,
    pub held_by: Option<String>,
}

#[derive(Serialize)]
pub struct Reading {
    pub name: String,
    pub device: String,
    /// Degrees Celsius, or lux; absent if the sensor doesn't answer.
    pub value: Option<f64>,
}

#[derive(Serialize)]
pub struct Unreadable {
    pub path: PathBuf,
    pub cause: String,
}

pub fn survey() -> Survey {
    let chips = Chips::list();
    let gpio = chips.open.into_iter().map(|chip| {
        let lines = chip.lines.into_iter().map(|pin| GpioLine {
            line: pin.offset,
            name: Some(pin.name).filter(|name| !name.is_empty()),
            output: pin.output,
            held_by: pin.consumer,
        });
        GpioChip { chip: chip.identity, path: chip.path, lines: lines.collect() }
    });
    let unreadable = chips.closed.into_iter().map(|(path, error)| Unreadable { path, cause: error.to_string() });
    let readings = |sensors: Vec<sensors::Sensor>, read: fn(&sensors::Sensor) -> Result<f64, _>| {
        sensors.into_iter().map(|it| Reading { value: read(&it).ok(), name: it.name, device: it.device }).collect()
    };
    Survey {
        gpio: gpio.collect(),
        pwm: pwm::chips(),
        backlights: backlight::devices().iter().map(|folder| sysfs::file_name(folder)).collect(),
        drm: drm::find::cards(),
        i2c: i2c::adapters(),
        temperature_sensors: readings(sensors::thermometers(), sensors::Sensor::celsius),
        light_sensors: readings(sensors::light_sensors(), sensors::Sensor::lux),
        unreadable: unreadable.collect(),
    }
}
