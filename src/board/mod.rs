//! What a panel needs of a board. `linux` gives it from real devices, `simulated` from memory.
//!
//! Opening a device changes nothing that the panel can see, so that start-up can observe before it drives.
//! Only `Lines` is quick: every other call may block, and runs on a thread that nothing waits for.

pub mod linux;
mod process;
pub mod simulated;

use std::os::fd::{BorrowedFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::care::HardwareClock;
use crate::config::{Dimming, I2cBus, Panel, Role};
pub use crate::control::{Claim, Failed, FrameRate, Grant, Transfer, Unopened};
use crate::format::{Percent, Problem};
use crate::profile::Mode;
use crate::sequence::Time;
pub use process::{has_kcmp, inherited, monotonic, now, promptly, urgent};

pub trait Board: Send + Sync {
    /// Finds every line before it claims one. An output that already drives keeps its level; others start low.
    fn lines(&self, panel: &Panel, events: Events) -> Result<Box<dyn Lines>, Unopened>;
    fn dimmer(&self, panel: &Panel, dimming: &Dimming) -> Result<Box<dyn Dimmer>, Unopened>;
    fn screen(&self, panel: &Panel, events: Events) -> Result<Box<dyn Screen>, Unopened>;
    /// Opens the bus, and makes no transfer.
    fn registers(&self, panel: &Panel, bus: &I2cBus, address: u16) -> Result<Box<dyn Registers>, Unopened>;
    /// Degrees Celsius from a hwmon device or a thermal zone of this name.
    fn temperature(&self, panel: &Panel, sensor: &str) -> Result<f64, Failed>;
    /// Lux from an IIO device of this name.
    fn illuminance(&self, panel: &Panel, sensor: &str) -> Result<f64, Failed>;
    fn hardware_clock(&self) -> Option<HardwareClock>;
    /// Whether something keeps the wall clock right. It is quick.
    fn is_synchronised(&self) -> bool;
}

/// Levels are those at the panel's connector: `active_low` is undone below this trait. Dropping releases the lines.
pub trait Lines: Send {
    fn set(&mut self, role: Role, high: bool) -> Result<(), Failed>;
    /// Reads an input, or what an output drives.
    fn get(&mut self, role: Role) -> Result<bool, Failed>;
    /// Closes, but leaves the outputs held in the store for the next opening: one lost chip must not let another's float.
    fn suspend(self: Box<Self>) {}
}

pub trait Dimmer: Send {
    /// The duty that PDIM has now; `None` if it rests low.
    fn duty(&mut self) -> Result<Option<Percent>, Failed>;
    /// `None` holds PDIM low. A device with coarse steps rounds down, but not below `least`.
    fn set(&mut self, duty: Option<Percent>, least: Percent) -> Result<(), Failed>;
}

/// One connector of a display controller. It starts out as `Claim::Yield`.
pub trait Screen: Send {
    /// The same for all connectors of a card, however the configuration names it.
    fn card(&self) -> String;
    /// The mode that the connector sends now, whoever set it.
    fn signal(&mut self) -> Result<Option<Mode>, Failed>;
    /// Says how much this panel wants the card. Only `Claim::Need` can be refused; once it is granted, all slow work
    /// that `start` needs is done, and the signal is as it was.
    fn claim(&mut self, claim: Claim) -> Result<Grant, Failed>;
    /// Sends black in the panel's mode, and returns the signal as read back. Needs a granted claim.
    /// With it comes the time at which the driver had set the mode.
    fn start(&mut self) -> Result<(Option<Mode>, Time), Failed>;
    /// Stops the signal, and returns it as read back. Needs a granted claim.
    /// With `prepare`, it then does the slow work for `start` that could not be done under a signal.
    fn stop(&mut self, prepare: bool) -> Result<Option<Mode>, Failed>;
    /// Shows what `draw` paints, in the running mode. `None` shows black, and frees the picture's memory.
    /// Needs a granted claim.
    fn show(&mut self, draw: Option<&dyn Fn(Canvas<'_>)>) -> Result<(), Failed>;
}

/// XRGB8888 pixels, little-endian. They hold zeros or an earlier picture.
pub struct Canvas<'a> {
    pub bytes: &'a mut [u8],
    pub width: usize,
    pub height: usize,
    /// Bytes from one row to the next.
    pub pitch: usize,
}

/// The byte registers of one I2C chip.
pub trait Registers: Send {
    fn read(&mut self, index: u8) -> Result<u8, Transfer>;
    fn write(&mut self, index: u8, value: u8) -> Result<(), Transfer>;
}

/// What a board tells unasked. It never blocks, and may be called from any thread.
pub type Events = Arc<dyn Fn(Event) + Send + Sync>;

#[derive(Debug, Clone)]
pub enum Event {
    /// An input had changed to this level by this time.
    Input(Role, bool, Time),
    /// Another program has stopped the signal, perhaps only to set a mode. `Signal` always follows.
    Interrupted,
    /// The signal may have changed: this is what runs now.
    Signal(Option<Mode>),
    /// The signal has been measured since it last changed.
    Measured(Mode, FrameRate),
    /// The board works, but falls short of the configuration in this way.
    Limit(Problem),
    /// The device can no longer be watched.
    Lost(Failed),
}

/// A place where descriptors outlive this process.
pub trait Store: Send + Sync {
    /// What an earlier process kept under this name. It stays kept.
    fn take(&self, name: &str) -> Option<OwnedFd>;
    fn keep(&self, name: &str, descriptor: BorrowedFd<'_>);
    fn forget(&self, name: &str);
}

/// A panic ends the process, so no lock is ever found poisoned.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
