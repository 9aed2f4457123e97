//! A signal that keeps coming back to a panel that is off, and the fault `stray`.
//!
//! Stopping it takes the card, which ends the player of a neighbouring panel; a player that lights every connector then
//! starts it again. So from the second time on the card is kept from players, for longer each time.

use std::time::Duration;

use crate::config::Role;
use crate::control::code::Code;
use crate::control::facts::Facts;
use crate::control::log::Kind;
use crate::control::pass::Pass;
use crate::sequence::Time;

/// Our choices: the pauses after the second signal and those that follow, and the quiet that makes the next a first.
const PAUSES: [u64; 5] = [2, 10, 60, 5 * 60, 15 * 60];
const FORGOTTEN_AFTER: Duration = Duration::from_mins(10);

#[derive(Default, Clone, Copy)]
pub struct Stray {
    phase: Phase,
    /// How many signals have come.
    count: usize,
}

#[derive(Default, Clone, Copy)]
enum Phase {
    /// The panel is powered, is behind `link`, or has yet to see the end of the boot console's signal.
    #[default]
    Unwatched,
    Quiet {
        since: Time,
    },
    Running,
    BackingOff {
        until: Time,
    },
}

impl Stray {
    pub fn is_backing_off(&self) -> bool {
        matches!(self.phase, Phase::BackingOff { .. })
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next([match self.phase {
            Phase::Quiet { since } if self.count > 1 => Some(since + FORGOTTEN_AFTER),
            Phase::BackingOff { until } => Some(until),
            _ => None,
        }])
    }

    pub fn step(&mut self, pass: &mut Pass) {
        let (facts, now) = (pass.facts, pass.now());
        let gone = facts.screen_works() && facts.signal.sure && !facts.signal.runs;
        if matches!(self.phase, Phase::Quiet { since } if facts.has_reached(since + FORGOTTEN_AFTER)) {
            self.count = 0;
        }
        match self.phase {
            _ if facts.is_powered() || pass.setup.has_line(Role::Link) => *self = Self::default(),
            _ if !facts.devices.observed => self.phase = Phase::Unwatched,
            Phase::Unwatched if gone => self.phase = Phase::Quiet { since: now },
            Phase::Quiet { .. } if facts.has_stray_signal() => self.came(pass),
            Phase::Running if gone && self.count > 1 => {
                let pause = PAUSES[(self.count - 2).min(PAUSES.len() - 1)];
                self.phase = Phase::BackingOff { until: now + Duration::from_secs(pause) };
            }
            Phase::Running if gone => self.phase = Phase::Quiet { since: now },
            Phase::BackingOff { until } if facts.has_reached(until) => self.phase = Phase::Quiet { since: now },
            _ => {}
        }
        if self.count < 2 {
            pass.clear(Code::Stray);
        }
    }

    fn came(&mut self, pass: &mut Pass) {
        (self.phase, self.count) = (Phase::Running, self.count + 1);
        if self.count == 1 {
            let message = "a program sends a signal to the unpowered panel; any player on its card is ended to stop it";
            pass.out.say(Kind::STRAY_SIGNAL, message);
        } else {
            let cause = format!("a program has sent a signal to the unpowered panel {} times", self.count);
            pass.raise(Code::Stray, format!("{cause}; players on its card are held back for longer each time"));
        }
    }
}
