//! The two edges of `data`, which take several steps.
//!
//! On: await HTPDN, have a signal, raise `link`, await LOCKN. Off: lower `link`, have the signal stopped.

use super::Ending;
use super::power::Made;
use crate::config::Role;
use crate::control::call::{Call, Device, Outcome};
use crate::control::code::Code;
use crate::control::facts::{Facts, Health};
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::format::show_duration;
use crate::profile::Signal;
use crate::sequence::Time;

#[derive(Default)]
pub struct Link(Stage);

#[derive(Default, Clone, Copy, PartialEq)]
enum Stage {
    #[default]
    Idle,
    Plugging(Wait),
    Starting {
        since: Time,
    },
    RaisingLink,
    Locking {
        began: Time,
        wait: Wait,
    },
    LoweringLink,
    /// `cut` is when `link` was lowered, or that it would not be.
    Stopping {
        since: Time,
        cut: Option<Result<Time, ()>>,
    },
    /// `link` would not rise.
    Failed {
        began: Time,
    },
}

/// For an input to go low.
#[derive(Clone, Copy, PartialEq)]
struct Wait {
    until: Time,
    seen: Seen,
}

#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Nothing,
    /// When it was last read so.
    High(Time),
    Low,
    Unreadable,
}

pub enum End {
    Made(Made),
    /// `data.on` has not happened, and will not.
    GivenUp,
}

impl Link {
    /// Whether the signal is to run, or to stop, for the edge that is under way.
    pub fn wants(&self) -> Option<bool> {
        match self.0 {
            Stage::Starting { .. } => Some(true),
            Stage::Stopping { .. } => Some(false),
            _ => None,
        }
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        let (Stage::Plugging(wait) | Stage::Locking { wait, .. }) = self.0 else { return None };
        facts.next([Some(wait.until)])
    }

    /// An interrupt only says when to read the line again.
    pub fn input_changed(&mut self, role: Role) {
        if let (Stage::Plugging(wait), Role::Htpdn) | (Stage::Locking { wait, .. }, Role::Lockn) = (&mut self.0, role) {
            wait.seen = Seen::Nothing;
        }
    }

    pub fn ended(&mut self, began: Time, ending: &Ending, pass: &Pass) {
        let (now, ok) = (pass.now(), ending.is_ok());
        match &mut self.0 {
            Stage::Plugging(wait) | Stage::Locking { wait, .. } => {
                wait.seen = match ending {
                    Ok(Outcome::Level(false)) => Seen::Low,
                    Ok(_) => Seen::High(now),
                    Err(_) => Seen::Unreadable,
                }
            }
            Stage::RaisingLink if ok => self.0 = Stage::Locking { began, wait: wait_for(Role::Lockn, pass) },
            Stage::RaisingLink => self.0 = Stage::Failed { began },
            Stage::LoweringLink => self.0 = Stage::Stopping { since: now, cut: Some(ok.then_some(began).ok_or(())) },
            _ => {}
        }
    }

    /// `stopped` says that the daemon has stopped the signal, and nobody has started one since.
    pub fn step(&mut self, stopped: bool, pass: &mut Pass) -> Option<End> {
        loop {
            let before = self.0;
            let end = self.advance(stopped, pass);
            if end.is_some() {
                self.0 = Stage::Idle;
            }
            if end.is_some() || self.0 == before || pass.out.awaits_quick_end() {
                return end;
            }
        }
    }

