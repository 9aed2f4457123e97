//! One panel's thread: it tells the controller what happens, and does what the controller says. It decides nothing.
//!
//! The thread touches nothing but open GPIO lines and memory. Every other call runs on a thread that it never waits
//! for, so no other device can keep it from moving a line.

mod clock;
mod devices;
mod worker;

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::{mpsc, watch};

use super::handle::{Handle, Outlets};
use super::mailbox::spawn;
use super::notes::Notes;
use super::post::{Mail, Post, Reply};
use super::shared::{News, Shared};
use crate::board::{self, lock};
use crate::control::{Action, Carried, Code, Controller, Event, Past, Report, Setup, Status, Ticket};
use crate::sequence::Time;
use clock::ClockWatch;
use devices::Devices;

/// How many faults may wait for a bus to be signalled on.
const UNHEARD_FAULTS: usize = 16;

struct Runner {
    name: String,
    shared: Arc<Shared>,
    post: Post,
    devices: Devices,
    notes: Notes,
    clock: ClockWatch,
    /// The end of a quick call, or the wall's reply: it comes before any mail.
    next: Option<Event>,
    replies: BTreeMap<Ticket, Reply>,
    tickets: u64,
    /// From the first status on.
    outlets: Option<Arc<Outlets>>,
    raised: mpsc::Sender<(Code, String)>,
    /// Until the bus is given the panel.
    unheard: Option<mpsc::Receiver<(Code, String)>>,
}

/// `carried` is what the panel knew, if an earlier configuration of this process had it too.
pub(super) fn start(
    setup: Arc<Setup>,
    carried: Option<Box<Carried>>,
    off_since: Option<Time>,
    shared: Arc<Shared>,
) -> Post {
    let (name, post) = (setup.panel.name.clone(), Post::default());
    lock(&shared.wall).join(&name, post.clone());
    let own_post = post.clone();
    spawn("panel", move || {
        let notes = Notes::open(&shared.store, &name);
        let past = match carried.or_else(|| notes.carried()) {
            Some(carried) => Past::Restart { carried, drawn: notes.drawn() },
            None => shared.state.past(&name),
        };
        let mut controller = Controller::new(setup, &past, shared.hardware_clock(), shared.log_edges, shared.now());
        off_since.into_iter().for_each(|since| controller.was_off_since(since));
        let (raised, unheard) = mpsc::channel(UNHEARD_FAULTS);
        let runner = Runner {
            devices: Devices::new(&name, &shared, &own_post),
            clock: ClockWatch::default(),
            next: Some(Event::Time),
            replies: BTreeMap::new(),
            tickets: 0,
            outlets: None,
            unheard: Some(unheard),
            post: own_post,
            name,
            shared,
            notes,
            raised,
        };
        board::urgent();
        runner.run(controller);
    });
    post
}

impl Runner {
    fn run(mut self, mut controller: Controller) {
        loop {
            let Some(event) = self.next.take().or_else(|| self.receive(&controller)) else { continue };
            for action in controller.handle(self.shared.now(), event) {
                if let Action::Report(report @ Report::Ended(_)) = action {
                    return self.end(report);
                }
                self.act(action);
            }
        }
    }

    /// `None` for mail from a device that has been given up.
    fn receive(&mut self, controller: &Controller) -> Option<Event> {
        match self.post.receive(controller.deadline().into_iter().chain(self.clock.next_look()).min()) {
            None => Some(Event::Time),
            Some(Mail::Event(event)) => Some(event),
            Some(Mail::Watched(opening, event)) => opening.upgrade().map(|_| event),
            Some(Mail::Lines(opened)) => self.devices.take_lines(opened),
            Some(Mail::Request(request, reply)) => {
                self.tickets += 1;
                self.replies.insert(Ticket(self.tickets), reply);
                Some(Event::Request(Ticket(self.tickets), request))
            }
        }
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Call(id, call) => self.next = self.devices.call(id, call).or(self.next.take()),
            Action::Abandon(device) => self.devices.abandon(device),
            Action::Wall(ask) => self.next = lock(&self.shared.wall).ask(&self.name, ask).or(self.next.take()),
            Action::WatchClock(wanted) => self.clock = ClockWatch::new(wanted, &self.post),
            Action::Save(saved) => self.shared.state.put(&self.name, *saved),
            Action::Carry(carried) => self.notes.carry(&carried),
            Action::NoteSetup(setup) => self.notes.note_sources(&setup.config.sources),
            Action::NoteDrawn(drawn) => self.notes.note_drawn(drawn),
            Action::Publish(status) => self.publish(*status),
            Action::Log(entry) => self.shared.log.write(entry),
            Action::Raised(code, message) => drop(self.raised.try_send((code, message))),
            Action::Answer(ticket, result) => drop(self.replies.remove(&ticket).map(|reply| reply.send(result))),
            Action::Report(report) => {
                // The first report comes once the devices have been tried, when the status means something.
                let listed = self.outlets.as_ref().zip(self.unheard.take());
                let handle = listed.map(|(outlets, raised)| Handle::new(&self.name, &self.post, outlets, raised));
                self.shared.tell(News::Report(self.name.clone(), report, handle));
            }
        }
    }

    fn publish(&mut self, status: Status) {
        let Some(outlets) = &self.outlets else {
            let (status, raised, log) = (watch::Sender::new(status), self.raised.clone(), self.shared.log.clone());
            return self.outlets = Some(Arc::new(Outlets { status, raised, log }));
        };
        let line = status.line();
        if outlets.status.send_replace(status).line() != line {
            self.shared.changed.notify_one();
        }
    }

    fn end(self, report: Report) {
        let (name, shared) = (self.name.clone(), self.shared.clone());
        self.post.close();
        drop(self);
        lock(&shared.wall).leave(&name);
        shared.store.forget_all(&format!("{name}."));
        shared.tell(News::Report(name, report, None));
    }
}
