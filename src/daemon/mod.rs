//! The running daemon: one thread a panel, and around them the configuration, signals and systemd.
//!
//! The roster decides which panels run under which configuration, and each panel's controller all else.

mod handle;
pub mod log;
mod mailbox;
mod notes;
mod off_note;
mod parcel;
mod post;
mod runner;
mod shared;
mod state;
mod systemd;

use std::collections::BTreeMap;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use sd_notify::NotifyState;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::{Notify, mpsc, oneshot, watch};
use tokio::time::{sleep, timeout};

use crate::board::{Board, Store, has_kcmp, lock, monotonic};
use crate::config::Config;
use crate::control::log::{Entry, Kind};
use crate::control::roster::{self, Roster, Task};
use crate::control::wall::Wall;
use crate::control::{Device, Event, Order, Report, State};
use crate::format::{Problems, plain};
use crate::sequence::Time;
pub use handle::Handle;
use log::Log;
use off_note::OffNote;
use post::Post;
use shared::{News, Shared, SharedWall};
use state::StateFile;
use systemd::{DescriptorStore, Watchdog};

/// How long the end of the process waits for each of the panels, the disk and the log, where it may go without.
const EXIT_STEP_TIMEOUT: Duration = Duration::from_secs(3);

/// Only while some panel is in a sequence, so that an idle daemon sleeps.
const LOOK_FOR_HANGS_EVERY: Duration = Duration::from_secs(5);

pub type Loader = Arc<dyn Fn() -> Result<Config, Problems> + Send + Sync>;

/// The panels that have tried their devices; `None` until the first of them all have.
pub type Panels = watch::Receiver<Option<Vec<Handle>>>;

pub struct Settings {
    pub load: Loader,
    pub state_dir: Option<PathBuf>,
    pub log: Log,
    pub log_edges: bool,
}

pub struct Daemon {
    shared: Arc<Shared>,
    load: Loader,
    /// Loads are numbered, so that an older file that was slow to read can't replace a newer.
    loads_begun: u64,
    last_load: u64,
    /// A panel has ended with a line that it could not lower.
    left_powered: bool,
    /// The state file can be written.
    saving: bool,
    news: mpsc::UnboundedReceiver<News>,
    roster: Roster,
    /// What the roster asked for at its start.
    first_tasks: Vec<Task>,
    /// Since when the lines have been off, until those tasks are done.
    off_since: Option<Time>,
    off_note: OffNote,
    running: BTreeMap<String, Running>,
    panels: watch::Sender<Option<Vec<Handle>>>,
    outcome: Result<(), DaemonError>,
}

struct Running {
    post: Post,
    handle: Option<Handle>,
}

pub enum DaemonError {
    Invalid(Problems),
    Failed(String),
}

impl Daemon {
    /// Touches no device.
    pub fn new(settings: Settings, board: impl FnOnce(Arc<dyn Store>) -> Arc<dyn Board>) -> Result<Self, DaemonError> {
        let Settings { load, state_dir, log, log_edges } = settings;
        let store = Arc::new(DescriptorStore::inherit());
        let left = notes::inheritance(&store);
        let wall = if left.panels.is_empty() { Wall::default() } else { Wall::after_restart(monotonic()) };
        let is_restart = !left.panels.is_empty();
        let loaded = load().map(Arc::new);
        let wants_off_note = loaded.as_ref().is_ok_and(|config| config.panels.iter().any(|panel| panel.off_since_boot));
        let (roster, first_tasks) = Roster::new(loaded, left, !systemd::is_present()).map_err(DaemonError::Invalid)?;
        let (tell, news) = mpsc::unbounded_channel();
        let saving = tell.clone();
        // Nobody listens once the process is ending.
        let tell_works = Box::new(move |works| drop(saving.send(News::Saving(works))));
        let state = StateFile::open(state_dir.as_deref(), &log, tell_works).map_err(DaemonError::Failed)?;
        let (boot, same_boot) = state.boot();
        let (off_note, off_since) = OffNote::claim(state_dir.as_deref(), &boot, same_boot);
        if let (Err(cause), true) = (&off_since, wants_off_note) {
            log.say(Kind::STATE_FILE, &format!("{cause}, so the whole off time is waited"));
        }
        let (board, wall, changed) = (board(store.clone()), Mutex::new(SharedWall::new(wall)), Notify::new());
        let shared = Arc::new(Shared {
            board,
            store,
            state,
            log,
            log_edges,
            wall,
            news: tell,
            changed,
            hardware_clock: OnceLock::new(),
        });
        let (running, panels, loads_begun, last_load, left_powered) = Default::default();
        let outcome = Ok(());
        Ok(Self {
            shared,
            load,
            loads_begun,
            last_load,
            left_powered,
            saving: true,
            news,
            roster,
            first_tasks,
            off_since: off_since.ok().flatten().filter(|_| !is_restart),
            off_note,
            running,
            panels,
            outcome,
        })
    }

