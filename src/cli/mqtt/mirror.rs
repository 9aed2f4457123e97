//! The bus's side of the bridge: follows the daemon's panels, and says what the broker should retain.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::time::Duration;

use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep_until};

use super::entities::Topics;
use super::orders::Orders;
use super::session::Retained;
use crate::cli::client::{Event, PANEL_INTERFACE, Panel, follow};
use crate::cli::{Failure, Globals, say};
use crate::control::State;
use crate::control::roster::STOPPING;

/// Our choice: by then the other panels have said whether the daemon is stopping.
const KEEP_GONE_FOR: Duration = Duration::from_secs(1);

/// A daemon that stops drops its panels one by one, as a reload does. Home Assistant forgets an entity that is removed,
/// so a panel that has gone is kept until the daemon is seen to stay.
#[derive(Default)]
struct Panels {
    is_online: bool,
    present: Vec<Panel>,
    gone: Vec<Panel>,
    keep_until: Option<Instant>,
}

pub async fn keep_up(
    globals: &Globals,
    topics: &Topics,
    retain: watch::Sender<Retained>,
    orders: &RefCell<BTreeMap<String, Orders>>,
) -> Result<Infallible, Failure> {
    let (tell, mut told) = mpsc::unbounded_channel();
    let mut following = std::pin::pin!(follow(globals, |event| tell.send(event).or(Err(Failure::Status(0)))));
    let mut panels = Panels::default();
    let is_wanted = |panel: &&Panel| globals.selects(&panel.name);
    loop {
        tokio::select! {
            Err(failure) = &mut following => return Err(failure),
            () = sleep_until(panels.keep_until.unwrap_or_else(Instant::now)), if panels.keep_until.is_some() => {
                panels.keep_until = None;
            }
            Some(event) = told.recv() => match event {
                Event::Panels(all) => {
                    orders.replace(all.iter().filter(is_wanted).map(|it| (it.name.clone(), Orders::to(it.clone()))).collect());
                    panels.list(all);
                }
                Event::Absent(why) => {
                    say(&format!("{why}; waiting for it"));
                    orders.take();
                    panels.is_online = false;
                }
                Event::Changed { panel, interface, property, value } => {
                    if let Some(panel) = panels.present.iter_mut().find(|it| it.name == panel) {
                        panel.update(interface, property, value);
                    }
                }
                Event::Fault { .. } => {}
            },
        }
        // The properties of one change come as an event each.
        if told.is_empty() {
            panels.forget();
            let shown = panels.present.iter().chain(&panels.gone).filter(is_wanted);
            let messages = shown.flat_map(|panel| topics.retained(panel)).collect();
            retain.send_replace(Retained { is_online: panels.is_online, messages });
        }
    }
}

impl Panels {
    fn list(&mut self, all: Vec<Panel>) {
        self.gone.append(&mut self.present);
        self.gone.retain(|old| all.iter().all(|new| new.name != old.name));
        (self.is_online, self.present, self.keep_until) = (true, all, Some(Instant::now() + KEEP_GONE_FOR));
    }

    fn forget(&mut self) {
        let stays = |panel: &Panel| {
            let [state, reason] = ["State", "Reason"].map(|name| panel.listed(PANEL_INTERFACE, name));
            // A panel with a fault gives that as its reason, even while the daemon stops.
            *reason != STOPPING && *state != State::Fault.name()
        };
        if self.is_online && self.keep_until.is_none() && self.present.iter().any(stays) {
            self.gone.clear();
        }
    }
}
