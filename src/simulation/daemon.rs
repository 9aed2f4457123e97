//! Stands in for the daemon's threads, systemd and the disk, around the real controllers, roster and wall.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::agenda::{Agenda, Clock};
use super::board::{self, Ailment, Board, Ending, Landing};
use super::cards::Sending;
use super::seen::{Ask, Seen, Told, Upheaval, Wake};
use super::site::{File, SECOND, Site, chance, name, span};
use crate::care::HardwareClock;
use crate::config::Config;
use crate::control::roster::{Fallbacks, Inheritance, News, Roster, Task};
use crate::control::wall::Wall;
use crate::control::{
    Action, Call, Carried, Code, Controller, Device, Event, Now, Order, Outcome, Past, Report, Request, Saved, Setup,
    Status, Ticket,
};

type Plans = Agenda<board::Happening>;

#[derive(Debug)]
pub enum Happening {
    Start,
    Hear(Box<News>),
    WriteState,
    /// A restart waits no longer for its panels to park.
    Exit,
}

pub struct Daemon {
    site: Site,
    /// Every version of the configuration file. The last is the one on the disk.
    pub files: Vec<File>,
    process: Option<Process>,
    store: Store,
    /// The state file, and what the process has put for it.
    on_disk: Vec<Saved>,
    put: Vec<Saved>,
    /// When the machine started, and the panels that no process has had since.
    booted_at: u64,
    unstarted: Vec<bool>,
    /// No process has had any since.
    lines_are_unused: bool,
    /// How many more actions the process lives for.
    pub dies_after: Option<u32>,
    tickets: u64,
    pub events: u64,
}

struct Process {
    roster: Roster,
    wall: Wall,
    panels: Vec<Option<Panel>>,
    parking: bool,
    saving: bool,
}

struct Panel {
    controller: Controller,
    deadline: Option<u64>,
    watches_clock: bool,
    listed: bool,
    parked: bool,
}

/// systemd's descriptor store. What a panel carries is kept as JSON, as it really is.
#[derive(Default)]
struct Store {
    panels: Vec<Notes>,
    fallbacks: Option<Fallbacks>,
}

#[derive(Default, Clone)]
struct Notes {
    config: Option<Arc<Config>>,
    carried: Option<Box<Carried>>,
    drawn: bool,
}

fn index(name: &str) -> usize {
    name[1..].parse().unwrap()
}

impl Daemon {
    pub fn new(site: &Site, file: File) -> Self {
        let count = site.glasses.len();
        Self {
            site: site.clone(),
            files: vec![file],
            process: None,
            store: Store { panels: vec![Notes::default(); count], fallbacks: None },
            on_disk: vec![Saved::default(); count],
            put: Vec::new(),
            booted_at: 0,
            unstarted: vec![true; count],
            lines_are_unused: true,
            dies_after: None,
            tickets: 0,
            events: 0,
        }
    }

    pub fn is_running(&self) -> bool {
        self.process.is_some()
    }

    pub fn watches_clock(&self, index: usize) -> bool {
        self.process.as_ref().and_then(|it| it.panels[index].as_ref()).is_some_and(|it| it.watches_clock && !it.parked)
    }

    /// The file that this panel runs under.
    pub fn file_of(&self, panel: usize) -> Option<&File> {
        let config = self.store.panels[panel].config.as_ref()?;
        Some(&self.files[config.sources.config.name.parse::<usize>().unwrap()])
    }

    /// The first panel whose timer is due, and when.
    pub fn next_timer(&self) -> Option<(u64, usize)> {
        let panels = self.process.iter().flat_map(|process| process.panels.iter().enumerate());
        panels.filter_map(|(index, panel)| Some((panel.as_ref()?.deadline?, index))).min()
    }

    fn now(&self, agenda: &Plans) -> Now {
        let date = Timestamp::from_microsecond(agenda.date() as i64).unwrap();
        Now {
            time: Duration::from_micros(agenda.now - self.booted_at),
            date,
            synchronised: agenda.clock == Clock::Synchronised,
        }
    }

