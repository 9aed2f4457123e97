//! The clients that keep the panel off while the system sleeps. What was asked of the panel stays as it is meanwhile.

use std::collections::BTreeSet;
use std::time::Duration;

use super::waiters::Waiters;
use crate::control::event::Ticket;
use crate::control::facts::Facts;
use crate::control::history::Topic;
use crate::control::outbox::Outbox;
use crate::sequence::Time;

pub const REASON: &str = "off while the system sleeps";
pub const NEXT: &str = "goes on as asked when the system has woken";

/// Our choice: twice the longest that a new process takes to join the bus, where the clients ask it again.
const ASKED_AGAIN_WITHIN: Duration = Duration::from_secs(10);

pub struct Sleep {
    clients: BTreeSet<String>,
    /// Until when the last process's clients count.
    inherited: Option<Time>,
    pub waiters: Waiters,
}

impl Sleep {
    pub fn new(was_asked: bool, now: Time) -> Self {
        let inherited = was_asked.then(|| now + ASKED_AGAIN_WITHIN);
        Self { clients: BTreeSet::new(), inherited, waiters: Waiters::default() }
    }

    pub fn is_asked(&self, now: Time) -> bool {
        !self.clients.is_empty() || self.inherited.is_some_and(|until| now < until)
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next([self.inherited])
    }

    pub fn ask(&mut self, client: String, ticket: Ticket, out: &mut Outbox) {
        out.record(Topic::Request, "Sleep", "");
        self.clients.insert(client);
        self.inherited = None;
        self.waiters.add(ticket, false, out);
    }

    pub fn client_left(&mut self, client: &str, out: &mut Outbox) {
        if self.clients.remove(client) && self.clients.is_empty() {
            out.record(Topic::Note, "woken", "");
        }
    }
}
