//! The clients that keep the panel off while the system sleeps. What was asked of the panel stays as it is meanwhile.

use std::collections::BTreeSet;

use super::waiters::Waiters;
use crate::control::event::Ticket;
use crate::control::history::Topic;
use crate::control::outbox::Outbox;

pub const REASON: &str = "off while the system sleeps";
pub const NEXT: &str = "goes on as asked when the system has woken";

#[derive(Default)]
pub struct Sleep {
    clients: BTreeSet<String>,
    pub waiters: Waiters,
}

impl Sleep {
    pub fn is_asked(&self) -> bool {
        !self.clients.is_empty()
    }

    pub fn ask(&mut self, client: String, ticket: Ticket, out: &mut Outbox) {
        out.record(Topic::Request, "Sleep", "");
        self.clients.insert(client);
        self.waiters.add(ticket, false, out);
    }

    pub fn client_left(&mut self, client: &str, out: &mut Outbox) {
        if self.clients.remove(client) && !self.is_asked() {
            out.record(Topic::Note, "woken", "");
        }
    }
}
