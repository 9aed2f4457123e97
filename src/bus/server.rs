//! The daemon's presence on a bus. The panels don't depend on it: a bus is joined when it comes, or comes back.

use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::{FuturesUnordered, StreamExt};
use tokio::time::{sleep, timeout};
use zbus::Connection;
use zbus::fdo::{ObjectManager, RequestNameFlags};

use super::object::Object;
use super::{Bus, NAME, ROOT};
use crate::board::simulated::Simulated;
use crate::control::log::Kind;
use crate::daemon::log::Log;
use crate::daemon::{Daemon, Handle, Panels};

/// Our choices: how long a bus that doesn't answer may hold up the start, and the pauses between tries to join one.
const BUS_TIMEOUT: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LAST_PAUSE: Duration = Duration::from_secs(5);

pub struct Server {
    pub bus: Bus,
    pub panels: Panels,
    pub simulated: Option<Arc<Simulated>>,
    pub log: Log,
}

impl Bus {
    /// Whether a daemon is known to be on it.
    pub async fn has_daemon(&self) -> bool {
        let ask = async {
            let (bus, path) = (Some("org.freedesktop.DBus"), "/org/freedesktop/DBus");
            let reply = self.builder().build().await?.call_method(bus, path, bus, "NameHasOwner", &NAME).await?;
            reply.body().deserialize::<bool>()
        };
        matches!(timeout(BUS_TIMEOUT, ask).await, Ok(Ok(true)))
    }
}

impl Server {
    /// Never returns.
    pub async fn run(mut self) {
        if self.panels.wait_for(Option::is_some).await.is_err() {
            return std::future::pending().await;
        }
        let ready_without_bus = async {
            sleep(BUS_TIMEOUT).await;
            Daemon::announce_ready();
            std::future::pending().await
        };
        tokio::select! { () = self.keep_joining() => {}, () = ready_without_bus => {} }
    }

    async fn keep_joining(&mut self) {
        let (mut pause, mut away) = (FIRST_PAUSE, false);
        loop {
            let (mut connection, mut joined) = (None, false);
            let cause = match self.bus.builder().build().await {
                Ok(made) => self.serve(connection.insert(made), away, &mut joined).await.err(),
                Err(error) => Some(error),
            };
            if let Some(connection) = connection {
                // Its objects refer to it, so it would outlive a mere drop, and keep the name.
                let _ = connection.close().await;
            }
            if joined || !away {
                let cause = cause.map_or("it has closed the connection".into(), |error| error.to_string());
                let message = format!(
                    "not on the bus \"{}\": {cause}; the panels run on, and it is joined when it comes",
                    self.bus
                );
                self.log.say(Kind::BUS_LOST, &message);
                Daemon::announce_ready();
            }
            (pause, away) = (if joined { FIRST_PAUSE } else { (pause * 2).min(LAST_PAUSE) }, true);
            sleep(pause).await;
        }
    }

    /// Returns when the connection ends.
    async fn serve(&mut self, connection: &Connection, was_away: bool, joined: &mut bool) -> zbus::Result<()> {
        connection.object_server().at(ROOT, ObjectManager).await?;
        let (mut served, mut objects) = (Vec::<Handle>::new(), FuturesUnordered::new());
        loop {
            let panels = self.panels.borrow_and_update().clone().unwrap_or_default();
            // A panel that replaces one of its name waits until that one is off the bus.
            for panel in panels.into_iter().filter(|panel| panel.status.has_changed().is_ok()) {
                if served.iter().all(|other| other.name != panel.name) {
                    let object = Object::serve(connection, &panel, self.simulated.as_deref()).await?;
                    served.push(panel.clone());
                    objects.push(async move { object.announce().await.map(|()| panel) });
                }
            }
            if !*joined {
                connection.request_name_with_flags(NAME, RequestNameFlags::DO_NOT_QUEUE).await?;
                *joined = true;
                Daemon::announce_ready();
                if was_away {
                    self.log.say(Kind::BUS_JOINED, &format!("on the bus \"{}\"", self.bus));
                }
            }
            tokio::select! {
                () = connection.closed() => return Ok(()),
                Ok(()) = self.panels.changed() => {}
                Some(ended) = objects.next() => {
                    let ended = ended?;
                    served.retain(|panel| panel.name != ended.name);
                }
            }
        }
    }
}