    fn panel(&mut self, index: usize) -> Option<&mut Panel> {
        self.process.as_mut()?.panels[index].as_mut()
    }

    pub fn happen(&mut self, happening: Happening, board: &mut Board, agenda: &mut Plans) {
        match happening {
            Happening::Start => self.start(board, agenda),
            Happening::Hear(news) => {
                let process = self.process.as_mut().filter(|process| !process.parking);
                let tasks = process.map(|process| process.roster.handle(*news));
                tasks.into_iter().flatten().for_each(|task| self.perform(task, agenda));
            }
            Happening::WriteState => self.write_state(board, agenda),
            Happening::Exit => self.crash(board, agenda),
        }
    }

    fn write_state(&mut self, board: &mut Board, agenda: &mut Plans) {
        let works = board.panels.iter().all(|it| it.ailments[Device::Disk as usize] == Ailment::None);
        if works {
            self.on_disk.clone_from(&self.put);
        } else {
            agenda.plan(600 * SECOND, board::Happening::Daemon(Happening::WriteState));
        }
        if self.process.as_mut().is_some_and(|process| std::mem::replace(&mut process.saving, works) != works) {
            (0..board.panels.len()).for_each(|index| self.deliver(index, Event::Saving(works), None, board, agenda));
        }
    }

    fn load(&self) -> Result<Arc<Config>, crate::format::Problems> {
        self.site.load(&self.files[self.files.len() - 1], self.files.len() - 1)
    }

    fn start(&mut self, board: &mut Board, agenda: &mut Plans) {
        let left = |(index, notes): (usize, &Notes)| Some((name(index), notes.config.clone()?));
        let panels: Vec<_> = self.store.panels.iter().enumerate().filter_map(left).collect();
        let wall = if panels.is_empty() { Wall::default() } else { Wall::after_restart(self.now(agenda).time) };
        let Ok((roster, tasks)) =
            Roster::new(self.load(), Inheritance { panels, fallbacks: self.store.fallbacks.clone() }, false)
        else {
            return agenda.plan(60 * SECOND, board::Happening::Daemon(Happening::Start));
        };
        self.put.clone_from(&self.on_disk);
        self.process = Some(Process {
            roster,
            wall,
            panels: board.panels.iter().map(|_| None).collect(),
            parking: false,
            saving: true,
        });
        agenda.upheaval(Upheaval::Started);
        tasks.into_iter().for_each(|task| self.perform(task, agenda));
        self.lines_are_unused = false;
    }

    pub fn reload(&mut self, agenda: &mut Plans) {
        if self.is_running() {
            agenda.plan(0, board::Happening::Daemon(Happening::Hear(Box::new(News::Loaded(self.load())))));
        }
    }

    pub fn restart(&mut self, agenda: &mut Plans) {
        let Some(process) = self.process.as_mut().filter(|process| !process.parking) else { return };
        process.parking = true;
        for index in 0..process.panels.len() {
            agenda.plan(0, board::Happening::Deliver(index, Event::Order(Order::Park), None));
        }
        agenda.plan(3 * SECOND, board::Happening::Daemon(Happening::Exit));
    }

    /// Ends the process at once. A call that was under way may have been made.
    pub fn crash(&mut self, board: &mut Board, agenda: &mut Plans) {
        if self.process.take().is_some() {
            for landing in self.cancel_all(agenda) {
                if landing.began + 100 <= agenda.now && chance(&mut agenda.rng, 50) {
                    board.land(&landing, agenda);
                }
            }
            self.cancel_all(agenda);
            board.lose_process();
            // A panel that has left has no notes, so what was not yet on the disk is gone.
            for (index, notes) in self.store.panels.iter().enumerate() {
                if notes.carried.is_none() && self.put[index] != self.on_disk[index] {
                    agenda.see(index, Seen::Forgotten);
                }
            }
            agenda.upheaval(Upheaval::Restart);
            let pause = span(&mut agenda.rng, SECOND / 10, 3 * SECOND);
            agenda.plan(pause, board::Happening::Daemon(Happening::Start));
        }
    }

