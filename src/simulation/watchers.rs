//! What each panel's player shows, and the watcher that reports it.

use super::agenda::Agenda;
use super::board::Happening;
use super::seen::Ask;
use super::site::Site;
use crate::control::{ContentStatus, Look};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Content {
    #[default]
    Moving,
    Frozen,
    Black,
    Unreadable,
    /// The watcher has died.
    Unwatched,
}

pub struct Watchers(Vec<Watcher>);

#[derive(Clone, Default)]
struct Watcher {
    content: Content,
    /// What the daemon last said.
    interval: Option<u64>,
    restarts: u64,
    is_due: bool,
}

impl Watchers {
    pub fn new(site: &Site) -> Self {
        Self(vec![Watcher::default(); site.glasses.len()])
    }

    pub fn set(&mut self, panel: usize, content: Content, agenda: &mut Agenda<Happening>) {
        agenda.note(|| format!("p{panel}'s content becomes {content:?}"));
        self.0[panel].content = content;
    }

    /// Says whether the player is to be restarted.
    pub fn hear(&mut self, panel: usize, status: &ContentStatus, agenda: &mut Agenda<Happening>) -> bool {
        self.0[panel].interval = status.interval.map(|interval| interval.as_micros() as u64);
        self.plan(panel, agenda);
        std::mem::replace(&mut self.0[panel].restarts, status.restarts) < status.restarts
    }

    fn plan(&mut self, panel: usize, agenda: &mut Agenda<Happening>) {
        let watcher = &mut self.0[panel];
        if let Some(interval) = watcher.interval.filter(|_| !watcher.is_due) {
            watcher.is_due = true;
            agenda.plan(interval, Happening::Watch(panel));
        }
    }

    pub fn look(&mut self, panel: usize, agenda: &mut Agenda<Happening>) -> Option<(Look, Ask)> {
        self.0[panel].is_due = false;
        self.plan(panel, agenda);
        let read = |changed, black| (Look::Read { changed, black }, Ask::Looked { changed, black });
        match self.0[panel].content {
            Content::Moving => Some(read(true, false)),
            Content::Frozen => Some(read(false, false)),
            Content::Black => Some(read(false, true)),
            Content::Unreadable => Some((Look::Unreadable("it has gone".into()), Ask::LookedInVain)),
            Content::Unwatched => None,
        }
    }
}
