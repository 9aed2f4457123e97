//! What the parts of a controller know of each other. Each part states its own facts, and reads the others'.

use jiff::Timestamp;

use super::event::Now;
use crate::format::Percent;
use crate::sequence::{Level, Time};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Facts {
    pub now: Now,
    pub aim: Aim,
    /// The panel is being released or ended.
    pub leaving: bool,
    /// The system is about to sleep, or has not yet woken.
    pub sleeping: bool,
    pub blanked: Blanked,
    /// A restart waits for the panel to come to a pause.
    pub parking: bool,
    /// The most that the faults allow.
    pub ceiling: Level,
    /// It counts up whenever a fault comes, goes or is held otherwise.
    pub fault_changes: u64,
    pub devices: DeviceFacts,
    pub power: PowerFacts,
    pub signal: SignalFacts,
    pub card: CardFacts,
    /// What the edge of `data` that is under way needs of the signal: that it runs, or that it doesn't.
    pub link_wants: Option<bool>,
    /// The last mode-set of our own was read back as something else, and will be tried again.
    pub setting_again: bool,
    /// Players are kept from the card for a while, since one lit this panel's connector while it was off.
    pub backing_off: bool,
    /// What the dimmer was last given; `None` is PDIM low.
    pub duty: Option<Percent>,
    pub picture_needs_screen: bool,
    pub tuning: bool,
    pub wants_i2c: bool,
}

/// How far a player has put the panel to sleep, by stopping the signal. It keeps the screen throughout.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Blanked {
    #[default]
    No,
    /// The LCD stays powered.
    Dark,
    /// The LCD is to be off, behind `link`.
    Off,
    /// The signal is back, and `data` is not yet up.
    Waking,
}

/// What a person or care wants, faults aside.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Aim {
    pub power: bool,
    pub backlight: bool,
    /// What `Brightness` reports, and steps count from.
    pub brightness: Percent,
    /// The brightness is the schedule's or the light sensor's.
    pub automatic: bool,
    /// The most that is really driven.
    pub cap: Percent,
    /// A scheduled wash is due, with the end of its span if that has one.
    pub wash: Option<Option<Timestamp>>,
    /// A sensor has yet to give its first reading.
    pub unread: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Health {
    Working,
    /// It is being looked at, or opened.
    Reviving,
    Down,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DeviceFacts {
    pub lines: Health,
    pub dimmer: Health,
    pub screen: Health,
    pub chips: Health,
    /// This hardware has been tried at least once.
    pub tried: bool,
    /// The panel has been observed, so the sequencer knows its signals.
    pub observed: bool,
    /// The devices are being tried or closed, and no edge may be made meanwhile.
    pub occupied: bool,
}

/// An edge that is under way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Move {
    pub on: bool,
    /// A fall has failed once. Its device gets one chance to be opened anew before the power-down goes on without it.
    pub last_try: bool,
}