    pub fn panels(&self) -> Panels {
        self.panels.subscribe()
    }

    /// For when clients can reach the daemon, or have no bus to reach it by.
    pub fn announce_ready() {
        systemd::notify(&[NotifyState::Ready]);
    }

    /// Returns once the panels are down, or are left for the next process.
    pub async fn run(mut self, mut signals: Signals) -> Result<(), DaemonError> {
        self.shared.log.say(Kind::STARTED, concat!("paneld ", env!("CARGO_PKG_VERSION"), " has started"));
        if systemd::is_present() && !has_kcmp(std::io::stderr().as_fd()) {
            let message =
                "the kernel has no kcmp, so each line is kept in a socket of its own for systemd to tell apart";
            self.shared.log.say(Kind::BOARD_LIMIT, message);
        }
        std::mem::take(&mut self.first_tasks).into_iter().for_each(|task| self.perform(task));
        self.off_since = None;
        let watchdog = Watchdog::start();
        let how = loop {
            if self.roster.has_ended() {
                self.shared.store.forget_all(notes::FALLBACKS);
                self.off_note.release();
                break if self.left_powered {
                    "are powered down as far as their faults let them"
                } else {
                    "are powered down"
                };
            }
            let ping = async { watchdog.as_ref()?.due().await };
            tokio::select! {
                Some(news) = self.news.recv() => self.hear(news),
                () = self.shared.changed.notified() => self.tell_status(),
                Some(period) = ping => self.prove_alive(period),
                _ = signals.hang_up.recv() => self.reload(),
                _ = signals.terminate.recv() => self.stop(),
                _ = signals.interrupt.recv() => self.stop(),
                _ = signals.restart.recv() => {
                    // Only systemd can hold the lines until the next process comes.
                    if systemd::is_present() && !self.roster.is_stopping() {
                        let _ = timeout(EXIT_STEP_TIMEOUT, self.park()).await;
                        break "stay as they are for the next process";
                    }
                    self.stop();
                }
                () = sleep(LOOK_FOR_HANGS_EVERY), if self.handles().any(Handle::is_in_sequence) => {
                    self.handles().for_each(Handle::look_for_hang);
                }
                // Under a watchdog, the next process gets the chance to power such a panel down.
                () = sleep(EXIT_STEP_TIMEOUT), if self.roster.is_stopping() && watchdog.is_none() => {
                    if self.running.values().all(|running| running.post.overdue() >= Device::Lines.timeout()) {
                        self.outcome = Err(DaemonError::Failed("a GPIO chip's driver has not answered".into()));
                        break "that hang are left as they are";
                    }
                }
            }
        };
        self.shared.log.say(Kind::STOPPED, &format!("paneld ends; the panels {how}"));
        let (tell, saved) = oneshot::channel();
        self.shared.state.flush(|result| drop(tell.send(result)));
        let _ = timeout(EXIT_STEP_TIMEOUT, saved).await;
        let _ = timeout(EXIT_STEP_TIMEOUT, self.shared.log.flush()).await;
        self.outcome
    }

