//! Where the parts put what is to be done, and where each call waits for its end.
//!
//! What moves the panel goes out at once. What only tells of it waits until the lines have moved and the status is out.

use std::time::Duration;

use super::action::{Action, Answer};
use super::call::{Call, CallId, Device};
use super::event::{Now, Ticket};
use super::history::{History, HistoryEntry, Topic};
use super::log::{Entry, Kind};
use super::refusal::Refusal;
use super::wall;
use crate::sequence::Time;

/// The part that is told of a call's end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Caller {
    Devices,
    Inputs,
    Power,
    Link,
    Awaiting,
    Writing,
    Light,
    Sight,
    Card,
    ModeSet,
    Picture,
    Vcom,
    Care,
}

#[derive(Debug, Clone, Copy)]
pub struct Open {
    pub id: CallId,
    pub caller: Caller,
    pub device: Device,
    pub since: Time,
    quick: bool,
}

#[derive(Default)]
pub struct Outbox {
    now: Now,
    at_once: Vec<Action>,
    later: Vec<Action>,
    open: Vec<Open>,
    calls_made: u64,
    awaits_wall: bool,
    history: History,
}

impl Outbox {
    pub fn set_time(&mut self, now: Now) {
        self.now = now;
    }

    pub fn call(&mut self, caller: Caller, call: Call) -> CallId {
        self.calls_made += 1;
        let (id, device) = (CallId(self.calls_made), call.device());
        self.open.push(Open { id, caller, device, since: self.now.time, quick: call.is_quick() });
        // A flush has to follow the saving of what it is for.
        if device == Device::Disk { &mut self.later } else { &mut self.at_once }.push(Action::Call(id, call));
        id
    }

    /// `None` for a call that was given up.
    pub fn close(&mut self, id: CallId) -> Option<Open> {
        self.open.iter().position(|open| open.id == id).map(|index| self.open.remove(index))
    }

    /// Gives up the device, and the call on it if there is one.
    pub fn abandon(&mut self, device: Device) {
        self.open.retain(|open| open.device != device);
        self.act(Action::Abandon(device));
    }

    pub fn is_calling(&self, device: Device) -> bool {
        self.open.iter().any(|open| open.device == device)
    }

    pub fn is_calling_for(&self, caller: Caller) -> bool {
        self.open.iter().any(|open| open.caller == caller)
    }

    /// The slow call that runs out of time first, and when. No call is given longer than `most`.
    pub fn first_timeout(&self, most: impl Fn(Device) -> Duration) -> Option<(Open, Time)> {
        let slow = self.open.iter().filter(|open| !open.quick);
        slow.map(|open| (*open, open.since + open.device.timeout().min(most(open.device)))).min_by_key(|(_, end)| *end)
    }

    pub fn ask_wall(&mut self, ask: wall::Ask) {
        self.awaits_wall |= matches!(ask, wall::Ask::Turn(_));
        self.act(Action::Wall(ask));
    }

    pub fn wall_replied(&mut self) {
        self.awaits_wall = false;
    }

    /// Whether the very next event is the end of something that was just asked for. Nothing is decided before it.
    pub fn awaits_quick_end(&self) -> bool {
        self.awaits_wall || self.open.iter().any(|open| open.quick)
    }

    pub fn act(&mut self, action: Action) {
        self.at_once.push(action);
    }

    pub fn tell(&mut self, action: Action) {
        self.later.push(action);
    }

    pub fn answer(&mut self, ticket: Ticket, result: Result<Answer, Refusal>) {
        self.tell(Action::Answer(ticket, result));
    }

    pub fn say(&mut self, kind: Kind, message: &str) {
        self.tell(Action::Log(Entry::new(kind, message)));
    }

    pub fn record(&mut self, topic: Topic, name: &str, detail: &str) {
        self.history.record(self.now, topic, name, detail);
    }

    /// For what happened a moment ago.
    pub fn record_at(&mut self, time: Time, topic: Topic, name: &str, detail: &str) {
        let date = self.now.date.checked_sub(self.now.time.saturating_sub(time)).unwrap_or(self.now.date);
        self.history.record(Now { time, date, ..self.now }, topic, name, detail);
    }

    pub fn history(&self) -> Vec<HistoryEntry> {
        self.history.entries()
    }

    pub fn take_actions(&mut self) -> Vec<Action> {
        if !self.awaits_quick_end() {
            self.at_once.append(&mut self.later);
        }
        std::mem::take(&mut self.at_once)
    }
}
