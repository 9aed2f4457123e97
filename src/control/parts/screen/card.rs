//! Who is master of the card, whether a player may run, and the fault `busy`.

use std::time::Duration;

use crate::config::Role;
use crate::control::call::{Call, Claim, Grant};
use crate::control::code::Code;
use crate::control::facts::{Blanked, CardFacts, Facts};
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::control::wall::{Ask, Use};
use crate::sequence::{Level, Time};

/// Our choice: a player that is told to go has this long before it counts as a fault.
pub const PLAYER_EXIT_TIMEOUT: Duration = Duration::from_secs(5);

/// The kernel tells nobody when a master lets go. So it is asked for again: soon at first, and then less often.
const ASK_AGAIN: (Duration, Duration) = (Duration::from_millis(20), Duration::from_millis(500));

/// Our choice: how long the daemon asks for the card only to stop a signal that `link` keeps from the panel anyway.
const CONCEDE_AFTER: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Card {
    name: String,
    master: Master,
    /// The claim that is under way.
    claiming: Option<Claim>,
    /// `ScreenFree`.
    welcome: bool,
    /// What the wall has been told.
    using: Option<(String, Use)>,
    /// The other panel that keeps the card from players.
    neighbour: Option<(String, Use)>,
    /// Since when another master has been in the way of something that matters.
    blocked_since: Option<Time>,
    /// The last change of a signal that the daemon has stopped asking to stop.
    conceded: Option<Time>,
}

#[derive(Default, PartialEq)]
enum Master {
    /// A player may have the card.
    #[default]
    Free,
    Guarding,
    Asking {
        holder: String,
        since: Time,
        last: Time,
    },
    Ours,
    /// It is being given up, or a call has failed.
    Unknown,
}

/// Why the daemon needs the screen from any player.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    PowerDown,
    StraySignal,
    PowerUp,
    Itself,
}

