//! The way into a panel's thread. Sending never waits.

use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::sync::oneshot;

use super::mailbox::Mailbox;
use crate::board::Lines;
use crate::control::{Answer, Event, Refusal, Request};
use crate::sequence::Time;

pub type Reply = oneshot::Sender<Result<Answer, Refusal>>;

pub enum Mail {
    Event(Event),
    Request(Request, Reply),
    /// From a device's watcher. It counts only while that opening of the device does.
    Watched(Weak<()>, Event),
    Lines(OpenedLines),
}

/// Lines are opened on another thread, and used on the panel's.
pub struct OpenedLines {
    pub opening: Weak<()>,
    pub lines: Box<dyn Lines>,
    pub ended: Event,
}

#[derive(Clone, Default)]
pub struct Post(Arc<Mailbox<Mail>>);

impl Post {
    pub fn send(&self, mail: Mail) {
        self.0.send(mail);
    }

    pub fn tell(&self, event: Event) {
        self.send(Mail::Event(event));
    }

    pub fn receive(&self, deadline: Option<Time>) -> Option<Mail> {
        self.0.receive(deadline)
    }

    pub fn close(&self) {
        self.0.close();
    }

    /// For how long the panel's thread has failed to come back for its mail.
    pub fn overdue(&self) -> Duration {
        self.0.overdue()
    }
}
