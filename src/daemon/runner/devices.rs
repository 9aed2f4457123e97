//! A panel's open devices, and the making of calls on them. Each call ends in one event, unless it is given up.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;

use super::worker::{Held, Worker};
use crate::board::{self, Events, Lines, monotonic};
use crate::config::Role;
use crate::control::{Call, CallId, Device, Ending, Event, Failed, Outcome, Setup};
use crate::daemon::post::{Mail, OpenedLines, Post};
use crate::daemon::shared::Shared;

/// Our choice: more than a device's retries can leave behind, and a bound on what a driver that always hangs can cost.
const MOST_HUNG_THREADS: usize = 16;

pub struct Devices {
    panel: String,
    shared: Arc<Shared>,
    post: Post,
    lines: Option<Box<dyn Lines>>,
    roles: Vec<Role>,
    workers: BTreeMap<Device, Worker>,
    /// The threads that have been dismissed, and may be stuck in a call.
    dismissed: Vec<(Device, JoinHandle<()>)>,
    /// Each lives for as long as that opening of its device counts.
    openings: BTreeMap<Device, Arc<()>>,
}

impl Devices {
    pub fn new(panel: &str, shared: &Arc<Shared>, post: &Post) -> Self {
        let (lines, roles, workers, dismissed, openings) = Default::default();
        Self {
            panel: panel.into(),
            shared: shared.clone(),
            post: post.clone(),
            lines,
            roles,
            workers,
            dismissed,
            openings,
        }
    }

    /// Returns the end of a quick call.
    pub fn call(&mut self, id: CallId, call: Call) -> Option<Event> {
        let (board, post) = (self.shared.board.clone(), self.post.clone());
        match call {
            _ if call.is_quick() => return Some(timed(id, || self.on_lines(&call))),
            Call::Flush => self.shared.state.flush(move |result| {
                post.tell(timed(id, || result.map(|()| Outcome::Done).map_err(|cause| Failed(cause).into())));
            }),
            Call::Open(Device::Lines, setup) => self.open_lines(id, setup),
            Call::Look(Device::Lines) => self.look_at_lines(id),
            Call::Close(Device::Lines) => self.close_lines(id),
            Call::Open(device, setup) => {
                let (_, events) = self.open(device);
                self.run(id, device, move |held| post.tell(timed(id, || held.open(device, &setup, &*board, events))));
            }
            call => {
                let (device, closes) = (call.device(), matches!(call, Call::Close(_)));
                self.run(id, device, move |held| post.tell(timed(id, || held.call(&call, &*board))));
                if closes {
                    self.abandon(device);
                }
            }
        }
        None
    }

    pub fn abandon(&mut self, device: Device) {
        self.openings.remove(&device);
        self.dismiss(device);
    }

    fn dismiss(&mut self, device: Device) {
        self.dismissed.retain(|(_, thread)| !thread.is_finished());
        self.dismissed.extend(self.workers.remove(&device).map(|worker| (device, worker.dismiss())));
    }

    fn run(&mut self, id: CallId, device: Device, job: impl FnOnce(&mut Held) + Send + 'static) {
        let hung = self.dismissed.iter().filter(|(of, thread)| *of == device && !thread.is_finished()).count();
        if hung < MOST_HUNG_THREADS || self.workers.contains_key(&device) {
            self.workers.entry(device).or_insert_with(|| Worker::start(device)).run(job);
        } else {
            let cause = format!("the driver has not answered {hung} calls, and gets no more until it does");
            self.post.tell(timed(id, || Err(Failed(cause).into())));
        }
    }

    /// From here on only this opening's watcher is heard.
    fn open(&mut self, device: Device) -> (Weak<()>, Events) {
        let opening = Arc::new(());
        let (weak, post) = (Arc::downgrade(&opening), self.post.clone());
        self.openings.insert(device, opening);
        let tell = move |event| match event {
            board::Event::Input(role, high, at) => Event::Input(role, high, at),
            board::Event::Interrupted => Event::Interrupted,
            board::Event::Signal(signal) => Event::Signal(signal),
            board::Event::Measured(mode, rate) => Event::Measured(mode, rate),
            board::Event::Limit(problem) => Event::Limit(problem),
            board::Event::Lost(Failed(cause)) => Event::Lost(device, cause),
        };
        (weak.clone(), Arc::new(move |event| post.send(Mail::Watched(weak.clone(), tell(event)))))
    }

