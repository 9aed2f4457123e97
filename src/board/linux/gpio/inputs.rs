//! A panel's inputs, and the thread that reports their edges and the loss of a chip.

use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::event::{PollFd, PollFlags};

use super::find::Found;
use super::handle::{Handle, Interrupt, POLL_EVERY, Use};
use crate::board::linux::refusal::Asked;
use crate::board::linux::watcher::{Bell, Watcher};
use crate::board::{Event, Events, Failed, Unopened, monotonic};
use crate::config::{Panel, Role};
use crate::sequence::Time;

/// The least time between two looks. Our choice: a quarter of the millisecond that a fault's reaction may take,
/// and it keeps a line that oscillates from taking a whole processor.
const PACE: Duration = Duration::from_micros(250);

/// Our choice: among millions of readings a day, a bus may spoil one.
const FAILED_POLLS: u32 = 3;

/// Before Linux 5.7 an interrupt's stamp is the wall clock's, which may by chance be near the monotonic one. So an
/// older stamp than this is not believed. Our choice: the millisecond that a fault's reaction may take.
const OLDEST_STAMP: Duration = Duration::from_millis(1);

pub struct Input {
    pub role: Role,
    pub polled: bool,
    handle: Handle,
    active_low: bool,
    title: String,
}

impl Input {
    pub fn request(panel: &Panel, line: &Found) -> Result<Self, Unopened> {
        let request = |purpose| Handle::request(line.chip, line.pin, purpose, line.wiring.bias);
        // Drivers refuse an interrupt with many different errors. Any other cause fails the second request too.
        let with_edges = request(Use::Edges);
        let polled = with_edges.is_err();
        let handle = with_edges.or_else(|_| request(Use::Polled)).map_err(|error| {
            let hint = "check that the pin is a free GPIO that can be an input; a bias needs Linux 5.5";
            Asked::at(panel, &line.wiring.place).unusable(format!("can't watch {line}: {error}"), hint)
        })?;
        Ok(Self { role: line.role, polled, handle, active_low: line.wiring.active_low, title: line.to_string() })
    }

    pub fn get(&self) -> Result<bool, Failed> {
        let level = self.handle.get().map_err(|error| Failed(format!("can't read {}: {error}", self.title)))?;
        Ok(level != self.active_low)
    }

    /// The line's level, and since when it has surely had it: since `edge`, if that explains it, or else since now.
    fn look(&self, edge: Option<Interrupt>) -> Result<Event, Failed> {
        let (high, now) = (self.get()?, monotonic());
        Ok(Event::Input(self.role, high, since(high != self.active_low, edge, now)))
    }
}

fn since(pin_is_high: bool, edge: Option<Interrupt>, now: Time) -> Time {
    let is_recent = |at: &Time| *at <= now && now - *at <= OLDEST_STAMP;
    edge.filter(|edge| edge.rising == pin_is_high).map(|edge| edge.at).filter(is_recent).unwrap_or(now)
}

pub fn watch(lines: &[Found], inputs: Arc<[Input]>, events: Events) -> io::Result<Watcher> {
    let mut chips: Vec<(String, File)> = Vec::new();
    for line in lines {
        if !chips.iter().any(|(identity, _)| *identity == line.chip.identity) {
            chips.push((line.chip.identity.clone(), line.chip.file.try_clone()?));
        }
    }
    Watcher::spawn("lines", Bell::new()?, move |bell| {
        if let Err(cause) = report(bell, &chips, &inputs, &events) {
            events(Event::Lost(cause));
        }
    })
}

fn report(bell: &Bell, chips: &[(String, File)], inputs: &[Input], events: &Events) -> Result<(), Failed> {
    let failed = |error: io::Error| Failed(format!("can't watch the GPIO lines: {error}"));
    // A chip is asked for nothing, since old kernels call it always readable; a hang-up is told unasked.
    let hang_ups = chips.iter().map(|(_, file)| PollFd::new(file, PollFlags::empty()));
    let (polled, wired): (Vec<_>, Vec<_>) = inputs.iter().partition(|input| input.polled);
    let mut watched: Vec<_> = wired.iter().map(|it| PollFd::new(&it.handle, PollFlags::IN)).chain(hang_ups).collect();
    for input in &wired {
        events(input.look(None)?);
    }
    let mut levels = vec![(None, 0); polled.len()];
    while bell.wait(&mut watched, (!polled.is_empty()).then_some(POLL_EVERY)).map_err(failed)? {
        let woken = Instant::now();
        let (edges, hang_ups) = watched.split_at(wired.len());
        if let Some(((chip, _), _)) = chips.iter().zip(hang_ups).find(|(_, it)| !it.revents().is_empty()) {
            return Err(Failed(format!("GPIO chip {chip:?} has vanished")));
        }
        for (input, _) in wired.iter().zip(edges).filter(|(_, it)| !it.revents().is_empty()) {
            events(input.look(input.handle.take_interrupts().map_err(failed)?)?);
        }
        for (input, (last, failures)) in polled.iter().zip(&mut levels) {
            let reading = input.get();
            *failures = if reading.is_ok() { 0 } else { *failures + 1 };
            match reading {
                Ok(high) if last.replace(high) != Some(high) => events(Event::Input(input.role, high, monotonic())),
                Err(cause) if *failures >= FAILED_POLLS => return Err(cause),
                _ => {}
            }
        }
        thread::sleep(PACE.saturating_sub(woken.elapsed()));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_counts_from_its_interrupt_only_if_that_is_recent_and_leads_to_it() {
        let since =
            |rising, at| since(true, Some(Interrupt { rising, at: Time::from_micros(at) }), Time::from_micros(5000));
        let counted = [since(true, 4950), since(false, 4950), since(true, 3999), since(true, 5001)];
        assert_eq!(counted.map(|time| time.as_micros()), [4950, 5000, 5000, 5000]);
    }
}