    pub fn lose_mains(&mut self, outage: u64, board: &mut Board, agenda: &mut Plans) {
        self.process = None;
        self.cancel_all(agenda);
        let is_saved = |(notes, saved): (&Notes, &Saved)| notes.carried.as_ref().is_none_or(|it| it.saved == *saved);
        let saved = self.store.panels.iter().zip(&self.on_disk).all(is_saved)
            && (self.put.is_empty() || self.put == self.on_disk);
        agenda.upheaval(Upheaval::MainsCut { saved });
        board.lose_process();
        board.lose_mains(agenda);
        self.store = Store { panels: vec![Notes::default(); board.panels.len()], fallbacks: None };
        self.on_disk.iter_mut().for_each(Saved::booted);
        (self.booted_at, self.put) = (agenda.now, Vec::new());
        self.unstarted.fill(true);
        self.lines_are_unused = true;
        agenda.plan(outage, board::Happening::Daemon(Happening::Start));
    }

    fn cancel_all(&mut self, agenda: &mut Plans) -> Vec<Landing> {
        use board::Happening::{Daemon, Deliver, Land};
        self.dies_after = None;
        let cancelled = agenda.cancel(|it| matches!(it, Land(_) | Deliver(..) | Daemon(_)));
        cancelled.into_iter().filter_map(|it| if let Land(landing) = it { Some(landing) } else { None }).collect()
    }

    pub fn clock_was_set(&mut self, board: &mut Board, agenda: &mut Plans) {
        for index in 0..board.panels.len() {
            if self.watches_clock(index) {
                self.deliver(index, Event::ClockSet, None, board, agenda);
            }
        }
    }

    pub fn ask(&mut self, index: usize, request: Request, ask: Ask, board: &mut Board, agenda: &mut Plans) {
        if self.panel(index).is_some_and(|panel| panel.listed && !panel.parked) {
            self.tickets += 1;
            agenda.note(|| format!("p{index} is asked {request:?}"));
            agenda.see(index, Seen::Asked(self.tickets, ask));
            self.deliver(index, Event::Request(Ticket(self.tickets), request), None, board, agenda);
        }
    }

    fn perform(&mut self, task: Task, agenda: &mut Plans) {
        let now = self.now(agenda);
        let Some(process) = &mut self.process else { return };
        match task {
            Task::Start(setup, carried) => {
                let index = index(&setup.panel.name);
                let notes = &self.store.panels[index];
                let stored =
                    notes.carried.as_ref().map(|it| serde_json::from_str(&serde_json::to_string(it).unwrap()).unwrap());
                let saved = Box::new(self.put[index].clone());
                let past = match (carried.or(stored), std::mem::take(&mut self.unstarted[index])) {
                    (Some(carried), _) => Past::Restart { carried, drawn: notes.drawn },
                    (None, true) => Past::Boot(saved),
                    (None, false) => Past::Stop(saved),
                };
                if let Past::Stop(_) = past {
                    agenda.see(index, Seen::Forgotten);
                }
                let hardware = HardwareClock { reads: now.date, system: now.date, set_system: true };
                let hardware = (agenda.clock == Clock::Battery).then_some(hardware);
                let mut controller = Controller::new(setup, &past, hardware, false, now);
                if self.lines_are_unused {
                    controller.was_off_since(Duration::ZERO);
                }
                process.panels[index] =
                    Some(Panel { controller, deadline: None, watches_clock: false, listed: false, parked: false });
                agenda.plan(0, board::Happening::Deliver(index, Event::Time, None));
            }
            Task::Order(name, order) => {
                agenda.note(|| format!("{name} is ordered: {order:?}"));
                agenda.plan(0, board::Happening::Deliver(index(&name), Event::Order(order), None));
            }
            Task::SetStagger(gap) => {
                process.wall.set_gap(gap);
                agenda.upheaval(Upheaval::Stagger(gap.as_micros() as u64));
            }
            Task::NoteFallbacks(fallbacks) => self.store.fallbacks = Some(fallbacks),
            Task::Log(entry) => {
                agenda.note(|| format!("the daemon logs: {}", entry.message.lines().next().unwrap_or_default()))
            }
            Task::Refuse(problems) => panic!("a daemon under systemd refuses to go on: {problems}"),
        }
    }

