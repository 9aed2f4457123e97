//! Notices when another program changes or stops a connector's signal.
//!
//! The kernel delivers a CRTC's pending vblank events early when it shuts the CRTC down, as every mode-set does. So an
//! event that is months away wakes us at just that moment, and never else. Only where there is no vblank to wait for,
//! because the signal is off or the driver has none, and another program could be master, is the connector polled.
//!
//! After each change, events for the next few vblanks measure the frame rate. They are asked for together, so that a
//! slow watcher misses none.

use std::io;
use std::mem::offset_of;
use std::sync::Mutex;
use std::time::Duration;

use drm::control::{Device as _, connector, crtc};
use drm::{Device as _, VblankWaitFlags, VblankWaitTarget};
use drm_ffi::drm_event_vblank;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{read, retry_on_intr};

use super::frames::{Frames, INTERVALS};
use super::master::Card;
use super::node::{Node, Scanout, retry};
use crate::board::linux::watcher::Bell;
use crate::board::{Event, Events, FrameRate, lock};
use crate::profile::Mode;

/// Half a year at 60 Hz, and well inside the kernel's 32-bit count.
const FAR_OFF: u32 = 1 << 30;

/// Our choices: polling starts quickly, since a mode-set may only be under way, and slows to a pace that costs nothing.
const FIRST_POLL: Duration = Duration::from_millis(2);
const SLOWEST_POLL: Duration = Duration::from_millis(500);

pub struct Watched {
    /// This process's own descriptor, so that its pending events end with it.
    node: Node,
    pub connector: connector::Handle,
    state: Mutex<State>,
}

struct State {
    /// The signal as last told.
    told: Option<Mode>,
    /// An interruption was told, but not yet what came of it.
    interrupted: bool,
    /// The CRTC that has our event, and the frame that it is due at.
    armed: Option<(crtc::Handle, u32)>,
    pause: Duration,
    /// Counts the signal's changes. An event for the next vblank carries the count, so a stale one is known.
    epoch: usize,
    frames: Frames,
    /// How many such events have been asked for since the change, and how many are pending.
    asked: usize,
    pending: usize,
}

impl State {
    fn changed(&mut self, signal: Option<Mode>) {
        (self.told, self.interrupted) = (signal, false);
        (self.epoch, self.frames) = (self.epoch.wrapping_add(1).max(1), Frames::default());
        (self.asked, self.pending) = (0, 0);
    }
}

/// Our choice: enough for a signal at a third of its mode's rate, and a bound for a driver that gives no timestamps.
const MOST_EVENTS: usize = 4 * INTERVALS;

/// What `user_data` holds in the event that is far off.
const NO_EPOCH: usize = 0;

impl Watched {
    pub fn new(node: Node, connector: connector::Handle) -> io::Result<Self> {
        let told = node.scanout(connector)?.as_ref().map(Scanout::mode);
        let (frames, pause) = (Frames::default(), FIRST_POLL);
        let state = State { told, interrupted: false, armed: None, pause, epoch: 1, frames, asked: 0, pending: 0 };
        Ok(Self { node, connector, state: Mutex::new(state) })
    }

    pub fn signal(&self) -> io::Result<Option<Mode>> {
        Ok(self.node.scanout(self.connector)?.as_ref().map(Scanout::mode))
    }

    /// Makes a change of our own, which is not reported, and returns the signal as read back.
    pub fn unreported(&self, change: impl FnOnce() -> io::Result<()>) -> io::Result<Option<Mode>> {
        let mut state = lock(&self.state);
        change()?;
        self.take_events(&mut state)?;
        state.changed(self.signal()?);
        Ok(state.told)
    }

    pub fn report(&self, bell: &Bell, card: &Card, events: &Events) -> io::Result<()> {
        loop {
            let timeout = self.look(card.settle()?, events)?;
            if !bell.wait(&mut vec![PollFd::new(&self.node, PollFlags::IN)], timeout)? {
                return Ok(());
            }
        }
    }

