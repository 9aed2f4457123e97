//! The modelled cards: who is master, what each connector sends, what the daemon hears of that, and a player on each.

use fastrand::Rng;

use super::agenda::Agenda;
use super::board;
use super::seen::Seen;
use super::site::{Glass, MS, Pin, SECOND, Site, chance, span};
use crate::control::{Claim, Event, Failed, Failure, FrameRate, Grant};
use crate::format::Hertz;
use crate::profile::{Axis, Mode};

type Plans = Agenda<board::Happening>;

/// Times the mode's own rate.
pub const TOO_FAST: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub enum Happening {
    /// Another program's mode-set on this connector ends.
    ModeSet(usize, Option<Timing>),
    /// The daemon's watcher looks at this connector.
    Look(usize),
    /// It has measured the signal that started at this time.
    Measure(usize, u64),
    /// This card's player starts, ends or misbehaves, as it is due to.
    Player(usize),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Timing {
    Sixty,
    Fifty,
    /// Outside the table.
    Console,
}

/// What a connector sends, and since when.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sending {
    pub timing: Option<Timing>,
    pub since: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Manner {
    /// It runs while `ScreenFree` is true, and keeps to legal modes on its own connector.
    #[default]
    Polite,
    WrongMode,
    LightsEveryConnector,
    /// It takes the card whenever it can, and keeps it.
    Stubborn,
    /// It sets its mode again and again.
    Restless,
}

pub struct Cards {
    cards: Vec<Card>,
    connectors: Vec<Connector>,
}

struct Card {
    /// The driver tells at once when a signal stops. Without that, and for a signal that starts, the daemon polls.
    has_vblank: bool,
    master: Master,
    /// The panel that the player is for, and whether that has said that it may run.
    panel: Option<usize>,
    welcome: bool,
    manner: Manner,
    /// What the player does as it starts and ends.
    sets_mode: bool,
    stops_signal: bool,
    may_blank: bool,
    player_is_due: bool,
    blanked: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Master {
    Nobody,
    Daemon,
    Player,
}

struct Connector {
    glass: Glass,
    sending: Sending,
    /// While the daemon has it open.
    claim: Option<Claim>,
    told: Option<Timing>,
    interrupted: bool,
    mode_sets_under_way: u32,
    /// While the driver has this trouble, a signal that starts runs far too fast. From and until when it last had.
    wrong_clock: (u64, u64),
    /// How many of the daemon's next mode-sets the console overrides before they are read back.
    races: u32,
    /// How many it has overridden in a row. It never goes on for long, or it would be the driver that is at fault.
    races_won: u32,
}

impl Timing {
    fn own(fifty_hertz: bool) -> Self {
        if fifty_hertz { Self::Fifty } else { Self::Sixty }
    }

    fn mode(self) -> Mode {
        let axis = |active, total: u32| Axis { active, front: 4, sync: 4, back: total - active - 8 };
        let (clock_khz, horizontal, vertical) = match self {
            Self::Sixty => (148_500, axis(1920, 2200), axis(1080, 1125)),
            Self::Fifty => (148_500, axis(1920, 2200), axis(1080, 1350)),
            Self::Console => (65_000, axis(1024, 1344), axis(768, 806)),
        };
        Mode { clock_khz, horizontal, vertical, interlaced: false, syncs: Mode::POSITIVE_SYNCS }
    }
}

impl Sending {
    pub fn is_legal(self) -> bool {
        self.timing.is_some_and(|timing| timing != Timing::Console)
    }
}

impl Cards {
    pub fn new(site: &Site, rng: &mut Rng) -> Self {
        // Where a maximum ties the light to the signal, a site has to have a player that leaves the signal alone.
        let is_free =
            |card| site.glasses.iter().all(|it| it.card != card || it.rules.iter().all(|it| it.max.is_none()));
        let card = |card| Card {
            has_vblank: chance(rng, 75),
            master: Master::Nobody,
            panel: site.glasses.iter().position(|glass| glass.card == card).filter(|_| chance(rng, 85)),
            welcome: false,
            manner: Manner::Polite,
            sets_mode: chance(rng, 50) && is_free(card),
            stops_signal: chance(rng, 50) && is_free(card),
            may_blank: is_free(card),
            player_is_due: false,
            blanked: false,
        };
        let connector = |glass: &Glass| Connector {
            glass: glass.clone(),
            sending: Sending::default(),
            claim: None,
            told: None,
            interrupted: false,
            mode_sets_under_way: 0,
            wrong_clock: (0, 0),
            races: 0,
            races_won: 0,
        };
        Self {
            cards: (0..site.glasses.len()).map(card).collect(),
            connectors: site.glasses.iter().map(connector).collect(),
        }
    }

    pub fn glass(&self, panel: usize) -> &Glass {
        &self.connectors[panel].glass
    }

    pub fn name(&self, panel: usize) -> String {
        format!("card{}", self.glass(panel).card)
    }

    pub fn sending(&self, panel: usize) -> Sending {
        self.connectors[panel].sending
    }

    pub fn mode(&self, panel: usize) -> Option<Mode> {
        self.sending(panel).timing.map(Timing::mode)
    }

    pub fn is_open(&self, panel: usize) -> bool {
        self.connectors[panel].claim.is_some()
    }

    /// Whether this panel's player is master, if it has one.
    pub fn plays(&self, panel: usize) -> Option<bool> {
        let card = &self.cards[self.glass(panel).card];
        (card.panel == Some(panel)).then_some(card.master == Master::Player)
    }

    pub fn lose_mains(&mut self, agenda: &mut Plans) {
        agenda.cancel(|it| matches!(it, board::Happening::Cards(_)));
        for card in &mut self.cards {
            (card.master, card.welcome, card.player_is_due, card.blanked) = (Master::Nobody, false, false, false);
        }
        let console = chance(&mut agenda.rng, 50).then_some(Timing::Console);
        for connector in &mut self.connectors {
            (connector.sending, connector.mode_sets_under_way) = (Sending { timing: console, since: agenda.now }, 0);
        }
    }

    pub fn open(&mut self, panel: usize, agenda: &mut Plans) {
        let connector = &mut self.connectors[panel];
        (connector.told, connector.interrupted) = (connector.sending.timing, false);
        self.claim(panel, Claim::Yield);
        self.begin_measuring(panel, agenda);
    }

    fn begin_measuring(&self, panel: usize, agenda: &mut Plans) {
        if self.cards[self.glass(panel).card].has_vblank {
            agenda.plan(170 * MS, board::Happening::Cards(Happening::Measure(panel, self.sending(panel).since)));
        }
    }

    pub fn set_wrong_clock(&mut self, panel: usize, wrong: bool, agenda: &mut Plans) {
        let start = if self.is_too_fast(panel) { self.sending(panel).since } else { agenda.now };
        let (from, until) = &mut self.connectors[panel].wrong_clock;
        match (wrong, *until == u64::MAX) {
            (true, false) => (*from, *until) = (start, u64::MAX),
            (false, true) => *until = agenda.now,
            _ => {}
        }
    }

    fn is_too_fast(&self, panel: usize) -> bool {
        let (from, until) = self.connectors[panel].wrong_clock;
        (from..until).contains(&self.sending(panel).since)
    }

    /// What the watcher tells, unless the signal has changed meanwhile.
    fn measure(&self, panel: usize, since: u64) -> Option<Event> {
        let Connector { sending, claim, told, interrupted, .. } = self.connectors[panel];
        let mode = self
            .mode(panel)
            .filter(|_| claim.is_some() && !interrupted && (told, since) == (sending.timing, sending.since))?;
        let rate = mode.frame_rate().0 * if self.is_too_fast(panel) { TOO_FAST } else { 1.0 };
        let [least, likely, most] = [0.999, 1.001, 1.002].map(|error| Hertz(rate * error));
        Some(Event::Measured(mode, FrameRate { least, likely, most }))
    }

    pub fn close(&mut self, panel: usize) {
        self.connectors[panel].claim = None;
        self.follow_claims(self.glass(panel).card);
    }

    pub fn claim(&mut self, panel: usize, claim: Claim) -> Grant {
        self.connectors[panel].claim = Some(claim);
        let refused = self.follow_claims(self.glass(panel).card) == Master::Player && claim == Claim::Need;
        if refused { Grant::HeldBy("player".into()) } else { Grant::Granted }
    }

    fn follow_claims(&mut self, card: usize) -> Master {
        let claims = || self.connectors.iter().filter(|it| it.glass.card == card).filter_map(|it| it.claim);
        let wanted =
            claims().any(|it| it == Claim::Need) || (claims().count() > 0 && claims().all(|it| it != Claim::Yield));
        let master = &mut self.cards[card].master;
        if *master != Master::Player {
            *master = if wanted { Master::Daemon } else { Master::Nobody };
        }
        *master
    }

    fn check_master(&self, panel: usize) {
        let granted = self.cards[self.glass(panel).card].master == Master::Daemon;
        assert!(
            granted && self.connectors[panel].claim == Some(Claim::Need),
            "p{panel} uses a card that it was not granted"
        );
    }

    pub fn show(&self, panel: usize) -> Result<(), Failure> {
        self.check_master(panel);
        if self.sending(panel).is_legal() { Ok(()) } else { Err(Failed("it has no signal to show on".into()).into()) }
    }

    /// Starts a signal that the daemon will find.
    pub fn set(&mut self, panel: usize, fifty_hertz: bool, agenda: &mut Plans, by_daemon: bool) {
        self.connectors[panel].sending = Sending { timing: Some(Timing::own(fifty_hertz)), since: agenda.now };
        agenda.see(panel, Seen::Edge { pin: Pin::Data, on: true, by_daemon });
    }

    /// The daemon's own mode-set, at 50 Hz or not, or its stop. Returns what is read back.
    pub fn set_own(&mut self, panel: usize, rate: Option<bool>, agenda: &mut Plans) -> Option<Mode> {
        self.check_master(panel);
        agenda.see(panel, Seen::Edge { pin: Pin::Data, on: rate.is_some(), by_daemon: true });
        let connector = &mut self.connectors[panel];
        connector.races_won = if connector.races > 0 && connector.races_won < 3 { connector.races_won + 1 } else { 0 };
        let timing = if connector.races_won > 0 { Some(Timing::Console) } else { rate.map(Timing::own) };
        if connector.races_won > 0 {
            agenda.see(panel, Seen::Cause("console"));
        }
        connector.races = connector.races.saturating_sub(1);
        (connector.sending, connector.told, connector.interrupted) =
            (Sending { timing, since: agenda.now }, timing, false);
        self.begin_measuring(panel, agenda);
        self.mode(panel)
    }

    /// A mode-set of the daemon's that it gave up, and that has been made after all.
    pub fn set_late(&mut self, panel: usize, rate: Option<bool>, agenda: &mut Plans) {
        self.mode_set(panel, rate.map(Timing::own), agenda);
    }

    pub fn race(&mut self, panel: usize, times: u32) {
        self.connectors[panel].races = times;
    }

    /// Another program's mode-set, or the console's, which needs no master.
    pub fn mode_set(&mut self, panel: usize, timing: Option<Timing>, agenda: &mut Plans) {
        agenda.note(|| format!("p{panel} gets another's mode-set: {timing:?}"));
        agenda.see(panel, Seen::Cause("signal"));
        let (has_vblank, connector) = (self.cards[self.glass(panel).card].has_vblank, &mut self.connectors[panel]);
        let stopped = Sending { timing: None, since: agenda.now };
        if connector.sending.timing.is_some() {
            connector.sending = stopped;
            if has_vblank && connector.claim.is_some() {
                connector.interrupted = true;
                agenda.plan(0, board::Happening::Deliver(panel, Event::Interrupted, Some(stopped)));
            }
        }
        connector.mode_sets_under_way += 1;
        // One that the daemon can't see at all is over within LOCKN's debounce, or it couldn't be told from a bad link.
        let length = span(&mut agenda.rng, MS, if has_vblank { 100 * MS } else { 5 * MS });
        agenda.plan(length, board::Happening::Cards(Happening::ModeSet(panel, timing)));
    }

    pub fn welcome(&mut self, panel: usize, free: bool, agenda: &mut Plans) {
        let index = self.glass(panel).card;
        if self.cards[index].panel == Some(panel) && std::mem::replace(&mut self.cards[index].welcome, free) != free {
            self.wake_player(index, agenda);
        }
    }

    /// A player that mends its manners does so by starting anew.
    pub fn set_manner(&mut self, panel: usize, manner: Manner, agenda: &mut Plans) {
        let index = self.glass(panel).card;
        if self.cards[index].panel.is_some() && std::mem::replace(&mut self.cards[index].manner, manner) != manner {
            self.end_player(index, agenda);
            self.wake_player(index, agenda);
        }
    }

    /// A player that keeps the daemon from mending a signal is stopped for a while.
    pub fn stop_player_in_the_way(&mut self, panel: usize, agenda: &mut Plans) {
        let index = self.glass(panel).card;
        let is_waiting = self.connectors[panel].claim == Some(Claim::Need)
            && (!self.sending(panel).is_legal() || self.is_too_fast(panel));
        if is_waiting && self.cards[index].master == Master::Player && self.cards[index].welcome {
            self.restart_player(panel, agenda);
        }
    }

    pub fn restart_player(&mut self, panel: usize, agenda: &mut Plans) {
        let index = self.glass(panel).card;
        self.end_player(index, agenda);
        self.cards[index].player_is_due = true;
        agenda.plan(3 * SECOND, board::Happening::Cards(Happening::Player(index)));
    }

    /// The panel's player, if it plays, stops the signal and keeps the card; or starts the signal again.
    pub fn blank(&mut self, panel: usize, blank: bool, agenda: &mut Plans) {
        let index = self.glass(panel).card;
        if self.plays(panel) == Some(true) && self.cards[index].may_blank && self.is_blanked(panel) != blank {
            self.cards[index].blanked = blank;
            self.mode_set(panel, (!blank).then_some(Timing::Sixty), agenda);
        }
    }

    pub fn is_blanked(&self, panel: usize) -> bool {
        self.plays(panel).is_some() && self.cards[self.glass(panel).card].blanked
    }

    fn wake_player(&mut self, card: usize, agenda: &mut Plans) {
        if !std::mem::replace(&mut self.cards[card].player_is_due, true) {
            let longest = if self.cards[card].manner == Manner::Restless { 300 * MS } else { 3 * SECOND };
            let delay = span(&mut agenda.rng, 20 * MS, longest);
            agenda.plan(delay, board::Happening::Cards(Happening::Player(card)));
        }
    }

    fn end_player(&mut self, index: usize, agenda: &mut Plans) {
        let card = &mut self.cards[index];
        if let (Master::Player, Some(panel)) = (card.master, card.panel) {
            agenda.note(|| format!("the player of card{index} ends"));
            (card.master, card.blanked) = (Master::Nobody, false);
            agenda.see(panel, Seen::Cause("player"));
            if card.stops_signal {
                self.mode_set(panel, None, agenda);
            }
        }
    }

    fn run_player(&mut self, index: usize, agenda: &mut Plans) {
        let card = &mut self.cards[index];
        card.player_is_due = false;
        let (Some(panel), manner) = (card.panel, card.manner) else { return };
        match (card.master, card.welcome || manner == Manner::Stubborn) {
            (Master::Nobody, true) => {
                agenda.note(|| format!("a {manner:?} player starts on card{index}"));
                card.master = Master::Player;
                let sets_mode = card.sets_mode;
                for other in 0..self.connectors.len() {
                    match manner {
                        Manner::LightsEveryConnector if self.glass(other).card == index => {}
                        _ if other == panel && (sets_mode || manner == Manner::WrongMode) => {}
                        _ => continue,
                    }
                    self.mode_set(
                        other,
                        Some(if manner == Manner::WrongMode { Timing::Console } else { Timing::Fifty }),
                        agenda,
                    );
                }
            }
            (Master::Player, true) if manner == Manner::Restless => self.mode_set(panel, Some(Timing::Sixty), agenda),
            (Master::Player, false) => return self.end_player(index, agenda),
            (Master::Daemon, true) => return self.wake_player(index, agenda),
            _ => return,
        }
        agenda.see(panel, Seen::Cause("player"));
        if manner == Manner::Restless {
            self.wake_player(index, agenda);
        }
    }

    pub fn happen(&mut self, happening: Happening, agenda: &mut Plans) {
        match happening {
            Happening::Player(card) => self.run_player(card, agenda),
            Happening::ModeSet(panel, timing) => {
                let (has_vblank, connector) =
                    (self.cards[self.glass(panel).card].has_vblank, &mut self.connectors[panel]);
                connector.mode_sets_under_way -= 1;
                // The kernel makes one mode-set after another, so a signal that started meanwhile stops for this one.
                if has_vblank && connector.sending.timing.is_some() && connector.claim.is_some() {
                    connector.interrupted = true;
                    let stopped = Sending { timing: None, since: agenda.now };
                    agenda.plan(0, board::Happening::Deliver(panel, Event::Interrupted, Some(stopped)));
                }
                // A gap that the daemon has no way to see looks like a bad link.
                if !has_vblank && connector.sending.timing.is_none() && agenda.now > connector.sending.since + 5 * MS {
                    agenda.see(panel, Seen::Cause("link"));
                }
                connector.sending = Sending { timing, since: agenda.now };
                let delay = if connector.interrupted { 100 } else { span(&mut agenda.rng, 2 * MS, 500 * MS) };
                agenda.plan(delay, board::Happening::Cards(Happening::Look(panel)));
            }
            Happening::Look(panel) => {
                let connector = &mut self.connectors[panel];
                let is_news = connector.interrupted || connector.told != connector.sending.timing;
                if connector.claim.is_some() && connector.mode_sets_under_way == 0 && is_news {
                    (connector.told, connector.interrupted) = (connector.sending.timing, false);
                    let event = Event::Signal(connector.told.map(Timing::mode));
                    agenda.plan(0, board::Happening::Deliver(panel, event, Some(connector.sending)));
                    self.begin_measuring(panel, agenda);
                }
            }
            Happening::Measure(panel, since) => {
                if let Some(event) = self.measure(panel, since) {
                    agenda.plan(0, board::Happening::Deliver(panel, event, None));
                }
            }
        }
    }
}