    pub fn land(&mut self, landing: Landing, board: &mut Board, agenda: &mut Plans) {
        let Some(mut result) = board.land(&landing, agenda) else { return };
        if let Ok(Outcome::Signal(_, made)) = &mut result {
            *made = self.now(agenda).time;
        }
        if matches!((&landing.call, &result), (Call::Flush, Ok(_))) {
            self.on_disk.clone_from(&self.put);
        }
        if let (Call::Sense(Device::Thermometer, _), Ok(Outcome::Reading(degrees))) = (&landing.call, &result) {
            agenda.see(landing.panel, Seen::Temperature(*degrees));
        }
        let tells_signal = matches!(result, Ok(Outcome::Screen { .. } | Outcome::Claimed(..) | Outcome::Signal(..)));
        let sending = tells_signal.then(|| board.cards.sending(landing.panel));
        // The watcher's news may overtake it.
        let delay = span(&mut agenda.rng, 5, 200);
        agenda.plan(delay, board::Happening::Deliver(landing.panel, self.ended(&landing, result), sending));
    }

    fn ended(&self, landing: &Landing, result: Ending) -> Event {
        Event::Ended { call: landing.id, began: Duration::from_micros(landing.began - self.booted_at), result }
    }

    /// Hands a panel an event, and then each one that follows at once.
    pub fn deliver(
        &mut self,
        index: usize,
        event: Event,
        sending: Option<Sending>,
        board: &mut Board,
        agenda: &mut Plans,
    ) {
        let Some(panel) = self.panel(index).filter(|panel| !panel.parked) else { return };
        let mut woken = (matches!(event, Event::Time) && panel.deadline.is_some()).then_some(Wake::Other);
        if let Some(sending @ Sending { timing, since }) = sending {
            let watched = !matches!(event, Event::Ended { .. });
            let fifty_hertz = timing == Some(super::cards::Timing::Fifty);
            agenda.see(
                index,
                Seen::Heard { runs: timing.is_some(), legal: sending.is_legal(), fifty_hertz, since, watched },
            );
        }
        if matches!(event, Event::Measured(mode, rate) if rate.most.0 >= mode.frame_rate().0 * super::cards::TOO_FAST) {
            [Seen::TooFast, Seen::Cause("device")].into_iter().for_each(|seen| agenda.see(index, seen));
        }
        if let Event::Saving(works) = event {
            agenda.see(index, Seen::Saving(works));
        }
        let mut next = Some(match event {
            Event::Input(role, high, _) => Event::Input(role, high, self.now(agenda).time),
            event => event,
        });
        while let Some(event) = next.take() {
            let (now, booted_at) = (self.now(agenda), self.booted_at);
            self.events += 1;
            let Some(panel) = self.panel(index) else { return };
            let actions = panel.controller.handle(now, event);
            panel.deadline = panel.controller.deadline().map(|time| booted_at + time.as_nanos().div_ceil(1000) as u64);
            for action in actions {
                if self.dies_after == Some(0) {
                    agenda.see(index, Seen::CutShort);
                    return self.crash(board, agenda);
                }
                self.dies_after = self.dies_after.map(|count| count - 1);
                woken = woken
                    .map(|it| if matches!(action, Action::Call(_, Call::Sense(..))) { Wake::ForSensor } else { it });
                next = self.act(index, action, board, agenda).or(next);
            }
        }
        agenda.see(index, Seen::Settled { woken });
        if self.process.as_ref().is_some_and(|it| it.parking && it.panels.iter().flatten().all(|panel| panel.parked)) {
            self.crash(board, agenda);
        }
    }

