//! Holds a sign's life against paneld's promises. It shares no code with the controller: it knows the site's figures,
//! and what it is told in `Seen`.

mod faults;
mod intent;
mod lease;
mod light;
mod pins;
mod service;
mod sleep;
mod warnings;

use super::seen::{Seen, Told, Upheaval};
use super::site::{Glass, MINUTE, Policy, Site};
use faults::Faults;
use intent::Intent;
use light::Light;
use pins::Pins;
use service::Service;
use warnings::Warnings;

/// The promise that is broken, in words.
pub type Verdict = Result<(), String>;

fn promise(kept: bool, broken: impl FnOnce() -> String) -> Verdict {
    if kept { Ok(()) } else { Err(broken()) }
}

/// One instant, on the simulation's own clock and on the sign's wall clock.
#[derive(Clone, Copy)]
pub struct When {
    pub time: u64,
    pub date: u64,
}

pub struct Judge {
    panels: Vec<Panel>,
    /// Each stagger that has been in force, and until when.
    staggers: Vec<(u64, u64)>,
    /// Each panel's last surge.
    surges: Vec<Option<u64>>,
}

struct Panel {
    known: Known,
    pins: Pins,
    intent: Intent,
    light: Light,
    faults: Faults,
    service: Service,
    warnings: Warnings,
}

/// What all the checks of a panel go by.
pub struct Known {
    glass: Glass,
    /// `None` while no process has the panel.
    policy: Option<Policy>,
    /// `None` until this process has said something.
    told: Option<Told>,
    /// Until when some call was slow or failed, or no process ran; and the same for the GPIO lines alone.
    hindered_until: u64,
    lines_hindered_until: u64,
}

impl Judge {
    pub fn new(site: &Site) -> Self {
        let panel = |glass: &Glass| Panel {
            known: Known { glass: glass.clone(), policy: None, told: None, hindered_until: 0, lines_hindered_until: 0 },
            pins: Pins::new(glass),
            intent: Intent::default(),
            light: Light::default(),
            faults: Faults::default(),
            service: Service::default(),
            warnings: Warnings::default(),
        };
        Self {
            panels: site.glasses.iter().map(panel).collect(),
            staggers: Vec::new(),
            surges: vec![None; site.glasses.len()],
        }
    }

    /// Checks what must not have gone on until now. It comes before whatever happens now.
    pub fn advance(&mut self, when: When) -> Verdict {
        for (index, panel) in self.panels.iter_mut().enumerate() {
            let Panel { known, pins, light, service, intent, warnings, .. } = panel;
            let verdict = pins.advance(when.time, known).and_then(|()| light.advance(when.time, known, pins));
            verdict
                .and_then(|()| service.advance(when.time, known, pins, intent))
                .and_then(|()| warnings.advance(when.time, known))
                .map_err(|it| format!("p{index}: {it}"))?;
        }
        Ok(())
    }

    pub fn see(&mut self, when: When, index: usize, seen: &Seen) -> Verdict {
        let Panel { known, pins, intent, light, faults, service, warnings } = &mut self.panels[index];
        let surged = pins.see(when.time, seen, known)?;
        intent.see(when, seen, known)?;
        light.see(when.time, seen, known, pins)?;
        faults.see(when.time, seen, known, pins)?;
        service.see(when.time, seen, known, pins, intent)?;
        warnings.see(when.time, seen, known)?;
        match seen {
            Seen::Configured(policy) => known.policy = Some(*policy.clone()),
            Seen::Ended | Seen::Parked => (known.policy, known.told) = (None, None),
            Seen::Told(told) => known.told = Some(*told.clone()),
            Seen::Hindered { lines_too, until } => {
                known.hindered_until = known.hindered_until.max(*until);
                known.lines_hindered_until = known.lines_hindered_until.max(if *lines_too { *until } else { 0 });
            }
            _ => {}
        }
        if surged { self.surge(when.time, index) } else { Ok(()) }
    }

    pub fn upheaval(&mut self, when: When, upheaval: Upheaval) {
        if let Upheaval::Stagger(gap) = upheaval {
            // A turn that was given under the old stagger may be used a while later.
            self.staggers.retain(|(_, until)| until.saturating_add(2 * MINUTE) > when.time);
            self.staggers.last_mut().into_iter().for_each(|(_, until)| *until = when.time);
            self.staggers.push((gap, u64::MAX));
        }
        for Panel { known, pins, intent, light, faults, service, .. } in &mut self.panels {
            match upheaval {
                Upheaval::Restart | Upheaval::MainsCut { .. } => (known.policy, known.told) = (None, None),
                Upheaval::Started => (known.hindered_until, known.lines_hindered_until) = (when.time, when.time),
                _ => {}
            }
            pins.upheaval(when.time, upheaval);
            intent.upheaval(upheaval);
            light.upheaval(upheaval);
            faults.upheaval(when.time, upheaval);
            service.upheaval(when.time, upheaval);
        }
    }

    fn surge(&mut self, now: u64, index: usize) -> Verdict {
        let in_force = self.staggers.iter().filter(|(_, until)| until.saturating_add(2 * MINUTE) > now);
        let gap = in_force.map(|(gap, _)| *gap).min().unwrap_or(0);
        self.surges[index] = Some(now);
        let others = self.surges.iter().enumerate().filter(|(other, _)| *other != index);
        match others.filter_map(|(other, at)| Some((other, now - (*at)?))).find(|(_, since)| *since < gap) {
            Some((other, since)) => {
                Err(format!("its backlight surges {since} µs after p{other}'s; the stagger is {gap} µs"))
            }
            None => Ok(()),
        }
    }
}
