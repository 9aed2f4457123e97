//! A tuning: one client tries values under a flicker pattern. However it ends, short of keeping its value, the value
//! that should stand is put back.

use std::time::Duration;

use crate::control::history::Topic;
use crate::control::outbox::Outbox;
use crate::control::refusal::{Error, Refusal};
use crate::sequence::Time;

/// Our choice: a connection that has frozen without closing must not leave a still picture up for good.
const ABANDONED_AFTER: Duration = Duration::from_secs(30 * 60);

#[derive(Default)]
pub struct Tuning(Option<Session>);

struct Session {
    client: String,
    /// The last value tried; at first the chip's own, and `None` until that has been read.
    tried: Option<u8>,
    last_heard: Time,
}

impl Tuning {
    pub fn is_under_way(&self) -> bool {
        self.0.is_some()
    }

    /// Whether the chip may have a value of the tuning's.
    pub fn has_begun(&self) -> bool {
        self.0.as_ref().is_some_and(|session| session.tried.is_some())
    }

    pub fn belongs_to(&self, client: &str) -> bool {
        self.0.as_ref().is_some_and(|session| session.client == client)
    }

    /// Refuses whatever would disturb a tuning.
    pub fn refuse_others(&self) -> Result<(), Refusal> {
        if self.is_under_way() { Err(Error::Busy.because("this panel's VCOM is being tuned")) } else { Ok(()) }
    }

    pub fn begin(&mut self, client: &str, now: Time) {
        self.0 = Some(Session { client: client.into(), tried: None, last_heard: now });
    }

    /// The last value that this client has tried.
    pub fn tried(&mut self, client: &str, now: Time) -> Result<u8, Refusal> {
        self.session(client, now)?.tried.ok_or_else(not_tuning)
    }

    pub fn note(&mut self, client: &str, value: u8, now: Time) -> Result<(), Refusal> {
        self.session(client, now).map(|session| session.tried = Some(value))
    }

    fn session(&mut self, client: &str, now: Time) -> Result<&mut Session, Refusal> {
        let session = self.0.as_mut().filter(|session| session.client == client).ok_or_else(not_tuning)?;
        session.last_heard = now;
        Ok(session)
    }

    pub fn abandoned_at(&self) -> Option<Time> {
        self.0.as_ref().map(|session| session.last_heard + ABANDONED_AFTER)
    }

    /// Says whether it had begun.
    pub fn end(&mut self, why: &str, out: &mut Outbox) -> bool {
        let had_begun = self.has_begun();
        if had_begun {
            out.record(Topic::Note, "tuning", &format!("ended: {why}"));
        }
        self.0 = None;
        had_begun
    }
}

fn not_tuning() -> Refusal {
    Error::NotTuning.because("this client has no tuning under way")
}
