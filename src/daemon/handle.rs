//! How the bus reaches a panel.

use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::sync::{Mutex, mpsc, oneshot, watch};
use tokio::time::timeout;

use super::log::Log;
use super::post::{Mail, Post};
use crate::control::log::{Entry, Kind};
use crate::control::{Answer, Code, Device, Error, Event, Refusal, Request, State, Status};

/// How long a thread gets to catch up, in case the whole process has stood still.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub struct Handle {
    pub name: String,
    /// Reading it never waits for the panel.
    pub status: watch::Receiver<Status>,
    post: Post,
    raised: Arc<Mutex<mpsc::Receiver<(Code, String)>>>,
    outlets: Weak<Outlets>,
}

/// How a panel tells of itself. A handle speaks for it only while its thread hangs.
pub(super) struct Outlets {
    pub status: watch::Sender<Status>,
    pub raised: mpsc::Sender<(Code, String)>,
    pub log: Log,
}

impl Handle {
    pub(super) fn new(name: &str, post: &Post, outlets: &Arc<Outlets>, raised: mpsc::Receiver<(Code, String)>) -> Self {
        let (status, raised) = (outlets.status.subscribe(), Arc::new(Mutex::new(raised)));
        Self { name: name.into(), status, post: post.clone(), raised, outlets: Arc::downgrade(outlets) }
    }

    /// The status shows the outcome by the time that this returns.
    pub async fn ask(&self, request: Request) -> Result<Answer, Refusal> {
        let (reply, mut replied) = oneshot::channel();
        self.post.send(Mail::Request(request, reply));
        let time_left = || Device::Lines.timeout().saturating_sub(self.post.overdue());
        loop {
            let was_overdue = time_left().is_zero();
            if let Ok(reply) = timeout(time_left().max(GRACE), &mut replied).await {
                return reply.unwrap_or_else(|_| Err(Error::Stopping.because("the daemon has given this panel up")));
            }
            if was_overdue && time_left().is_zero() {
                return Err(self.tell_of_hang());
            }
        }
    }

    pub(super) fn is_in_sequence(&self) -> bool {
        matches!(self.status.borrow().state, State::Starting | State::Stopping)
    }

    pub(super) fn look_for_hang(&self) {
        if self.post.overdue() >= Device::Lines.timeout() {
            self.tell_of_hang();
        }
    }

    /// Only a GPIO call can hang a panel's thread. If that ever returns, the controller takes the fault over.
    fn tell_of_hang(&self) -> Refusal {
        let cause = "a GPIO chip's driver has not answered, and the lines are as it left them";
        let reason = format!("fault {}: {cause}", Code::Device.name());
        if let Some(outlets) = self.outlets.upgrade().filter(|_| self.status.borrow().reason != reason) {
            self.post.tell(Event::Lost(Device::Lines, cause.into()));
            outlets.status.send_modify(|status| {
                (status.state, status.reason) = (State::Fault, reason.clone());
                status.next = "goes on when the driver answers, or the daemon is restarted".into();
                status.faults.retain(|code| *code != Code::Device);
                status.faults.insert(0, Code::Device);
            });
            let (panel, fault) = (Some(self.name.clone()), Some(Code::Device));
            outlets.log.write(Entry { panel, fault, ..Entry::new(Kind::FAULT, &reason) });
            let _ = outlets.raised.try_send((Code::Device, cause.into()));
        }
        Error::Fault.because(reason)
    }

    /// For a request whose answer has no value.
    pub async fn order(&self, request: Request) -> Result<(), Refusal> {
        self.ask(request).await.map(drop)
    }

    pub fn client_left(&self, client: String) {
        self.post.tell(Event::ClientLeft(client));
    }

    /// Each fault that is raised is handed out once. `None` when the panel has ended.
    pub async fn next_fault(&self) -> Option<(Code, String)> {
        self.raised.lock().await.recv().await
    }
}
