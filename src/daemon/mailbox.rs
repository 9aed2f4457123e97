//! A queue into one thread. The sender never waits for the receiver, and the receiver sleeps without spinning, which
//! a real-time thread must: the standard channel spins while a sender that it has preempted is half done.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::board::{lock, monotonic};
use crate::sequence::Time;

pub struct Mailbox<T> {
    inside: Mutex<Inside<T>>,
    arrived: Condvar,
}

struct Inside<T> {
    queue: VecDeque<T>,
    closed: bool,
    /// From when the receiver has work that it has not come back from.
    busy_since: Option<Time>,
}

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        let inside = Inside { queue: VecDeque::new(), closed: false, busy_since: None };
        Self { inside: Mutex::new(inside), arrived: Condvar::new() }
    }
}

impl<T> Mailbox<T> {
    /// A closed mailbox drops the item.
    pub fn send(&self, item: T) {
        let mut inside = lock(&self.inside);
        if !inside.closed {
            inside.queue.push_back(item);
            inside.busy_since = inside.busy_since.into_iter().chain([monotonic()]).min();
        }
        drop(inside);
        self.arrived.notify_one();
    }

    /// The next item; `None` at the deadline, or once closed.
    pub fn receive(&self, deadline: Option<Time>) -> Option<T> {
        let mut inside = lock(&self.inside);
        loop {
            let now = monotonic();
            if !inside.queue.is_empty() || inside.closed || deadline.is_some_and(|deadline| deadline <= now) {
                inside.busy_since = Some(now);
                return inside.queue.pop_front();
            }
            inside.busy_since = deadline;
            inside = match deadline {
                Some(end) => self.arrived.wait_timeout(inside, end - now).unwrap_or_else(PoisonError::into_inner).0,
                None => self.arrived.wait(inside).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }

    pub fn close(&self) {
        let mut inside = lock(&self.inside);
        inside.closed = true;
        let unread = std::mem::take(&mut inside.queue);
        drop((inside, unread));
        self.arrived.notify_one();
    }

    pub fn waiting(&self) -> usize {
        lock(&self.inside).queue.len()
    }

    /// For how long the receiver has failed to come back. Asking doesn't wake it.
    pub fn overdue(&self) -> Duration {
        lock(&self.inside).busy_since.map_or(Duration::ZERO, |since| monotonic().saturating_sub(since))
    }
}

/// A daemon that can't have its threads can't do its job, and systemd starts it again.
pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> std::thread::JoinHandle<()> {
    std::thread::Builder::new().name(name.into()).spawn(body).expect("the system refuses another thread")
}

/// Runs a job that may hang on a thread of its own. `None` if it is not done in time; it then goes on unheeded.
pub fn within<T: Send + 'static>(name: &str, limit: Duration, job: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let (tell, told) = std::sync::mpsc::sync_channel(1);
    spawn(name, move || drop(tell.send(job())));
    told.recv_timeout(limit).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_receiver_is_overdue_from_when_it_has_work() {
        let mailbox = Mailbox::default();
        assert_eq!(mailbox.overdue(), Duration::ZERO);
        mailbox.send(());
        let sent = monotonic();
        let later = std::iter::repeat_with(monotonic).find(|now| *now > sent).unwrap();
        assert!(mailbox.overdue() >= later - sent);
    }
}
