//! Whether a sensor is alive. One lost reading is noise on its bus; several in a row are a fault.

use std::ops::RangeInclusive;

/// Our choice: enough to ride out a disturbed transfer, and still over within seconds.
const MISSES: u8 = 3;

#[derive(Debug, Clone, Default)]
pub struct Health {
    last: Option<f64>,
    misses: u8,
    cause: Option<String>,
}

impl Health {
    /// Passes on a reading that can be true.
    pub fn judge(&mut self, reading: Result<f64, String>, possible: RangeInclusive<f64>) -> Option<f64> {
        let cause = match reading {
            Ok(value) if possible.contains(&value) => {
                *self = Self { last: Some(value), ..Self::default() };
                return Some(value);
            }
            Ok(value) => format!("it reads {value}, which can't be true"),
            Err(cause) => cause,
        };
        self.misses = self.misses.saturating_add(1);
        // A sensor that has never answered gets no benefit of the doubt.
        if self.misses >= MISSES || self.last.is_none() {
            self.last = None;
            self.cause.get_or_insert(cause);
        }
        None
    }

    /// The last reading, unless the sensor has died since.
    pub fn reading(&self) -> Option<f64> {
        self.last
    }

    /// Why the sensor counts as dead.
    pub fn failure(&self) -> Option<&str> {
        self.cause.as_deref()
    }
}
