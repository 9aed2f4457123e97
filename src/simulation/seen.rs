//! All that the judge is told: what happened at the pins, and what the daemon said to the world. None of it is a type
//! of the controller's.

use super::site::{Pin, Policy};

#[derive(Debug, Clone)]
pub enum Seen {
    /// A pin has moved. `Data` is the connector's own signal, in the panel's mode.
    Edge {
        pin: Pin,
        on: bool,
        by_daemon: bool,
    },
    /// The daemon has been told what the connector has sent since this time. Only a watcher tells it of a restart.
    Heard {
        runs: bool,
        legal: bool,
        fifty_hertz: bool,
        since: u64,
        watched: bool,
    },
    /// The daemon has been told that the signal really runs far too fast.
    TooFast,
    /// The client that asked for sleep has left.
    Woken,
    /// The daemon begins a slow call that raises this pin, and that it can't take back.
    Raising(Pin),
    Duty(f64),
    /// The daemon has failed to lower this pin, though it tried twice, or tried to open its device anew.
    Stuck(Pin),
    /// The daemon begins a task on the VCOM chip; a transfer ends; the chip's memory is written.
    I2cBegun,
    Transfer,
    Stored,
    Det(bool),
    /// The daemon has read HPD high; and whether the panel holds it low though it is powered.
    Plugged,
    Unplugged(bool),
    /// The write of this number among the supply chip's has been made.
    Written(usize),
    /// The heat sensor's reading, as the daemon gets it.
    Temperature(f64),
    Blinking(bool),
    /// Something has gone wrong that the fault of this code would be the right name for.
    Cause(&'static str),
    /// A call on one of this panel's devices takes until this time, or has failed.
    Hindered {
        lines_too: bool,
        until: u64,
    },
    /// Whether the state file can be written, as the panel is told.
    Saving(bool),
    /// The daemon has let go of the lines.
    Released,

    Configured(Box<Policy>),
    /// The panel has left the daemon.
    Ended,
    /// It stands still, for a restart.
    Parked,
    /// It starts from the state file alone, as after a stop.
    Forgotten,
    Asked(u64, Ask),
    Answered(u64, Result<(), &'static str>),
    Logged {
        event: &'static str,
        fault: &'static str,
        message: String,
    },
    Told(Box<Told>),
    /// The controller has dealt with an event. If that was its own timer, this says what for.
    Settled {
        woken: Option<Wake>,
    },
    /// The process has died while it dealt with this panel's event.
    CutShort,
    /// All trouble ended long ago, and all latches have been cleared.
    Calm(Calm),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Wake {
    ForSensor,
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ask {
    Power(bool),
    Backlight(bool),
    Brightness(f64),
    StepBrightness,
    Toggle,
    /// Each for so long.
    PowerFor(bool, u64),
    BacklightFor(bool, u64),
    BrightnessFor(f64, u64),
    /// The reports of the content's watcher.
    Looked {
        changed: bool,
        black: bool,
    },
    LookedInVain,
    Sleep,
    Resume,
    Clear,
    ResetWear,
    SetVcom {
        value: u8,
        keep: bool,
    },
    ForgetVcom,
    /// It may change the chip's value, and what is kept, in ways that the judge doesn't follow.
    StoreOrKeepTuning,
    Other,
}

/// The status, as a client of the bus has it.
#[derive(Debug, Clone, Default)]
pub struct Told {
    pub state: &'static str,
    pub reason: String,
    pub next: String,
    pub faults: Vec<&'static str>,
    pub warnings: Vec<&'static str>,
    /// The content's watcher is to report.
    pub watched: bool,
    pub player_restarts: u64,
    pub should_be_lit: bool,
    pub brightness: f64,
    pub cap: f64,
    pub pattern: bool,
    pub screen_free: bool,
    pub power_cycles: u64,
    pub faults_counted: u64,
}

impl Told {
    pub fn is_asleep(&self) -> bool {
        self.reason.starts_with("asleep: the player")
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Calm {
    /// Whether the card's player is master, if it is this panel's and nothing in the configuration keeps it out.
    pub player_plays: Option<bool>,
    /// It has stopped the signal, and keeps the card.
    pub blanked: bool,
    pub vcom: u8,
    pub stored_vcom: u8,
}

/// What concerns all the panels.
#[derive(Debug, Clone, Copy)]
pub enum Upheaval {
    /// The process has ended, and left the panels as they are.
    Restart,
    /// With whether the state file had all that was saved.
    MainsCut {
        saved: bool,
    },
    /// A new process runs.
    Started,
    Stagger(u64),
    /// A calm begins: the count of wake-ups starts.
    Quiet,
}