    /// Tells what has changed. Returns when to look again, if no event will say so.
    fn look(&self, we_are_master: bool, events: &Events) -> io::Result<Option<Duration>> {
        let state = &mut *lock(&self.state);
        // This goes first, since reading the mode waits for the end of the other program's mode-set.
        let (cut_short, rate) = self.take_events(state)?;
        if cut_short {
            state.interrupted = true;
            events(Event::Interrupted);
        }
        let mut scanout = self.node.scanout(self.connector)?;
        let is_armed = |state: &State, it: Scanout| state.armed.is_some_and(|(crtc, _)| crtc == it.crtc);
        if let Some(running) = scanout.filter(|it| !is_armed(state, *it))
            && let Ok(due) = self.ask_for_event(running.crtc, FAR_OFF, NO_EPOCH)
        {
            // The mode may have changed between the reading and the arming.
            (state.armed, scanout) = (Some((running.crtc, due)), self.node.scanout(self.connector)?);
        }
        let (signal, covered) = (scanout.as_ref().map(Scanout::mode), scanout.is_some_and(|it| is_armed(state, it)));
        // A commit that doesn't block shows its mode before the signal is back; only a vblank proves that.
        let under_way = state.interrupted && signal.is_some() && !covered && state.pause < SLOWEST_POLL;
        if !under_way && (state.interrupted || state.told != signal) {
            state.changed(signal);
            events(Event::Signal(signal));
        } else if let (Some(mode), Some(rate)) = (signal, rate) {
            events(Event::Measured(mode, rate));
        }
        let needs_more = state.pending == 0 && state.asked < MOST_EVENTS && !state.frames.is_complete();
        if let Some(running) = scanout.filter(|_| covered && needs_more) {
            let ask = |ahead: &u32| self.ask_for_event(running.crtc, *ahead, state.epoch).is_ok();
            state.pending = (1..=INTERVALS as u32 + 2).take_while(ask).count();
            state.asked += state.pending;
        }
        let pause = state.pause;
        state.pause = (pause * 2).min(SLOWEST_POLL);
        Ok((under_way || !(covered || we_are_master)).then_some(pause))
    }

    /// Says whether the event that is far off has come early, and the rate if its measurement is complete now.
    fn take_events(&self, state: &mut State) -> io::Result<(bool, Option<FrameRate>)> {
        let (mut cut_short, mut rate) = (false, None);
        while retry_on_intr(|| poll(&mut [PollFd::new(&self.node, PollFlags::IN)], Some(&Timespec::default())))? > 0 {
            // The drm crate's reader panics on an event of a kernel before 4.12, which names no CRTC.
            let mut event = [0; size_of::<drm_event_vblank>()];
            retry_on_intr(|| read(&self.node, &mut event))?;
            let word = |offset: usize| u32::from_ne_bytes(std::array::from_fn(|byte| event[offset + byte]));
            let epoch =
                u64::from_ne_bytes(std::array::from_fn(|byte| event[offset_of!(drm_event_vblank, user_data) + byte]));
            if epoch == NO_EPOCH as u64 {
                state.pause = FIRST_POLL;
                let frame = word(offset_of!(drm_event_vblank, sequence));
                cut_short |= state.armed.take().is_some_and(|(_, due)| is_early(frame, due));
            } else if epoch == state.epoch as u64 {
                let seconds = Duration::from_secs(word(offset_of!(drm_event_vblank, tv_sec)).into());
                let vblank = seconds + Duration::from_micros(word(offset_of!(drm_event_vblank, tv_usec)).into());
                (rate, state.pending) = (rate.or(state.frames.add(vblank)), state.pending.saturating_sub(1));
            }
        }
        Ok((cut_short, rate.filter(|_| !cut_short)))
    }

    /// Returns the frame that it is due at.
    fn ask_for_event(&self, crtc: crtc::Handle, frames: u32, epoch: usize) -> io::Result<u32> {
        let crtcs = retry(|| self.node.resource_handles())?.crtcs;
        let index = crtcs.iter().position(|it| *it == crtc).ok_or(io::ErrorKind::NotFound)? as u32;
        let target = VblankWaitTarget::Relative(frames);
        Ok(retry(|| self.node.wait_vblank(target, VblankWaitFlags::EVENT, index, epoch))?.frame())
    }
}

/// The count of frames wraps round.
fn is_early(frame: u32, due: u32) -> bool {
    (1..=FAR_OFF).contains(&due.wrapping_sub(frame))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_that_simply_falls_due_is_no_interruption() {
        for armed_at in [7, u32::MAX - 7] {
            let due = armed_at.wrapping_add(FAR_OFF);
            assert!(is_early(armed_at, due) && is_early(due - 1, due));
            assert!(!is_early(due, due) && !is_early(due + 1, due));
        }
    }
}
