//! `org.paneld.Panel1` as a client sees it.

pub use crate::control::HistoryEntry;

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
    fn backlight(&self) -> zbus::Result<bool>;
    #[zbus(property)]
    fn set_backlight(&self, on: bool) -> zbus::Result<()>;
    #[zbus(property)]
    fn brightness(&self) -> zbus::Result<f64>;
    #[zbus(property)]
    fn name(&self) -> zbus::Result<String>;
    #[zbus(property)]
    fn state(&self) -> zbus::Result<String>;
    /// Why the panel is as it is, in words.
    #[zbus(property)]
    fn reason(&self) -> zbus::Result<String>;
    /// What happens next without a request, in words; empty if nothing does.
    #[zbus(property)]
    fn next(&self) -> zbus::Result<String>;
    #[zbus(property)]
    fn model(&self) -> zbus::Result<String>;
    #[zbus(property)]
    fn mode(&self) -> zbus::Result<String>;
    #[zbus(property)]
    fn faults(&self) -> zbus::Result<Vec<String>>;
    /// A player may run while this is true, and must close the card when it turns false.
    #[zbus(property)]
    fn screen_free(&self) -> zbus::Result<bool>;

    #[zbus(signal)]
    fn fault(&self, code: String, message: String) -> zbus::Result<()>;
}
