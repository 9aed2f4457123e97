//! What the connector sends, how sure that is, and the fault `signal`.
//!
//! News from the watcher and the ends of calls come from two threads, and may overtake each other. Where they can
//! have, the news only prompts a fresh look.

use crate::control::call::{Call, Device, Failed};
use crate::control::code::Code;
use crate::control::event::FrameRate;
use crate::control::facts::SignalFacts;
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::control::setup::Setup;
use crate::format::Hertz;
use crate::profile::{Mode, Timing};
use crate::sequence::{Level, Time};

/// Our choice: far more mode-sets than a player makes as it starts.
const RESTLESS: u32 = 10;

/// How far a pixel clock may be off by CTA-861 and VESA's DMT. A table whose typical figure is its limit needs this.
const TOLERANCE: f64 = 0.005;

#[derive(Default)]
pub struct Sight {
    mode: Option<Mode>,
    /// The range of the timing table that the mode breaks.
    flaw: Option<String>,
    rate: Option<FrameRate>,
    /// The daemon's own mode-set made the last change.
    is_own: bool,
    certainty: Certainty,
    changed: (Time, Time),
    /// How often others have changed the signal since the panel was last as it should be.
    restarts: u32,
}

#[derive(Default, Clone, Copy, PartialEq)]
enum Certainty {
    #[default]
    Sure,
    /// Another program's mode-set is under way. The panel has to lock anew, even if the mode turns out good.
    Interrupted,
    Doubted,
    Looking,
}

impl Sight {
    pub fn facts(&self) -> SignalFacts {
        let (runs, sure) = (self.mode.is_some(), self.certainty == Certainty::Sure);
        let good = runs && sure && self.flaw.is_none();
        SignalFacts { runs, sure, good, changed: self.changed, restless: self.restarts >= RESTLESS }
    }

    pub fn mode(&self) -> Option<Mode> {
        self.mode
    }

    pub fn reconfigure(&mut self, setup: &Setup) {
        let profile = &setup.panel.profile;
        self.flaw = self.mode.and_then(|mode| match profile.table_of(&mode) {
            Ok(table) => flaw_of(self.rate?, mode, table),
            Err(cause) => Some(cause),
        });
    }

    pub fn frame_rate(&self) -> Option<Hertz> {
        self.rate.map(|rate| rate.likely)
    }

    /// Fails if it is the daemon's own signal that is outside the table: setting that again would mend nothing.
    pub fn measured(&mut self, mode: Mode, rate: FrameRate, pass: &Pass) -> Result<(), Failed> {
        let was_good = self.flaw.is_none();
        if self.mode != Some(mode) || self.certainty == Certainty::Interrupted {
            return Ok(());
        }
        self.rate = Some(rate);
        self.reconfigure(pass.setup);
        match &self.flaw {
            Some(flaw) if was_good && self.is_own => {
                Err(Failed(format!("the driver took the mode {mode}, but {flaw}")))
            }
            _ => Ok(()),
        }
    }

    pub fn interrupted(&mut self) {
        self.certainty = Certainty::Interrupted;
    }

    pub fn doubt(&mut self) {
        if self.certainty == Certainty::Sure {
            self.certainty = Certainty::Doubted;
        }
    }

    /// The watcher's news.
    pub fn heard(&mut self, mode: Option<Mode>, pass: &Pass) {
        let may_be_stale = pass.facts.card.ours || pass.out.is_calling(Device::Screen);
        self.certainty = if may_be_stale { Certainty::Doubted } else { Certainty::Sure };
        self.restarts = self.restarts.saturating_add(1);
        self.take(mode, pass.now(), pass);
    }

    /// What a call that changed nothing has read.
    pub fn read(&mut self, mode: Option<Mode>, pass: &Pass) {
        if self.certainty == Certainty::Looking {
            self.certainty = Certainty::Sure;
        }
        if self.certainty == Certainty::Sure && mode != self.mode {
            self.take(mode, pass.now(), pass);
        }
    }

    /// What was read back after a mode-set of our own. The watcher tells nothing of that, nor of what came of an
    /// interruption just before.
    pub fn set(&mut self, mode: Option<Mode>, between: (Time, Time), pass: &Pass) {
        let is_undisturbed = self.certainty == Certainty::Sure;
        self.read_back(mode, between.0, pass);
        self.is_own = true;
        if is_undisturbed {
            self.changed = between;
        }
    }

    fn read_back(&mut self, mode: Option<Mode>, began: Time, pass: &Pass) {
        if self.certainty != Certainty::Sure {
            self.certainty = Certainty::Doubted;
        }
        self.take(mode, began, pass);
    }

    /// What a screen does that has been opened, or answers again.
    pub fn found(&mut self, mode: Option<Mode>, pass: &Pass) {
        if mode != self.mode || self.certainty != Certainty::Sure {
            // The watcher measures again only after a change that it has seen.
            let rate = self.rate.filter(|_| mode == self.mode);
            self.read_back(mode, pass.now(), pass);
            self.rate = rate;
            self.reconfigure(pass.setup);
        }
    }

    fn take(&mut self, mode: Option<Mode>, earliest: Time, pass: &Pass) {
        (self.mode, self.changed) = (mode, (earliest, pass.now()));
        (self.rate, self.is_own) = (None, false);
        self.reconfigure(pass.setup);
    }

    pub fn step(&mut self, pass: &mut Pass) {
        if matches!(self.certainty, Certainty::Doubted | Certainty::Looking) && pass.screen_is_ready() {
            self.certainty = Certainty::Looking;
            pass.out.call(Caller::Sight, Call::Look(Device::Screen));
        }
        let facts = pass.facts;
        let settled = facts.rests_at(facts.heading()) && !facts.is_broken() && !facts.power.descending;
        if settled || !facts.has_data() {
            self.restarts = 0;
        }
        // A player that was told to go may well take the signal with it.
        let expected = facts.heading() == Level::Off || facts.picture_needs_screen;
        let judged = facts.is_broken() && facts.signal.sure && facts.screen_works() && !facts.setting_again;
        // A player that may blank the screen may as well end, and leave the signal to be mended.
        let may_be_meant = facts.is_blanked() || (facts.card.refused_since.is_none() && pass.setup.takes_blanking());
        match (self.mode, &self.flaw) {
            _ if settled || (facts.is_blanked() && self.restarts < RESTLESS) => pass.clear(Code::Signal),
            (Some(mode), Some(range)) if judged && !expected => {
                pass.raise(Code::Signal, format!("another program set the mode {mode}: {range}"));
            }
            (None, _) if judged && !expected && !may_be_meant => {
                pass.raise(Code::Signal, "another program stopped the signal".into())
            }
            _ if self.restarts >= RESTLESS => {
                pass.raise(Code::Signal, "another program restarts the signal before the light can come".into());
            }
            _ => {}
        }
    }
}

/// The table is held against the clock that comes nearest to the mode's own, of those that the measurement allows.
fn flaw_of(rate: FrameRate, mode: Mode, timing: &Timing) -> Option<String> {
    let at = |hertz: f64| Mode {
        clock_khz: (f64::from(mode.clock_khz) * hertz / mode.frame_rate().0).round() as u32,
        ..mode
    };
    let nearest = mode.frame_rate().0.max(rate.least.0 * (1.0 - TOLERANCE)).min(rate.most.0 * (1.0 + TOLERANCE));
    timing.admits(&at(nearest)).err()?;
    let range = timing.admits(&at(rate.likely.0)).err()?;
    Some(format!("it really runs at {:.2} Hz, so {range}", rate.likely.0))
}