    fn advance(&mut self, stopped: bool, pass: &mut Pass) -> Option<End> {
        let (facts, now, has_link) = (pass.facts, pass.now(), pass.setup.has_line(Role::Link));
        let made = |on, began, ok| {
            Some(End::Made(Made {
                edge: if on { Signal::Data.on() } else { Signal::Data.off() },
                began,
                ended: now,
                ok,
            }))
        };
        let (changed_from, _) = facts.signal.changed;
        let is_dropped = facts.power.dropping_data && !facts.power.awaits_data;
        let reaches_panel = facts.signal.runs && facts.screen_works() && !has_link;
        self.0 = match self.0 {
            Stage::Idle if facts.power.data_move?.on => Stage::Plugging(wait_for(Role::Htpdn, pass)),
            Stage::Idle if has_link => set_link(false, Stage::LoweringLink, pass),
            Stage::Idle => Stage::Stopping { since: now, cut: None },

            Stage::Plugging(_) if reaches_panel => return made(true, now, true),
            Stage::Plugging(Wait { seen: Seen::High(_), .. }) if is_dropped => {
                return Some(End::GivenUp);
            }
            Stage::Plugging(wait) if await_low(Role::Htpdn, wait, pass)? => Stage::Starting { since: now },
            Stage::Plugging(_) => return Some(End::GivenUp),

            Stage::Starting { since } if reaches_panel => {
                Stage::Locking { began: changed_from.max(since), wait: wait_for(Role::Lockn, pass) }
            }
            // A mode-set that failed may have started a signal.
            Stage::Starting { since } if !facts.screen_works() => return made(true, since, false),
            Stage::Starting { .. } if facts.signal.good && (facts.card.ours || pass.may_borrow_signal()) => {
                set_link(true, Stage::RaisingLink, pass)
            }
            Stage::Starting { .. } if is_dropped && !facts.card.ours => return Some(End::GivenUp),

            // A panel can't lock to a signal that is not its own. That is mended first, and LOCKN watched from then on.
            Stage::Locking { began, .. } if facts.power.dropping_data || !facts.signal.good => {
                return made(true, began, true);
            }
            // The edge ended with the mode-set, whose news takes a while to come.
            Stage::Locking { began, .. } if !has_link && !pass.setup.has_line(Role::Lockn) => {
                let ended = facts.signal.changed.1.max(began);
                return Some(End::Made(Made { edge: Signal::Data.on(), began, ended, ok: true }));
            }
            Stage::Locking { began, wait } => {
                return await_low(Role::Lockn, wait, pass).and_then(|_| made(true, began, true));
            }
            Stage::Failed { began } => return made(true, began, false),

            Stage::Stopping { since, cut } => {
                let gone = facts.signal.sure && !facts.signal.runs;
                // Behind `link` the edge is made without the screen, and a player's signal is stopped later.
                let began = match cut {
                    Some(Ok(began)) if stopped || !facts.card.ours => began,
                    _ if facts.devices.screen == Health::Down && !pass.out.is_calling(Device::Screen) => {
                        return made(false, since, false);
                    }
                    _ if stopped => changed_from.max(since),
                    _ if gone && !facts.power.may_lack_data && facts.card.refused_since.is_some() => now,
                    // The line gets its second try at once, since waiting for a player would not mend it.
                    Some(Err(())) if facts.power.data_move.is_some_and(|edge| !edge.last_try) => since,
                    _ => return None,
                };
                return made(false, began, cut != Some(Err(())));
            }
            Stage::Starting { .. } | Stage::RaisingLink | Stage::LoweringLink => return None,
        };
        None
    }
}

fn set_link(high: bool, stage: Stage, pass: &mut Pass) -> Stage {
    pass.out.call(Caller::Link, Call::SetLine(Role::Link, high));
    stage
}

fn wait_for(role: Role, pass: &Pass) -> Wait {
    let seen = if pass.setup.has_line(role) { Seen::Nothing } else { Seen::Low };
    Wait { until: pass.now() + pass.config().faults.link_timeout, seen }
}

/// Whether the input has come low in time; `None` while that is still open. If it has not, a fault stands.
fn await_low(role: Role, wait: Wait, pass: &mut Pass) -> Option<bool> {
    match wait.seen {
        Seen::Low => Some(true),
        Seen::Unreadable => Some(false),
        Seen::High(at) if at >= wait.until => {
            let meaning = if role == Role::Htpdn { "powered or plugged in" } else { "locked to the signal" };
            let (name, time) = (role.name().to_uppercase(), show_duration(pass.config().faults.link_timeout));
            pass.fail(Code::Link, format!("{name} stayed high for {time}: the panel is not {meaning}"));
            Some(false)
        }
        Seen::High(_) if !pass.facts.has_reached(wait.until) => None,
        Seen::High(_) | Seen::Nothing => {
            pass.out.call(Caller::Link, Call::ReadLine(role));
            None
        }
    }
}
