//! `panelctl content`: looks at what each panel's planes scan out, and tells the daemon. It decides nothing.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io;
use std::time::Duration;

use rustix::io::Errno;
use rustix::time::{ClockId, clock_gettime};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::client::{Event, Panel, follow, in_time};
use super::{Failure, Globals, Outcome, say};
use crate::board::linux::Planes;
use crate::bus::content::{ContentProxy, INTERFACE};
use crate::picture::scanout::Survey;

/// Our choices. A look reads for 1/`LOOK_SHARE` of the interval in processor time; unmapping and the bus add to that.
const LOOK_SHARE: u32 = 500;
/// A look that still takes more than 1/`MOST_SHARE` of the interval lengthens it, by up to `SLOWEST` times.
const MOST_SHARE: u32 = 250;
const SLOWEST: u32 = 4;

#[derive(clap::Args)]
pub struct Args {}

struct Watched {
    panel: Panel,
    survey: Survey,
    due: Instant,
}

/// The open cards, by path.
#[derive(Default)]
struct Cards(BTreeMap<String, Planes>);

pub async fn run(globals: &Globals, _args: Args) -> Outcome {
    Planes::may_be_read().map_err(Failure::Failed)?;
    let (tell, mut told) = mpsc::unbounded_channel();
    let mut following = std::pin::pin!(follow(globals, |event| tell.send(event).or(Err(Failure::Status(0)))));
    let (mut watched, mut cards) = (Vec::<Watched>::new(), Cards::default());
    loop {
        let next = watched.iter_mut().filter(|it| it.interval().is_some()).min_by_key(|it| it.due);
        let due = next.as_ref().map_or_else(Instant::now, |next| next.due);
        tokio::select! {
            biased;
            Err(failure) = &mut following => return Err(failure),
            Some(event) = told.recv() => match event {
                Event::Panels(panels) => {
                    watched = panels.into_iter().filter(|it| globals.selects(&it.name)).map(Watched::new).collect();
                    // Now, while the daemon is likely to be master, rather than just as a player starts.
                    watched.iter().for_each(|it| drop(cards.open(text(&it.panel, "Card"))));
                    say("watching each panel that has [panel.NAME.content], while it shows a player's picture");
                }
                Event::Absent(why) => {
                    watched.clear();
                    say(&format!("{why}; waiting for it"));
                }
                Event::Changed { panel, interface, property, value } if interface == INTERFACE => {
                    if let Some(it) = watched.iter_mut().find(|it| it.panel.name == panel) {
                        it.panel.update(interface, property, value);
                    }
                }
                _ => {}
            },
            () = sleep_until(due), if next.is_some() => if let Some(next) = next {
                // The stream of signals must be read meanwhile, or the answer can't get past it.
                tokio::select! {
                    Err(failure) = &mut following => return Err(failure),
                    looked = next.look(&mut cards) => looked?,
                }
            },
        }
    }
}

/// A property of `Content1`.
pub fn text<'a>(panel: &'a Panel, property: &str) -> &'a str {
    panel.listed(INTERFACE, property).as_str().unwrap_or_default()
}

impl Watched {
    fn new(panel: Panel) -> Self {
        Self { panel, survey: Survey::default(), due: Instant::now() }
    }

    fn interval(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.panel.listed(INTERFACE, "IntervalSeconds").as_f64()?).ok()
    }

    async fn look(&mut self, cards: &mut Cards) -> Outcome {
        let (interval, began, card) =
            (self.interval().unwrap_or_default(), processor_time(), text(&self.panel, "Card"));
        let frame = cards.open(card).and_then(|planes| planes.read(text(&self.panel, "Connector")));
        let seen = frame.map(|frame| self.survey.look(&frame, || processor_time() - began < interval / LOOK_SHARE));
        if seen.as_ref().is_err_and(|error| Errno::from_io_error(error) == Some(Errno::NODEV)) {
            cards.0.remove(card);
        }
        let daemon = self.panel.interface::<ContentProxy>().await?;
        let answer = match seen {
            Ok((changed, black)) => in_time("paneld", daemon.report(changed, black)).await,
            Err(error) => in_time("paneld", daemon.report_unreadable(&error.to_string())).await,
        };
        let pause = ((processor_time() - began) * MOST_SHARE).clamp(interval, interval * SLOWEST);
        // Looks at an even pace would miss a thing that blinks in step with them.
        self.due = Instant::now() + pause.mul_f64(0.9 + f64::from(processor_time().subsec_micros() % 100) / 500.0);
        match answer.map(|answer| answer.map_err(zbus::fdo::Error::from)) {
            Ok(Err(denial @ zbus::fdo::Error::AccessDenied(_))) => Err(denial.into()),
            // A daemon that has gone is heard of anyway, and one that misses reports says so.
            _ => Ok(()),
        }
    }
}

impl Cards {
    fn open(&mut self, path: &str) -> io::Result<&Planes> {
        Ok(match self.0.entry(path.into()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Planes::open(path)?),
        })
    }
}

fn processor_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}
