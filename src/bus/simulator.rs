//! `org.paneld.Simulator1`: ways to make things go wrong on the simulated board.

use crate::board::simulated::Simulator;
use crate::control::{Error, Refusal};

pub struct SimulatorObject(pub Simulator);

fn refusal(message: String) -> Refusal {
    Error::InvalidValue.because(message)
}

#[zbus::interface(name = "org.paneld.Simulator1", introspection_docs = false)]
impl SimulatorObject {
    fn set_input(&self, role: &str, high: bool) -> Result<(), Refusal> {
        self.0.set_input(role, high).map_err(refusal)
    }

    fn set_temperature(&self, celsius: f64) {
        self.0.set_temperature(celsius);
    }

    fn set_illuminance(&self, lux: f64) {
        self.0.set_illuminance(lux);
    }

    fn hold_screen(&self, holder: &str) -> Result<(), Refusal> {
        self.0.hold_screen(holder).map_err(refusal)
    }

    fn set_signal(&self, signal: &str) -> Result<(), Refusal> {
        self.0.set_signal(signal).map_err(refusal)
    }

    #[zbus(name = "Break")]
    fn set_broken(&self, device: &str, broken: bool) -> Result<(), Refusal> {
        self.0.set_broken(device, broken).map_err(refusal)
    }

    fn hang(&self, device: &str) -> Result<(), Refusal> {
        self.0.hang(device).map_err(refusal)
    }

    #[zbus(out_args("entries"))]
    fn trace(&self) -> Vec<(u64, String)> {
        self.0.trace()
    }
}
