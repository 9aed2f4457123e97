//! The log. Entries are queued, and written by a thread of their own, so that a full journal socket holds up nothing.

mod sink;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use tokio::sync::oneshot;

use super::mailbox::{Mailbox, spawn};
use crate::control::log::{Entry, Kind, Priority};
pub use sink::Sink;

/// How many entries may wait for a stalled reader. Errors have as much room again.
const BACKLOG: usize = 500;

enum Order {
    Write(Entry, SystemTime),
    Tell(oneshot::Sender<()>),
}

#[derive(Clone)]
pub struct Log {
    queue: Arc<Mailbox<Order>>,
    dropped: Arc<AtomicUsize>,
}

impl Log {
    /// From here on a panic on any thread is logged and ends the process, so that a new one can take over.
    pub fn start(sink: Sink) -> Self {
        let sink = sink.open();
        let log = Self { queue: Arc::default(), dropped: Arc::default() };
        let Self { queue, dropped } = log.clone();
        std::panic::set_hook(Box::new(move |panic| {
            sink.write(&Entry::new(Kind::CRASH, &format!("paneld has a bug: {panic}")), SystemTime::now());
            std::process::abort()
        }));
        spawn("log", move || {
            while let Some(order) = queue.receive(None) {
                match order {
                    Order::Write(entry, time) => sink.write(&entry, time),
                    Order::Tell(waiter) => drop(waiter.send(())),
                }
                let count = if queue.waiting() == 0 { dropped.swap(0, Ordering::Relaxed) } else { 0 };
                if count > 0 {
                    let message = format!("the log stalled, and {count} entries are lost");
                    sink.write(&Entry::new(Kind::LOG_OVERRUN, &message), SystemTime::now());
                }
            }
        });
        log
    }

    pub fn say(&self, kind: Kind, message: &str) {
        self.write(Entry::new(kind, message));
    }

    pub fn write(&self, entry: Entry) {
        let room = if entry.kind.priority == Priority::Error { 2 * BACKLOG } else { BACKLOG };
        if self.queue.waiting() < room {
            self.queue.send(Order::Write(entry, SystemTime::now()));
        } else {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Returns once all that was said is written.
    pub async fn flush(&self) {
        let (tell, told) = oneshot::channel();
        self.queue.send(Order::Tell(tell));
        let _ = told.await;
    }
}
