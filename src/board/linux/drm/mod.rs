//! A panel's connector on a DRM card.
//!
//! Three descriptors share the work. The anchor owns the framebuffers and outlives the process, which keeps the
//! picture up and the console away. The watcher's reads the signal. The master exists only while it is wanted.

mod buffers;
pub mod find;
mod frames;
mod hdmi;
mod master;
mod node;
pub mod planes;
mod route;
mod watch;

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;

use drm::Device as _;
use drm::buffer::DrmFourcc;
use drm::control::{self, Device as _, connector, framebuffer};

use super::refusal::Asked;
use super::watcher::{Bell, Watcher};
use super::{stored_name, sysfs};
use crate::board::{Canvas, Claim, Event, Events, Failed, Grant, Screen, Store, Unopened, monotonic};
use crate::config::Panel;
use crate::profile::Mode;
use crate::sequence::Time;
use buffers::Buffers;
pub use master::Cards;
use node::{Node, retry};
use route::Route;
use watch::Watched;

pub struct Display {
    /// Such as `LVDS-1 of /dev/dri/card0`.
    title: String,
    listed: find::Card,
    card: Arc<master::Card>,
    watched: Arc<Watched>,
    watcher: Option<Watcher>,
    bell: Arc<Bell>,
    mode: control::Mode,
    /// The panel's bits a colour.
    bits: u8,
    buffers: Buffers,
    /// Both stand only while `Claim::Need` is granted, when no other program can change the card.
    master: Option<Arc<Node>>,
    ready: Option<Ready>,
    store: Arc<dyn Store>,
    stored_as: String,
    /// A probe may make a signal blink, so it waits until there is none, or one is about to be set.
    probed: bool,
    /// The connector has been found unplugged, so what is on it may have power only after VDD.
    follows_vdd: bool,
    /// Tells if the connector's EDID doesn't allow the mode.
    judge_edid: Box<dyn Fn() + Send>,
    /// Set once open, so that a failed opening leaves a stored anchor where it is.
    owns_anchor: bool,
}

/// Our assumption: no driver sets a mode in less, as it waits for a vblank or a PLL. If one does, t3 is short by at most this.
const NO_MODE_SET_FITS: Time = Time::from_micros(250);

/// A start that has passed its test.
struct Ready {
    route: Route,
    black: framebuffer::Handle,
    bits: u8,
}

impl Display {
    pub fn open(panel: &Panel, cards: &Cards, store: &Arc<dyn Store>, events: Events) -> Result<Self, Unopened> {
        let asked = Asked::at(panel, &panel.drm.place);
        let (listed, index) = find::find(asked, &panel.drm)?;
        let (path, name) = (listed.path.clone(), listed.connectors[index].name.clone());
        let title = format!("{name} of {}", path.display());
        let unopened = |error: io::Error| asked.unopened(&path, &error);
        let refused = |cause: &dyn std::fmt::Display| {
            let what = format!("{title} refuses the mode {} at {} kHz: {cause}", panel.mode, panel.mode.clock_khz);
            asked.unusable(what, "check the display controller's limits, and its memory; `refresh` can lower the rate")
        };
        let mode = node::kernel_mode(&panel.mode).ok_or_else(|| refused(&"it is too large"))?;

        let stored_as = stored_name(panel, &format!("drm.{}", sysfs::file_name(&path)));
        let stored = store.take(&stored_as).map(|anchor| Node::from(File::from(anchor)));
        let stored = stored.filter(|anchor| anchor.get_driver().inspect_err(|_| store.forget(&stored_as)).is_ok());
        let adopted = stored.is_some();
        let card = cards.get(&path);
        let bystanders = |_: &Node| Ok((stored.map_or_else(|| bystander(&path), Ok)?, bystander(&path)?));
        let (anchor, node) = card.visit(bystanders).map_err(unopened)?;

        let connector = connector_named(&node, &name).map_err(unopened)?;
        let watched = Arc::new(Watched::new(node, connector).map_err(unopened)?);
        let bell = Bell::new().map_err(unopened)?;
        card.join(connector, &panel.name, bell.clone()).map_err(|other| {
            if other == panel.name {
                return asked.absent(format!("{title} has not answered its last call"), "see the kernel's log");
            }
            asked.unusable(format!("{title} belongs to panel {other:?}"), "each panel needs a connector of its own")
        })?;
        let (own_panel, plug, tell) = (panel.clone(), listed.connectors[index].clone(), events.clone());
        let judge_edid = move || {
            let limit = plug.unscrambled(Asked::at(&own_panel, &own_panel.drm.place), &own_panel.mode);
            limit.into_iter().for_each(|limit| tell(Event::Limit(limit)));
        };
        let mut display = Self {
            title: title.clone(),
            listed,
            card: card.clone(),
            watched: watched.clone(),
            watcher: None,
            bell: bell.clone(),
            mode,
            bits: panel.profile.picture.bits,
            buffers: Buffers::new(anchor, (panel.mode.horizontal.active, panel.mode.vertical.active)),
            master: None,
            ready: None,
            store: store.clone(),
            stored_as,
            probed: false,
            follows_vdd: false,
            judge_edid: Box::new(judge_edid),
            owns_anchor: false,
        };
        // After a restart the mode has been tried, and a player may be just about to take the card.
        if !adopted {
            let master = card.claim(connector, Claim::Need).map_err(unopened)?;
            master.map(|master| display.try_start(&master)).transpose().map_err(|error| refused(&error))?;
            display.ready = None;
            card.claim(connector, Claim::Yield).map_err(unopened)?;
        }
        let watch = move |bell: &Bell| {
            if let Err(error) = watched.report(bell, &card, &events) {
                events(Event::Lost(Failed(format!("can't watch {title}: {error}"))));
            }
        };
        display.watcher = Some(Watcher::spawn("signal", bell, watch).map_err(unopened)?);
        if !adopted {
            store.keep(&display.stored_as, display.buffers.anchor.as_fd());
        }
        display.owns_anchor = true;
        Ok(display)
    }

