//! `org.paneld.Care1`: sensors, warnings and wear. D-Bus has no null, so a number that is unknown is NaN.

use std::collections::BTreeMap;

use crate::board::now;
use crate::care::Wear;
use crate::control::{CareStatus, Refusal, Request, Warning};
use crate::daemon::Handle;
use crate::profile::Backlight;

pub const INTERFACE: &str = "org.paneld.Care1";

#[zbus::proxy(interface = "org.paneld.Care1", default_service = "org.paneld")]
pub trait Care {
    fn resume(&self) -> zbus::Result<()>;
    fn reset_wear(&self) -> zbus::Result<()>;
}

pub(super) struct CareObject(pub Handle);

impl CareObject {
    fn wear(&self) -> Wear {
        let now = now();
        self.0.status.borrow().care.meter.read(now.time, now.date)
    }

    fn number(&self, read: impl FnOnce(&CareStatus) -> Option<f64>) -> f64 {
        read(&self.0.status.borrow().care).unwrap_or(f64::NAN)
    }

    fn estimate(&self, estimate: fn(&Wear, &Backlight) -> Option<f64>) -> f64 {
        let wear = self.wear();
        self.number(|care| estimate(&wear, &care.backlight))
    }
}

#[zbus::interface(name = "org.paneld.Care1", introspection_docs = false)]
impl CareObject {
    async fn resume(&self) -> Result<(), Refusal> {
        self.0.order(Request::Resume).await
    }

    async fn reset_wear(&self) -> Result<(), Refusal> {
        self.0.order(Request::ResetWear).await
    }

    #[zbus(property)]
    fn should_be_lit(&self) -> bool {
        self.0.status.borrow().care.should_be_lit
    }

    #[zbus(property)]
    fn brightness_cap(&self) -> f64 {
        self.0.status.borrow().care.cap
    }

    #[zbus(property)]
    fn warnings(&self) -> Vec<String> {
        self.0.status.borrow().care.warnings.iter().map(|warning| warning.name().into()).collect()
    }

    #[zbus(property)]
    fn local_time(&self) -> String {
        let zone = self.0.status.borrow().care.zone.clone();
        zone.map(|zone| now().date.to_zoned_datetime(zone).strftime("%a %F %H:%M %Z").to_string()).unwrap_or_default()
    }

    #[zbus(property)]
    fn clock_trusted(&self) -> bool {
        let care = &self.0.status.borrow().care;
        care.zone.is_some() && !care.warnings.contains(&Warning::Clock)
    }

    #[zbus(property)]
    fn temperature(&self) -> f64 {
        self.number(|care| care.temperature)
    }

    #[zbus(property)]
    fn temperature_limit(&self) -> f64 {
        self.number(|care| care.temperature_limit)
    }

    #[zbus(property)]
    fn illuminance(&self) -> f64 {
        self.number(|care| care.illuminance)
    }

    #[zbus(property)]
    fn powered_seconds(&self) -> f64 {
        self.wear().powered_seconds
    }

    #[zbus(property)]
    fn lit_seconds(&self) -> f64 {
        self.wear().lit_seconds
    }

    #[zbus(property)]
    fn full_duty_seconds(&self) -> f64 {
        self.wear().full_duty_seconds
    }

    #[zbus(property)]
    fn last_day_seconds(&self) -> f64 {
        self.wear().last_day_seconds().round()
    }

    #[zbus(property)]
    fn daily_limit_seconds(&self) -> f64 {
        self.number(|care| care.daily_limit.map(|limit| limit.as_secs_f64()))
    }

    #[zbus(property)]
    fn power_cycles(&self) -> u64 {
        self.wear().power_cycles
    }

    #[zbus(property)]
    fn fault_counts(&self) -> BTreeMap<String, u64> {
        self.wear().faults
    }

    #[zbus(property)]
    fn estimated_energy_joules(&self) -> f64 {
        self.estimate(Wear::energy_joules)
    }

    #[zbus(property)]
    fn estimated_life_left_seconds(&self) -> f64 {
        self.estimate(Wear::life_left_seconds)
    }
}
