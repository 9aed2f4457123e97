//! What `panelctl` calls of `org.paneld.Panel1`. It reads the other properties from the list of panels.

use crate::control::HistoryEntry;

/// What `Fade` takes for the configuration's own time.
pub const CONFIGURED_FADE: i32 = -1;

#[zbus::proxy(interface = "org.paneld.Panel1", default_service = "org.paneld")]
pub trait Panel {
    fn power_on(&self) -> zbus::Result<()>;
    fn power_off(&self) -> zbus::Result<()>;
    fn toggle(&self) -> zbus::Result<()>;
    /// Each of these three expires.
    fn power_for(&self, on: bool, milliseconds: u64) -> zbus::Result<()>;
    fn backlight_for(&self, on: bool, milliseconds: u64) -> zbus::Result<()>;
    fn fade_for(&self, brightness: f64, fade: i32, milliseconds: u64) -> zbus::Result<()>;
    /// Returns once the panel is off, and keeps it so until the caller leaves the bus.
    fn sleep(&self) -> zbus::Result<()>;
    fn clear_fault(&self) -> zbus::Result<()>;
    /// Returns at once. A negative time stands for the configuration's `fade`.
    fn fade(&self, brightness: f64, milliseconds: i32) -> zbus::Result<()>;
    /// Like `fade`, by a step that stops at 0 and 100. Returns the new brightness.
    fn step_brightness(&self, step: f64, milliseconds: i32) -> zbus::Result<f64>;
    fn history(&self) -> zbus::Result<Vec<HistoryEntry>>;

    #[zbus(property)]
    fn set_backlight(&self, on: bool) -> zbus::Result<()>;
    #[zbus(property)]
    fn brightness(&self) -> zbus::Result<f64>;
}