    /// Returns the event that must come next, if one must.
    fn act(&mut self, index: usize, action: Action, board: &mut Board, agenda: &mut Plans) -> Option<Event> {
        match action {
            Action::Call(call, made) => {
                if !matches!(made, Call::Sense(..)) {
                    agenda.note(|| format!("p{index} calls {made:?}"));
                }
                if made.is_quick() {
                    let began = self.now(agenda).time;
                    return Some(Event::Ended { call, began, result: board.call_quickly(index, &made, agenda) });
                }
                board.begin(index, call, made, agenda);
            }
            Action::Abandon(device) => {
                agenda.note(|| format!("p{index} abandons {device:?}"));
                board.abandon(index, device, agenda);
            }
            Action::Wall(ask) => {
                let replies = self.process.as_mut()?.wall.handle(&name(index), ask);
                for (name, news) in replies.mail {
                    agenda.plan(0, board::Happening::Deliver(self::index(&name), Event::Wall(news), None));
                }
                return replies.at_once.map(Event::Wall);
            }
            Action::WatchClock(wanted) => self.panel(index)?.watches_clock = wanted,
            Action::Save(saved) => {
                self.put[index] = *saved;
                agenda.plan(SECOND, board::Happening::Daemon(Happening::WriteState));
            }
            Action::Carry(carried) => self.store.panels[index].carried = Some(carried),
            Action::NoteSetup(setup) => self.note_setup(index, &setup, agenda),
            Action::NoteDrawn(drawn) => self.store.panels[index].drawn = drawn,
            Action::Publish(status) => {
                board.cards.welcome(index, status.screen_free, agenda);
                if board.watchers.hear(index, &status.content, agenda) {
                    board.cards.restart_player(index, agenda);
                }
                agenda.see(index, Seen::Told(Box::new(told(*status))));
            }
            Action::Log(entry) => {
                let fault = entry.fault.map_or("", Code::name);
                agenda.see(index, Seen::Logged { event: entry.kind.name, fault, message: entry.message });
            }
            Action::Raised(..) => {}
            Action::Answer(Ticket(ticket), result) => {
                agenda.see(index, Seen::Answered(ticket, result.map(drop).map_err(|refusal| refusal.error.name())));
            }
            Action::Report(report) => self.report(index, report, board, agenda),
        }
        None
    }

    fn note_setup(&mut self, index: usize, setup: &Setup, agenda: &mut Plans) {
        self.store.panels[index].config = Some(setup.config.clone());
        let policy = self.file_of(index).and_then(|file| file.panels[index].clone());
        agenda.see(index, Seen::Configured(Box::new(policy.unwrap())));
    }

    fn report(&mut self, index: usize, report: Report, board: &mut Board, agenda: &mut Plans) {
        let Some(process) = &mut self.process else { return };
        if let Some(panel) = &mut process.panels[index] {
            (panel.listed, panel.parked) = (true, matches!(report, Report::Parked));
        }
        match report {
            Report::Ended(_) => {
                (process.panels[index], self.store.panels[index]) = (None, Notes::default());
                board.cards.welcome(index, false, agenda);
                agenda.see(index, Seen::Ended);
            }
            Report::Parked => agenda.see(index, Seen::Parked),
            _ => agenda.note(|| format!("p{index} reports {report:?}")),
        }
        agenda.plan(0, board::Happening::Daemon(Happening::Hear(Box::new(News::Report(name(index), report)))));
    }
}

fn told(status: Status) -> Told {
    let wear = &status.care.meter.wear;
    Told {
        state: status.state.name(),
        faults: status.faults.iter().map(|code| code.name()).collect(),
        warnings: status.care.warnings.iter().map(|warning| warning.name()).collect(),
        watched: status.content.interval.is_some(),
        screen_free: status.screen_free,
        player_restarts: status.content.restarts,
        should_be_lit: status.care.should_be_lit,
        brightness: status.brightness,
        cap: status.care.cap,
        pattern: !status.picture.name.is_empty(),
        power_cycles: wear.power_cycles,
        faults_counted: wear.faults.values().sum(),
        reason: status.reason,
        next: status.next,
    }
}