    fn hear(&mut self, news: News) {
        let news = match news {
            News::Saving(works) => {
                self.saving = works;
                return self.running.values().for_each(|running| running.post.tell(Event::Saving(works)));
            }
            News::Loaded(number, _) if number < self.last_load => return,
            News::Loaded(number, loaded) => {
                self.last_load = number;
                roster::News::Loaded(loaded.map(Arc::new))
            }
            News::Report(name, report, handle) => {
                if let Report::Ended(carried) = &report {
                    self.off_note.panel_ended(carried.off_since);
                    let handle = self.running.remove(&name).and_then(|running| running.handle);
                    let is_stuck = handle.is_some_and(|handle| handle.status.borrow().state == State::Fault);
                    self.left_powered |= is_stuck && self.roster.is_stopping();
                } else if let (Some(running), Some(handle)) = (self.running.get_mut(&name), handle) {
                    running.handle = Some(handle);
                }
                roster::News::Report(name, report)
            }
        };
        self.consult(news);
        let listed: Vec<_> = self.handles().cloned().collect();
        if self.panels.borrow().is_some() || (listed.len() == self.running.len() && !self.roster.is_stopping()) {
            self.panels.send_replace(Some(listed));
        }
        self.tell_status();
    }

    fn handles(&self) -> impl Iterator<Item = &Handle> {
        self.running.values().filter_map(|running| running.handle.as_ref())
    }

    fn consult(&mut self, news: roster::News) {
        self.roster.handle(news).into_iter().for_each(|task| self.perform(task));
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::Start(setup, carried) => {
                let name = setup.panel.name.clone();
                let post = runner::start(setup, carried, self.off_since, self.shared.clone());
                if !self.saving {
                    post.tell(Event::Saving(false));
                }
                self.running.insert(name, Running { post, handle: None });
            }
            Task::Order(name, order) => {
                self.running.get(&name).into_iter().for_each(|running| running.post.tell(Event::Order(order.clone())));
            }
            Task::SetStagger(gap) => lock(&self.shared.wall).set_gap(gap),
            Task::NoteFallbacks(fallbacks) => notes::note_fallbacks(&self.shared.store, &fallbacks),
            Task::Log(entry) => self.shared.log.write(entry),
            Task::Refuse(problems) => self.outcome = Err(DaemonError::Invalid(problems)),
        }
    }

    fn reload(&mut self) {
        // The rules of a zone may have changed.
        jiff::tz::db().reset();
        self.loads_begun += 1;
        let (number, load, shared) = (self.loads_begun, self.load.clone(), self.shared.clone());
        mailbox::spawn("reload", move || shared.tell(News::Loaded(number, load())));
    }

    fn stop(&mut self) {
        systemd::notify(&[NotifyState::Stopping]);
        self.consult(roster::News::Stop);
    }

    /// Returns once every panel stands still.
    async fn park(&mut self) {
        self.running.values().for_each(|running| running.post.tell(Event::Order(Order::Park)));
        while !self.running.is_empty() {
            if let Some(News::Report(name, Report::Parked | Report::Ended(_), _)) = self.news.recv().await {
                self.running.remove(&name);
            }
        }
    }

    /// A panel's thread is alive if it sleeps with nothing due, or has not been at one job for long.
    fn prove_alive(&self, period: Duration) {
        match self.running.iter().find(|(_, running)| running.post.overdue() >= period) {
            None => systemd::notify(&[NotifyState::Watchdog]),
            Some((name, _)) => {
                let entry = Entry::new(Kind::CRASH, "its thread has not answered, so the watchdog is not fed");
                self.shared.log.write(Entry { panel: Some(name.clone()), ..entry });
            }
        }
    }

    fn tell_status(&self) {
        if !systemd::is_present() {
            return;
        }
        let line = |(name, running): (&String, &Running)| match &running.handle {
            Some(handle) => format!("{name}: {}", handle.status.borrow().line()),
            None => format!("{name}: starting"),
        };
        systemd::notify(&[NotifyState::Status(&plain(&self.running.iter().map(line).collect::<Vec<_>>().join("; ")))]);
    }
}

/// Caught from before the first line is claimed, so that none of them ever ends the process by default.
pub struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hang_up: Signal,
    restart: Signal,
}

impl Signals {
    pub fn catch() -> std::io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hang_up: signal(SignalKind::hangup())?,
            restart: signal(SignalKind::user_defined2())?,
        })
    }
}