impl Card {
    pub fn facts(&self, now: Time) -> CardFacts {
        let refused_since = if let Master::Asking { since, .. } = self.master { Some(since) } else { None };
        CardFacts {
            ours: self.master == Master::Ours,
            refused_since,
            overdue: refused_since.is_some_and(|since| now >= since + PLAYER_EXIT_TIMEOUT),
            claiming: self.claiming.is_some(),
            conceded: self.conceded.is_some(),
            free: self.welcome,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The program that keeps the daemon from being master.
    pub fn holder(&self) -> Option<&str> {
        if let Master::Asking { holder, .. } = &self.master { Some(holder) } else { None }
    }

    /// The panel for whose sake no player may run for a while.
    pub fn withheld_by(&self) -> Option<&str> {
        self.neighbour.as_ref().filter(|(_, using)| *using == Use::Withheld).map(|(panel, _)| panel.as_str())
    }

    /// The screen has answered, after an opening or a failure.
    pub fn found(&mut self, name: &str, opened_anew: bool) {
        self.name = name.into();
        self.master = if opened_anew { Master::Free } else { Master::Unknown };
    }

    pub fn heard_of_neighbour(&mut self, neighbour: Option<(String, Use)>) {
        self.neighbour = neighbour;
    }

    /// `None` if the call failed.
    pub fn claimed(&mut self, grant: Option<Grant>, now: Time) {
        let since = self.facts(now).refused_since.unwrap_or(now);
        self.master = match (self.claiming.take(), grant) {
            (None, _) | (_, None) => Master::Unknown,
            (_, Some(Grant::HeldBy(holder))) => Master::Asking { holder, since, last: now },
            (Some(Claim::Need), _) => Master::Ours,
            (Some(Claim::Guard), _) => Master::Guarding,
            (Some(Claim::Yield), _) => Master::Free,
        };
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        let overdue = [facts.card.refused_since, self.blocked_since].map(|since| Some(since? + PLAYER_EXIT_TIMEOUT));
        facts.next(overdue.into_iter().chain([self.next_ask()]))
    }

    fn next_ask(&self) -> Option<Time> {
        let Master::Asking { since, last, .. } = self.master else { return None };
        Some(last + ((last - since) / 4).clamp(ASK_AGAIN.0, ASK_AGAIN.1))
    }

    pub fn step(&mut self, pass: &mut Pass) {
        let facts = pass.facts;
        if !facts.screen_works() && !matches!(self.master, Master::Free) {
            self.master = Master::Unknown;
        }
        let has_link = pass.setup.has_line(Role::Link);
        self.concede(has_link, facts);
        let is_left_to_player = facts.blanked != Blanked::No;
        let need = self.need(pass).filter(|_| !is_left_to_player);
        // Behind `link`, a player is in nobody's way while the panel is off or can use its signal.
        let harmless = (has_link && facts.heading() == Level::Off && facts.link_wants.is_none())
            || (pass.may_borrow_signal() && !facts.has_data());
        let pressing = need.filter(|_| !harmless && facts.screen_works());

        self.tell_wall(pressing.is_some(), pass);
        self.judge_holder(pressing, pass);
        // A player stays welcome while its signal is mended, or a bad mode would have it killed and started for ever.
        let given_back = self.master == Master::Free && self.claiming.is_none();
        self.welcome = need.is_none()
            && self.neighbour.is_none()
            && (facts.has_data() || is_left_to_player)
            && (self.welcome || given_back);

        let mending = facts.is_broken() && (facts.signal.sure || facts.card.ours || facts.card.refused_since.is_some());
        match need {
            Some(_) => self.claim(Claim::Need, pass),
            None if mending || is_left_to_player => self.claim(Claim::Need, pass),
            None if facts.has_data() => self.claim(Claim::Yield, pass),
            None => self.claim(Claim::Guard, pass),
        }
    }

    fn concede(&mut self, has_link: bool, facts: &Facts) {
        let (_, changed) = facts.signal.changed;
        let in_vain = facts.card.refused_since.is_some_and(|since| facts.has_reached(since + CONCEDE_AFTER));
        let pointless = has_link && facts.has_stray_signal() && facts.heading() == Level::Off;
        self.conceded = Some(changed).filter(|_| pointless && (in_vain || self.conceded == Some(changed)));
    }

    fn need(&self, pass: &Pass) -> Option<Need> {
        let facts = pass.facts;
        let heading_off = facts.heading() == Level::Off;
        if facts.has_data() && (heading_off || !facts.keeps_data()) {
            Some(Need::PowerDown)
        } else if (facts.has_stray_signal() && self.conceded.is_none()) || facts.backing_off {
            Some(Need::StraySignal)
        } else if !facts.has_data() && (!heading_off || facts.power.data_move.is_some() || facts.power.awaits_data) {
            Some(Need::PowerUp)
        } else {
            (pass.config().drm.keep_master || facts.picture_needs_screen).then_some(Need::Itself)
        }
    }

    fn claim(&mut self, claim: Claim, pass: &mut Pass) {
        let due = match (&self.master, claim) {
            (Master::Free, Claim::Yield) | (Master::Guarding, Claim::Guard) | (Master::Ours, Claim::Need) => false,
            (Master::Asking { .. }, Claim::Need) => self.next_ask().is_some_and(|time| pass.facts.has_reached(time)),
            _ => true,
        };
        if due && pass.screen_is_ready() {
            if claim != Claim::Need {
                self.master = Master::Unknown;
            }
            self.claiming = Some(claim);
            pass.out.call(Caller::Card, Call::Claim(claim));
        }
    }

    /// The card stays taken until it is really given back.
    fn tell_wall(&mut self, pressing: bool, pass: &mut Pass) {
        let was_taken = self.using.as_ref().is_some_and(|(_, using)| *using > Use::Shared);
        let given_back = matches!(self.master, Master::Free | Master::Guarding) && self.claiming.is_none();
        let taken = if pressing || (was_taken && !given_back) { Use::Taken } else { Use::Shared };
        let using = pass.facts.screen_works().then_some(if pass.facts.backing_off { Use::Withheld } else { taken });
        if self.using.as_ref().map(|(name, using)| (name, *using)) != using.map(|using| (&self.name, using)) {
            self.using = using.map(|using| (self.name.clone(), using));
            pass.out.ask_wall(Ask::Card(self.using.clone()));
        }
    }

    fn judge_holder(&mut self, need: Option<Need>, pass: &mut Pass) {
        let (Some(need), Master::Asking { holder, .. }) = (need, &self.master) else {
            self.blocked_since = None;
            return pass.clear(Code::Busy);
        };
        if pass.facts.has_reached(*self.blocked_since.get_or_insert(pass.now()) + PLAYER_EXIT_TIMEOUT) {
            let harm = match need {
                Need::PowerDown => "the panel can't be powered down under its signal",
                Need::StraySignal => "sends a signal to the unpowered panel",
                Need::PowerUp => "the panel's mode can't be set",
                Need::Itself => "the daemon can't have it",
            };
            pass.raise(Code::Busy, format!("{holder} holds the screen, and {harm}"));
        }
    }
}