    fn probe(&mut self, master: &Node) -> io::Result<()> {
        master.probe(self.watched.connector)?;
        (self.probed, self.ready) = (true, None);
        (self.judge_edid)();
        Ok(())
    }

    /// Some drivers refuse a fast mode until they have read an EDID, so with nothing plugged in a refusal is not final.
    fn try_start(&mut self, master: &Node) -> io::Result<()> {
        if !self.probed && self.watched.signal()?.is_none() {
            self.probe(master)?;
        }
        let unplugged = master.connector(self.watched.connector)?.unplugged;
        self.follows_vdd |= unplugged;
        self.ready(master).map(drop).or_else(|error| if unplugged { Ok(()) } else { Err(error) })
    }

    /// Does all that a start can do beforehand: black at the most bits that pass a test commit, on a CRTC that takes it.
    fn prepare(&mut self, master: &Node) -> io::Result<Ready> {
        let connector = self.watched.connector;
        let ready = self.card.choose(connector, route::free_crtcs(master, connector)?, |crtc| {
            let route = Route::new(master, connector, crtc, self.mode)?;
            let deep = self.bits >= 10 && route.takes_ten_bits();
            let mut test = |format, bits| {
                let black = self.buffers.black(format)?;
                route.test(master, black, bits).map(|()| (black, bits))
            };
            let ten = deep.then(|| test(DrmFourcc::Xrgb2101010, self.bits).ok()).flatten();
            let (black, bits) = ten.map_or_else(|| test(DrmFourcc::Xrgb8888, self.bits.min(8)), Ok)?;
            Ok(Ready { route, black, bits })
        })?;
        self.sweep(master)?;
        Ok(ready)
    }

    fn ready(&mut self, master: &Node) -> io::Result<&Ready> {
        let ready = self.ready.take().map_or_else(|| self.prepare(master), Ok)?;
        Ok(self.ready.insert(ready))
    }

    fn sweep(&mut self, master: &Node) -> io::Result<()> {
        let crtc = master.crtc_of(self.watched.connector)?;
        let crtc = crtc.map(|crtc| retry(|| master.get_crtc(crtc))).transpose()?;
        self.buffers.sweep(crtc.and_then(|crtc| crtc.framebuffer()))
    }

    /// Makes a change as master, and returns the signal as read back, and when it was.
    fn change(&mut self, change: impl FnOnce(&mut Self, &Node) -> io::Result<()>) -> io::Result<(Option<Mode>, Time)> {
        let (master, watched) = (self.granted()?, self.watched.clone());
        let outcome = watched.unreported(|| change(self, &master)).map(|signal| (signal, monotonic()));
        self.bell.ring();
        outcome
    }