/// How the falls have gone since the panel was last observed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Falls {
    #[default]
    Clean,
    /// One needed its second try.
    Stumbled,
    /// A signal that counts as down may not be.
    Failed,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PowerFacts {
    /// When each of these was switched on, or was found so.
    pub vdd_since: Option<Time>,
    pub data_since: Option<Time>,
    pub i2c_since: Option<Time>,
    pub pdim_up: bool,
    pub data_move: Option<Move>,
    pub pdim_move: Option<Move>,
    pub lit: bool,
    /// It counts up whenever an edge begins or ends, since a profile's own signals have no fact each.
    pub moves: u64,
    pub descending: bool,
    pub dropping_data: bool,
    /// No edge or I2C access is under way, and no maximum runs.
    pub can_pause: bool,
    /// For each level, whether the panel is at it with nothing under way.
    pub rests: [bool; 4],
    /// The levels below this one are the same as off.
    pub lowest_powered: Level,
    /// A maximum runs that can't be kept without `data.on`.
    pub awaits_data: bool,
    /// From when the rules allow a signal, while `data` is up. Another program may have started it too soon.
    pub data_allowed_from: Option<Time>,
    /// The LCD may stay powered for any time without its signal.
    pub may_lack_data: bool,
    /// VDD was found up, not raised.
    pub adopted: bool,
    pub falls: Falls,
    /// When every rail that was switched off has fallen.
    pub discharged: Time,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SignalFacts {
    /// The connector sends something, as last heard.
    pub runs: bool,
    /// No mode-set of another program is under way, and no news of one awaits a second look.
    pub sure: bool,
    /// It surely runs, in a mode inside the timing table.
    pub good: bool,
    /// The signal last changed between these two times.
    pub changed: (Time, Time),
    /// A program restarts it again and again, so that the light never comes.
    pub restless: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CardFacts {
    /// The daemon is master, and ready to set the mode.
    pub ours: bool,
    /// Since when another program has been master though the daemon asks.
    pub refused_since: Option<Time>,
    /// That program has had longer to let go than a caller should wait.
    pub overdue: bool,
    /// A claim is under way.
    pub claiming: bool,
    /// The daemon has stopped asking, as `link` keeps that program's signal from the panel.
    pub conceded: bool,
    /// A player may run.
    pub free: bool,
}

impl Facts {
    pub fn has_reached(&self, time: Time) -> bool {
        time <= self.now.time
    }

    /// The first of these times that is still to come. One that has passed has been acted on, or awaits an event.
    pub fn next(&self, times: impl IntoIterator<Item = Option<Time>>) -> Option<Time> {
        times.into_iter().flatten().filter(|time| !self.has_reached(*time)).min()
    }

    /// The level that a person or care asks for.
    pub fn asked(&self) -> Level {
        match (self.aim.power, self.aim.backlight) {
            (false, _) => Level::Off,
            (true, false) => Level::Dark,
            (true, true) => Level::On,
        }
    }

    /// The level that is asked for, unless the panel is being given up, or the system or the player sleeps.
    pub fn wanted(&self) -> Level {
        if self.leaving || self.sleeping || self.blanked == Blanked::Off { Level::Off } else { self.asked() }
    }

    /// The signal is gone, and that is meant.
    pub fn is_blanked(&self) -> bool {
        matches!(self.blanked, Blanked::Dark | Blanked::Off)
    }

    /// It is also known that the player is still there.
    pub fn is_asleep(&self) -> bool {
        self.is_blanked() && self.card.refused_since.is_some()
    }

    /// The wanted level, or the highest that the faults allow.
    pub fn heading(&self) -> Level {
        Some(self.wanted().min(self.ceiling)).filter(|level| *level >= self.power.lowest_powered).unwrap_or(Level::Off)
    }

    pub fn rests_at(&self, level: Level) -> bool {
        self.power.rests[level as usize]
    }

    pub fn is_powered(&self) -> bool {
        self.power.vdd_since.is_some()
    }

    pub fn has_data(&self) -> bool {
        self.power.data_since.is_some()
    }

    /// `data` is up, and no power-down is about to take it.
    pub fn keeps_data(&self) -> bool {
        self.has_data() && self.power.data_move.is_none() && !self.power.dropping_data
    }

    /// `data` counts as up, but the signal has stopped or left the timing table, or may have.
    pub fn is_broken(&self) -> bool {
        self.has_data() && self.power.data_move.is_none() && !self.signal.good
    }

    /// The panel has a signal that it takes, and is not about to lose it.
    pub fn has_good_signal(&self) -> bool {
        self.keeps_data() && self.signal.good
    }

    /// A signal runs while the panel has no power: the boot console's, or a player's.
    pub fn has_stray_signal(&self) -> bool {
        self.signal.runs && !self.is_powered() && self.power.data_move.is_none()
    }

    /// A program has kept the signal from being mended for longer than a caller should wait.
    pub fn is_mending_stuck(&self) -> bool {
        self.heading() > Level::Off && (self.signal.restless || (self.is_broken() && self.card.overdue))
    }

    /// Nothing is driven until the lines have been seen.
    pub fn may_drive(&self) -> bool {
        self.devices.observed && !self.devices.occupied
    }

    pub fn screen_works(&self) -> bool {
        self.devices.observed && self.devices.screen == Health::Working
    }
}
