//! What the panels' threads have in common.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use tokio::sync::{Notify, mpsc};

use super::handle::Handle;
use super::log::Log;
use super::mailbox::within;
use super::post::Post;
use super::state::StateFile;
use super::systemd::DescriptorStore;
use crate::board::{self, Board};
use crate::care::HardwareClock;
use crate::config::Config;
use crate::control::wall::{Ask, Wall};
use crate::control::{Event, Now, Report};
use crate::format::Problems;

/// Our choice: far longer than a reading takes, over I2C too.
const HARDWARE_CLOCK_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Shared {
    pub board: Arc<dyn Board>,
    pub store: Arc<DescriptorStore>,
    pub state: StateFile,
    pub log: Log,
    pub log_edges: bool,
    pub wall: Mutex<SharedWall>,
    pub news: mpsc::UnboundedSender<News>,
    /// Some panel's state or reason has changed.
    pub changed: Notify,
    pub hardware_clock: OnceLock<Option<HardwareClock>>,
}

/// For the main thread.
pub enum News {
    /// A panel's first report brings its handle.
    Report(String, Report, Option<Handle>),
    /// Whether the state file can be written.
    Saving(bool),
    Loaded(u64, Result<Config, Problems>),
}

impl Shared {
    pub fn now(&self) -> Now {
        Now { synchronised: self.board.is_synchronised(), ..board::now() }
    }

    /// It is read once. One that hangs counts as none.
    pub fn hardware_clock(&self) -> Option<HardwareClock> {
        *self.hardware_clock.get_or_init(|| {
            let board = self.board.clone();
            within("rtc", HARDWARE_CLOCK_TIMEOUT, move || board.hardware_clock()).flatten()
        })
    }

    /// Nobody listens once the process is ending.
    pub fn tell(&self, news: News) {
        let _ = self.news.send(news);
    }
}

/// The wall, and the way to each of its panels. News is sent under its lock, so that it arrives in order.
pub struct SharedWall {
    wall: Wall,
    posts: BTreeMap<String, Post>,
}

impl SharedWall {
    pub fn new(wall: Wall) -> Self {
        Self { wall, posts: BTreeMap::new() }
    }

    pub fn set_gap(&mut self, gap: Duration) {
        self.wall.set_gap(gap);
    }

    pub fn join(&mut self, panel: &str, post: Post) {
        self.posts.insert(panel.into(), post);
    }

    pub fn leave(&mut self, panel: &str) {
        self.posts.remove(panel);
    }

    /// Returns the reply that the panel must have at once.
    pub fn ask(&mut self, panel: &str, ask: Ask) -> Option<Event> {
        let replies = self.wall.handle(panel, ask);
        for (panel, news) in replies.mail {
            if let Some(post) = self.posts.get(&panel) {
                post.tell(Event::Wall(news));
            }
        }
        replies.at_once.map(Event::Wall)
    }
}