    fn granted(&self) -> io::Result<Arc<Node>> {
        self.master.clone().ok_or_else(|| io::Error::other("paneld is not the card's master"))
    }

    fn paint(&mut self, draw: Option<&dyn Fn(Canvas<'_>)>) -> io::Result<()> {
        let master = self.granted()?;
        let running = master.scanout(self.watched.connector)?.ok_or_else(|| io::Error::other("it has no signal"))?;
        let black = self.ready(&master)?.black;
        let buffer = draw.map_or(Ok(black), |draw| self.buffers.picture(draw))?;
        self.ready(&master)?.route.show(&master, buffer, running.mode)?;
        self.buffers.sweep(Some(buffer))
    }

    fn failed(&self, attempt: &str, cause: impl std::fmt::Display) -> Failed {
        Failed(format!("can't {attempt} {}: {cause}", self.title))
    }
}

/// A descriptor that is not master. It is opened while the card has one, unless that one has just left.
fn bystander(path: &Path) -> io::Result<Node> {
    let node = Node::open(path)?;
    if node.is_master() {
        node.release_master_lock()?;
    }
    Ok(node)
}

fn connector_named(node: &Node, name: &str) -> io::Result<connector::Handle> {
    for connector in retry(|| node.resource_handles())?.connectors {
        if node.connector(connector)?.name.eq_ignore_ascii_case(name) {
            return Ok(connector);
        }
    }
    Err(io::Error::other(format!("its connector {name} is gone")))
}

impl Screen for Display {
    fn card(&self) -> String {
        self.listed.path.display().to_string()
    }

    fn signal(&mut self) -> Result<Option<Mode>, Failed> {
        self.watched.signal().map_err(|error| self.failed("read the mode of", error))
    }

    fn claim(&mut self, claim: Claim) -> Result<Grant, Failed> {
        if claim != Claim::Need {
            (self.master, self.ready) = (None, None);
        }
        let master = self.card.claim(self.watched.connector, claim).map_err(|error| self.failed("claim", error))?;
        if claim != Claim::Need {
            return Ok(Grant::Granted);
        }
        let Some(master) = master else {
            let names: Vec<_> = self.listed.masters().iter().map(ToString::to_string).collect();
            return Ok(Grant::HeldBy(if names.is_empty() { "another program".into() } else { names.join(" or ") }));
        };
        self.master = Some(master.clone());
        match self.try_start(&master) {
            // A signal that runs must be stoppable, even where it couldn't be started again.
            Err(error) if self.signal()?.is_none() => Err(self.failed("prepare the mode of", error)),
            _ => Ok(Grant::Granted),
        }
    }

    fn start(&mut self) -> Result<(Option<Mode>, Time), Failed> {
        let mut made = Time::ZERO;
        let start = |display: &mut Self, master: &Node| {
            if !display.probed || display.follows_vdd {
                display.probe(master)?;
            }
            let ready = display.ready(master)?;
            ready.route.start(master, ready.black, ready.bits)?;
            made = monotonic();
            let black = ready.black;
            display.buffers.sweep(Some(black))
        };
        let (signal, read) = self.change(start).map_err(|error| self.failed("set the mode of", error))?;
        // The console may have set the same mode again before the reading, but not in so short a time.
        Ok((signal, if read - made < NO_MODE_SET_FITS { made } else { read }))
    }

    fn stop(&mut self, prepare: bool) -> Result<Option<Mode>, Failed> {
        let stop = |display: &mut Self, master: &Node| {
            route::stop(master, display.watched.connector)?;
            display.buffers.sweep(None)
        };
        let (signal, _) = self.change(stop).map_err(|error| self.failed("stop the signal of", error))?;
        if let Some(master) = self.master.clone().filter(|_| prepare && !self.probed) {
            // `start` tells of a failure.
            let _ = self.try_start(&master);
        }
        Ok(signal)
    }

    fn show(&mut self, draw: Option<&dyn Fn(Canvas<'_>)>) -> Result<(), Failed> {
        self.paint(draw).map_err(|error| self.failed("show a picture on", error))
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        (self.watcher, self.master) = (None, None);
        // While the connector is still ours, so that this can't be the anchor of the next to open it.
        if self.owns_anchor {
            self.store.forget(&self.stored_as);
        }
        self.card.leave(self.watched.connector);
    }
}