    fn on_lines(&mut self, call: &Call) -> Ending {
        match (call, &mut self.lines) {
            (Call::SetLine(role, high), Some(lines)) => Ok(lines.set(*role, *high).map(|()| Outcome::Done)?),
            (Call::ReadLine(role), Some(lines)) => Ok(Outcome::Level(lines.get(*role)?)),
            _ => closed_lines(),
        }
    }

    /// They may have failed, so they go to another thread and come back.
    fn look_at_lines(&mut self, id: CallId) {
        let (Some(mut lines), Some(opening)) = (self.lines.take(), self.openings.get(&Device::Lines)) else {
            return self.post.tell(timed(id, closed_lines));
        };
        let (opening, roles, post) = (Arc::downgrade(opening), self.roles.clone(), self.post.clone());
        self.run(id, Device::Lines, move |_| {
            let ended = timed(id, || look_at(lines.as_mut(), &roles));
            post.send(Mail::Lines(OpenedLines { opening, lines, ended }));
        });
        self.dismiss(Device::Lines);
    }

    fn open_lines(&mut self, id: CallId, setup: Arc<Setup>) {
        self.roles = setup.panel.gpio.keys().copied().collect();
        let (old, roles, (opening, events)) = (self.lines.take(), self.roles.clone(), self.open(Device::Lines));
        let (board, post) = (self.shared.board.clone(), self.post.clone());
        self.run(id, Device::Lines, move |_| {
            old.into_iter().for_each(Lines::suspend);
            let mut opened = None;
            let ended = timed(id, || look_at(opened.insert(board.lines(&setup.panel, events)?).as_mut(), &roles));
            match opened {
                Some(lines) => post.send(Mail::Lines(OpenedLines { opening, lines, ended })),
                None => post.tell(ended),
            }
        });
        self.dismiss(Device::Lines);
    }

    /// Returns the end of the call that opened or looked at them, unless that was given up.
    pub fn take_lines(&mut self, OpenedLines { opening, lines, ended }: OpenedLines) -> Option<Event> {
        let awaited = opening.upgrade().is_some();
        if awaited && matches!(ended, Event::Ended { result: Ok(_), .. }) {
            self.lines = Some(lines);
            return Some(ended);
        }
        // They are let go before the end is told, so that the next opening finds them free.
        let (post, worker) = (self.post.clone(), Worker::start(Device::Lines));
        worker.run(move |_| {
            lines.suspend();
            awaited.then(|| post.tell(ended));
        });
        self.dismissed.push((Device::Lines, worker.dismiss()));
        None
    }

    fn close_lines(&mut self, id: CallId) {
        let (lines, panel, store, post) =
            (self.lines.take(), self.panel.clone(), self.shared.store.clone(), self.post.clone());
        self.run(id, Device::Lines, move |_| {
            drop(lines);
            ["gpio", "drm"].iter().for_each(|kind| store.forget_all(&format!("{panel}.{kind}.")));
            post.tell(timed(id, || Ok(Outcome::Done)));
        });
        self.abandon(Device::Lines);
    }
}

impl Drop for Devices {
    fn drop(&mut self) {
        std::mem::take(&mut self.workers).into_values().for_each(|worker| drop(worker.dismiss()));
    }
}

fn timed(call: CallId, make: impl FnOnce() -> Ending) -> Event {
    let began = monotonic();
    Event::Ended { call, began, result: make() }
}

fn closed_lines() -> Ending {
    Err(Failed("the GPIO lines are not open".into()).into())
}

/// Inputs are read too, so that a chip with nothing else on it shows whether it answers.
fn look_at(lines: &mut dyn Lines, roles: &[Role]) -> Ending {
    let mut high = Vec::new();
    for role in roles {
        high.extend((lines.get(*role)? && !role.is_input()).then_some(*role));
    }
    Ok(Outcome::Outputs(high))
}
