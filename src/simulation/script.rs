//! What befalls a sign: storms of requests and trouble, each followed by a calm in which it must come right, and then
//! by a long stretch in which nobody touches it.

use std::time::Duration;

use super::agenda::{Agenda, Clock};
use super::board::{self, Ailment, Board};
use super::cards::{Manner, Timing};
use super::daemon::Daemon;
use super::seen::{Ask, Calm, Seen, Upheaval};
use super::site::{Breadth, DAY, MINUTE, MS, Pin, Policy, SECOND, Site, chance, pick, span};
use super::watchers::Content;
use crate::config::Role;
use crate::control::{Change, Device, Event, Request, VcomRequest};

type Plans = Agenda<board::Happening>;

/// 1 June 2027.
const FIRST_DATE: u64 = 1_811_808_000 * SECOND;
const STORMS: u32 = 8;
/// From this seed on the storms are far longer, so a run meets more faults in fewer years.
const FIRST_STORMY_SEED: u64 = 1_000_000;
/// A seed with a multiple of this added draws from less. So a kept seed goes on having the life that it had.
pub const FEWER_KINDS: u64 = 1_000_000_000;

pub fn breadth(seed: u64) -> Breadth {
    match seed / FEWER_KINDS {
        1 => Breadth::Least,
        2 => Breadth::Suspends,
        3 => Breadth::OwnSignals,
        _ => Breadth::All,
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Happening {
    /// So many more things happen in this storm.
    Storm(u32),
    Recover(usize, Trouble),
    /// The calm's steps.
    EndTrouble,
    Clear,
    Quiet,
    Check,
    /// The players that have blanked their screens wake.
    Wake,
}

/// A trouble that lasts for a while.
#[derive(Debug, Clone, Copy)]
pub enum Trouble {
    Input(Role),
    Device(Device),
    Heat,
    Blinking,
    Player,
    Sleep,
    WrongClock,
    Blanking,
    Content,
}

pub struct Script {
    site: Site,
    storms_left: u32,
    longest_storm: u32,
    kinds_to_draw: u8,
    /// This storm's longest pause, and the kinds of thing that it has. A few kinds at a time meet more often.
    pace: u64,
    kinds: Vec<u8>,
    /// The latest that the wall clock has read.
    latest_date: u64,
    /// Every panel has been lit at once since the machine started, and none has been left out since.
    has_lit: bool,
    pub faults: u64,
}

const DEVICES: [Device; 7] =
    [Device::Lines, Device::Dimmer, Device::Screen, Device::I2c, Device::Thermometer, Device::Photometer, Device::Disk];
const SLEEPER: &str = "sleeper";

fn plan(agenda: &mut Plans, delay: u64, happening: Happening) {
    agenda.plan(delay, board::Happening::Script(happening));
}

impl Script {
    pub fn new(site: &Site, seed: u64, agenda: &mut Plans) -> Self {
        agenda.date_offset = (FIRST_DATE + agenda.rng.u64(..DAY)) as i64;
        let mut script = Self {
            site: site.clone(),
            storms_left: STORMS,
            longest_storm: if seed % FEWER_KINDS < FIRST_STORMY_SEED { 60 } else { 1000 },
            kinds_to_draw: match site.breadth {
                Breadth::Least => 16,
                Breadth::Suspends | Breadth::OwnSignals => 18,
                Breadth::All => 22,
            },
            pace: 0,
            kinds: Vec::new(),
            latest_date: 0,
            has_lit: false,
            faults: 0,
        };
        let delay = span(&mut agenda.rng, 5 * SECOND, MINUTE);
        script.plan_storm(delay, agenda);
        script
    }

    pub fn is_over(&self) -> bool {
        self.storms_left == 0
    }

    fn plan_storm(&mut self, delay: u64, agenda: &mut Plans) {
        let rng = &mut agenda.rng;
        self.pace = pick(rng, &[SECOND, 10 * SECOND, 2 * MINUTE]);
        self.kinds = (0..pick(rng, &[3, 6, 30])).map(|_| rng.u8(..self.kinds_to_draw)).collect();
        let length = rng.u32(1..self.longest_storm);
        plan(agenda, delay, Happening::Storm(length));
    }

    pub fn happen(&mut self, happening: Happening, daemon: &mut Daemon, board: &mut Board, agenda: &mut Plans) {
        let panels = 0..board.panels.len();
        match happening {
            Happening::Storm(left) => {
                let (kind, panel) = (pick(&mut agenda.rng, &self.kinds), agenda.rng.usize(panels));
                self.strike(kind, panel, daemon, board, agenda);
                let pause = span(&mut agenda.rng, 200, self.pace);
                plan(agenda, pause, if left > 0 { Happening::Storm(left - 1) } else { Happening::EndTrouble });
            }
            Happening::Recover(panel, trouble) => {
                agenda.note(|| format!("p{panel} recovers from {trouble:?}"));
                recover(panel, trouble, daemon, board, agenda);
            }
            Happening::EndTrouble => {
                agenda.note(|| "all trouble ends".into());
                for it in agenda.cancel(|it| matches!(it, board::Happening::Script(Happening::Recover(..)))) {
                    if let board::Happening::Script(Happening::Recover(panel, trouble)) = it {
                        recover(panel, trouble, daemon, board, agenda);
                    }
                }
                panels.for_each(|panel| board.cards.race(panel, 0));
                daemon.dies_after = None;
                // A daemon that has lit the sign must come through a bad file by itself.
                if !self.has_lit || agenda.rng.bool() {
                    self.mend_file(daemon, agenda);
                }
                plan(agenda, 5 * MINUTE, Happening::Clear);
            }
            Happening::Clear => {
                for panel in panels {
                    board.cards.stop_player_in_the_way(panel, agenda);
                    ["one", "other"]
                        .iter()
                        .for_each(|it| daemon.deliver(panel, Event::ClientLeft(it.to_string()), None, board, agenda));
                    daemon.ask(panel, Request::ClearFault, Ask::Clear, board, agenda);
                    daemon.ask(panel, Request::Pattern(None), Ask::Other, board, agenda);
                }
                // The longest fade has to end, and a VCOM value to be tried again.
                plan(agenda, 31 * MINUTE, Happening::Quiet);
            }
            Happening::Quiet => {
                agenda.upheaval(Upheaval::Quiet);
                for panel in panels {
                    let sleeps =
                        daemon.file_of(panel).and_then(|file| file.panels[panel].as_ref()).is_some_and(|it| it.sleeps);
                    if sleeps && board.is_all_up(panel) && self.is_undisturbed(panel, daemon) && agenda.rng.bool() {
                        board.cards.blank(panel, true, agenda);
                    }
                }
                plan(agenda, 5 * MINUTE, Happening::Check);
            }
            Happening::Wake => {
                panels.for_each(|panel| board.cards.blank(panel, false, agenda));
                plan(agenda, 5 * MINUTE, Happening::Check);
            }
            Happening::Check if panels.clone().any(|panel| board.cards.is_blanked(panel)) => {
                self.check(daemon, board, agenda);
                plan(agenda, 0, Happening::Wake);
            }
            Happening::Check => {
                self.check(daemon, board, agenda);
                self.storms_left -= 1;
                let stretch = span(&mut agenda.rng, MINUTE, if self.site.hurried { 10 * MINUTE } else { 120 * DAY });
                self.plan_storm(stretch, agenda);
            }
        }
        board.tell_inputs(agenda);
    }

    /// Nothing in the configuration keeps the card from its player.
    fn is_undisturbed(&self, panel: usize, daemon: &Daemon) -> bool {
        let glasses = &self.site.glasses;
        let neighbours = (0..glasses.len()).filter(|other| glasses[*other].card == glasses[panel].card);
        !neighbours
            .filter_map(|other| daemon.file_of(other)?.panels[other].as_ref())
            .any(|policy| policy.keep_master || policy.wash.is_some() || policy.hours.is_some() && glasses.len() > 1)
    }

    fn check(&mut self, daemon: &Daemon, board: &Board, agenda: &mut Plans) {
        let policy = |panel: usize| daemon.file_of(panel).and_then(|file| file.panels[panel].as_ref());
        let panels = || 0..board.panels.len();
        for (index, panel) in board.panels.iter().enumerate() {
            let player_plays = board.cards.plays(index).filter(|_| self.is_undisturbed(index, daemon));
            let (blanked, vcom, stored_vcom) = (board.cards.is_blanked(index), panel.vcom, panel.stored_vcom);
            agenda.see(index, Seen::Calm(Calm { player_plays, blanked, vcom, stored_vcom }));
        }
        assert!(daemon.is_running(), "no daemon runs");
        self.has_lit |= panels().all(|panel| policy(panel).is_some() && board.is_all_up(panel));
    }

    fn strike(&mut self, kind: u8, panel: usize, daemon: &mut Daemon, board: &mut Board, agenda: &mut Plans) {
        let rng = &mut agenda.rng;
        let (request, ask) = match kind {
            0 | 1 => {
                let on = chance(rng, 60);
                (Request::Power(on), Ask::Power(on))
            }
            2 => ask_of_light(rng),
            3 => pick(
                rng,
                &[
                    (Request::ClearFault, Ask::Clear),
                    (Request::Resume, Ask::Resume),
                    (Request::History, Ask::Other),
                    (Request::ResetWear, Ask::ResetWear),
                ],
            ),
            4 => (ask_for_picture(rng), Ask::Other),
            5 => {
                for _ in 0..rng.u8(1..4) {
                    let (request, ask) = ask_of_vcom(&mut agenda.rng);
                    daemon.ask(panel, Request::Vcom(request), ask, board, agenda);
                }
                return;
            }
            6 => return self.edit_file(panel, daemon, agenda),
            7 => return self.set_clock(daemon, board, agenda),
            18 | 19 => ask_for_a_while(rng),
            _ => {
                self.faults += 1;
                return self.inject(kind, panel, daemon, board, agenda);
            }
        };
        daemon.ask(panel, request, ask, board, agenda);
    }

    fn inject(&mut self, kind: u8, index: usize, daemon: &mut Daemon, board: &mut Board, agenda: &mut Plans) {
        let (rng, panel, glass) = (&mut agenda.rng, &mut board.panels[index], &self.site.glasses[index]);
        let mut length = span(rng, MS, 3 * MINUTE);
        let trouble = match kind {
            8 => {
                let hpd = Pin::Hpd.own_role().filter(|_| glass.has(Pin::Hpd));
                let roles =
                    [Role::Det, Role::Det, Role::Lockn, Role::Lockn, Role::Htpdn].into_iter().chain(hpd).chain(hpd);
                let role = pick(rng, &roles.collect::<Vec<_>>());
                if Some(role) == hpd {
                    agenda.see(index, Seen::Unplugged(true));
                }
                if role == Role::Det && !panel.forced.contains(&role) {
                    agenda.see(index, Seen::Det(true));
                }
                panel.forced.push(role);
                Trouble::Input(role)
            }
            9 | 10 => {
                let chips = vec![Device::Chips; if glass.has(Pin::Supply) { 3 } else { 0 }];
                let device = pick(rng, &[&DEVICES[..], &DEVICES[..3], &DEVICES[1..3], &chips].concat());
                let ailments = [
                    Ailment::Slow,
                    Ailment::Fails(1),
                    Ailment::Fails(u32::MAX),
                    Ailment::HangsOnce,
                    Ailment::HangsUntil(agenda.now + length),
                ];
                let ailment = pick(rng, &ailments);
                length = if matches!(ailment, Ailment::Fails(1) | Ailment::HangsOnce) { 3 * MINUTE } else { length };
                panel.ailments[device as usize] = ailment;
                let is_lost = ailment == Ailment::Fails(u32::MAX) && rng.bool();
                agenda.note(|| format!("p{index}'s {device:?} is {ailment:?}"));
                if is_lost && [Device::Lines, Device::Screen].contains(&device) && board.is_watched(index, device) {
                    board.failed(index, device, agenda);
                    daemon.deliver(index, Event::Lost(device, "it has vanished".into()), None, board, agenda);
                }
                Trouble::Device(device)
            }
            11 if rng.bool() => {
                panel.celsius = pick(rng, &[46.0, 48.0, 49.9, 50.0, 70.0, -5.0]);
                agenda.note(|| format!("p{index} is at {} °C", panel.celsius));
                Trouble::Heat
            }
            11 => {
                (panel.lux, panel.blinking) =
                    (span(rng, 1, 20_000) as f64, Some((rng.u64(2..6) * SECOND, rng.u64(2..6) * SECOND)));
                length = length.max(MINUTE);
                agenda.see(index, Seen::Blinking(true));
                Trouble::Blinking
            }
            12 => {
                let manner =
                    pick(rng, &[Manner::WrongMode, Manner::LightsEveryConnector, Manner::Stubborn, Manner::Restless]);
                board.cards.set_manner(index, manner, agenda);
                Trouble::Player
            }
            13 => {
                board.cards.race(index, rng.u32(..3));
                let timing = pick(rng, &[None, Some(Timing::Console), Some(Timing::Fifty)]);
                return board.cards.mode_set(index, timing, agenda);
            }
            14 => {
                return match rng.u8(..3) {
                    0 => daemon.crash(board, agenda),
                    1 => daemon.restart(agenda),
                    _ => daemon.dies_after = Some(rng.u32(..30)),
                };
            }
            16 => {
                daemon.ask(index, Request::Sleep(SLEEPER.into()), Ask::Sleep, board, agenda);
                Trouble::Sleep
            }
            17 => {
                board.cards.set_wrong_clock(index, true, agenda);
                Trouble::WrongClock
            }
            20 => {
                board.cards.blank(index, true, agenda);
                Trouble::Blanking
            }
            21 => {
                let content = pick(rng, &[Content::Frozen, Content::Black, Content::Unreadable, Content::Unwatched]);
                board.watchers.set(index, content, agenda);
                Trouble::Content
            }
            _ if chance(rng, 70) => return self.spoil_file(index, daemon, agenda),
            _ => return self.cut_mains(daemon, board, agenda),
        };
        plan(agenda, length, Happening::Recover(index, trouble));
    }

    fn edit_file(&mut self, panel: usize, daemon: &mut Daemon, agenda: &mut Plans) {
        let (mut file, rng) = (daemon.files[daemon.files.len() - 1].clone(), &mut agenda.rng);
        let has_others = file.panels.iter().flatten().count() > 1;
        file.panels[panel] = match (&file.panels[panel], rng.u8(..10)) {
            (Some(_), 0) if has_others => None,
            (Some(old), 1..=2) => Some(Policy { fifty_hertz: !old.fifty_hertz, ..old.clone() }),
            (Some(old), 3..=8) => Some(old.revise(rng, &self.site)),
            _ => Some(Policy::draw(rng, &self.site)),
        };
        self.has_lit &= file.panels[panel].is_some();
        file.stagger = if chance(rng, 10) { pick(rng, &[0, 100 * MS, 2 * SECOND]) } else { file.stagger };
        daemon.files.push(file);
        if chance(rng, 85) { daemon.reload(agenda) } else { daemon.restart(agenda) }
    }

    fn spoil_file(&mut self, panel: usize, daemon: &mut Daemon, agenda: &mut Plans) {
        let (mut file, rng) = (daemon.files[daemon.files.len() - 1].clone(), &mut agenda.rng);
        match &mut file.panels[panel] {
            Some(policy) if chance(rng, 80) => policy.misspelt = Some(pick(rng, &["pwm", "drm", "vdd"])),
            _ => file.garbled = true,
        }
        daemon.files.push(file);
        (0..rng.u8(1..3)).for_each(|_| daemon.reload(agenda));
    }

    fn mend_file(&mut self, daemon: &mut Daemon, agenda: &mut Plans) {
        let mut file = daemon.files[daemon.files.len() - 1].clone();
        file.garbled = false;
        file.panels.iter_mut().flatten().for_each(|policy| policy.misspelt = None);
        daemon.files.push(file);
        daemon.reload(agenda);
    }

    fn set_clock(&mut self, daemon: &mut Daemon, board: &mut Board, agenda: &mut Plans) {
        self.latest_date = self.latest_date.max(agenda.date());
        let rng = &mut agenda.rng;
        let date = match rng.u8(..10) {
            0 => rng.u64(..DAY),
            1..=3 if daemon.is_running() && self.site.glasses.len() == 1 && daemon.watches_clock(0) => {
                self.latest_date - span(rng, SECOND, 2 * DAY)
            }
            _ => self.latest_date + span(rng, SECOND, 2 * DAY),
        };
        // What mends a clock is a time server, and the kernel knows of that.
        if agenda.when().date < DAY * 365 {
            agenda.clock = Clock::Synchronised;
        }
        agenda.date_offset = date as i64 - agenda.now as i64;
        agenda.note(|| format!("the clock is set to {}", jiff::Timestamp::from_microsecond(date as i64).unwrap()));
        daemon.clock_was_set(board, agenda);
    }

    fn cut_mains(&mut self, daemon: &mut Daemon, board: &mut Board, agenda: &mut Plans) {
        self.latest_date = self.latest_date.max(agenda.date());
        // Without a clock battery the machine starts in 1970, or at the time of its last shutdown.
        let date = if chance(&mut agenda.rng, 80) { self.latest_date } else { 0 };
        let outage = span(&mut agenda.rng, 5 * SECOND, MINUTE);
        let is_stale = self.site.breadth == Breadth::All && chance(&mut agenda.rng, 30);
        daemon.lose_mains(outage, board, agenda);
        agenda.clock = if is_stale { Clock::Stale } else { Clock::Battery };
        (agenda.date_offset, self.has_lit) = (date as i64 - agenda.now as i64, false);
        for (panel, glass) in self.site.glasses.iter().enumerate() {
            let is_right =
                daemon.files[daemon.files.len() - 1].panels[panel].as_ref().is_some_and(|it| it.misspelt.is_none());
            if is_right && chance(&mut agenda.rng, 20) {
                board.light(panel, glass, agenda);
            }
        }
    }
}

fn recover(index: usize, trouble: Trouble, daemon: &mut Daemon, board: &mut Board, agenda: &mut Plans) {
    let panel = &mut board.panels[index];
    match trouble {
        Trouble::Input(role) => {
            panel.forced.retain(|other| *other != role);
            if role == Role::Det {
                agenda.see(index, Seen::Det(false));
            } else if let Role::Own(_) = role {
                agenda.see(index, Seen::Unplugged(false));
            }
        }
        Trouble::Device(device) => panel.ailments[device as usize] = Ailment::None,
        Trouble::Heat => panel.celsius = 25.0,
        Trouble::Blinking => {
            panel.blinking = None;
            agenda.see(index, Seen::Blinking(false));
        }
        Trouble::Player => board.cards.set_manner(index, Manner::Polite, agenda),
        Trouble::WrongClock => board.cards.set_wrong_clock(index, false, agenda),
        Trouble::Blanking => board.cards.blank(index, false, agenda),
        Trouble::Content => board.watchers.set(index, Content::Moving, agenda),
        Trouble::Sleep => {
            agenda.see(index, Seen::Woken);
            daemon.deliver(index, Event::ClientLeft(SLEEPER.into()), None, board, agenda);
        }
    }
}

fn ask_of_light(rng: &mut fastrand::Rng) -> (Request, Ask) {
    let (on, level) = (chance(rng, 60), f64::from(rng.u8(..=100)));
    let fade =
        pick(rng, &[None, None, Some(Duration::ZERO), Some(Duration::from_secs(1)), Some(Duration::from_mins(30))]);
    match rng.u8(..6) {
        0 | 1 => (Request::Backlight(on), Ask::Backlight(on)),
        2 => (Request::Brightness(Change::By(level - 50.0), fade), Ask::StepBrightness),
        _ => (Request::Brightness(Change::To(level), fade), Ask::Brightness(level)),
    }
}

fn ask_for_a_while(rng: &mut fastrand::Rng) -> (Request, Ask) {
    let (on, level, length) = (rng.bool(), f64::from(rng.u8(..=100)), span(rng, MS, 3 * DAY));
    let lasting = |request| Request::For(Duration::from_micros(length), Box::new(request));
    match rng.u8(..5) {
        0 => (Request::Toggle, Ask::Toggle),
        1 => (lasting(Request::Backlight(on)), Ask::BacklightFor(on, length)),
        2 => (lasting(Request::Brightness(Change::To(level), None)), Ask::BrightnessFor(level, length)),
        _ => (lasting(Request::Power(on)), Ask::PowerFor(on, length)),
    }
}

fn ask_for_picture(rng: &mut fastrand::Rng) -> Request {
    match pick(rng, &["off", "wash", "grid", "red"]) {
        "wash" => Request::Wash(Duration::from_secs(rng.u64(1..30))),
        name => Request::Pattern(name.parse().ok()),
    }
}

fn ask_of_vcom(rng: &mut fastrand::Rng) -> (VcomRequest, Ask) {
    let (client, pattern) = (pick(rng, &["one", "one", "one", "other"]).to_owned(), "flicker-dot".parse().unwrap());
    let (value, keep) = (rng.u8(..128), chance(rng, 30));
    match rng.u8(..12) {
        0 => (VcomRequest::Get, Ask::Other),
        1 | 2 => (VcomRequest::Set { value: value.into(), keep }, Ask::SetVcom { value, keep }),
        3 | 4 => (VcomRequest::Forget { new_cell: false }, Ask::ForgetVcom),
        5 => (VcomRequest::Store(value.into()), Ask::StoreOrKeepTuning),
        6 | 7 => (VcomRequest::BeginTuning { client, pattern }, Ask::Other),
        8 | 9 => (VcomRequest::Tune { client, value: value.into(), pattern }, Ask::Other),
        _ => (VcomRequest::EndTuning { client, keep }, if keep { Ask::StoreOrKeepTuning } else { Ask::Other }),
    }
}
