//! Tells a panel when the wall clock is set, or the machine wakes from suspend.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use rustix::io::Errno;
use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create, timerfd_settime,
};

use crate::board::monotonic;
use crate::control::Event;
use crate::daemon::mailbox::spawn;
use crate::daemon::post::Post;
use crate::sequence::Time;

/// How often the clock is looked at where the kernel won't tell of its steps.
const POLL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub enum ClockWatch {
    #[default]
    Unwanted,
    /// A timer that never comes due, and that the kernel cancels at each step of the clock: see timerfd_create(2).
    Timer(Arc<OwnedFd>),
    Polling,
}

impl ClockWatch {
    pub fn new(wanted: bool, post: &Post) -> Self {
        if wanted { start(post.clone()).map_or(Self::Polling, Self::Timer) } else { Self::Unwanted }
    }

    pub fn next_look(&self) -> Option<Time> {
        matches!(self, Self::Polling).then(|| monotonic() + POLL)
    }
}

fn start(post: Post) -> Result<Arc<OwnedFd>, Errno> {
    let timer = Arc::new(timerfd_create(TimerfdClockId::Realtime, TimerfdFlags::CLOEXEC)?);
    let flags = TimerfdTimerFlags::ABSTIME | TimerfdTimerFlags::CANCEL_ON_SET;
    // An old 32-bit kernel counts only until 2038.
    set(&timer, flags, i64::MAX).or_else(|_| set(&timer, flags, i32::MAX.into()))?;
    let watched = timer.clone();
    spawn("clock", move || {
        while rustix::io::retry_on_intr(|| rustix::io::read(&watched, &mut [0; 8])) == Err(Errno::CANCELED) {
            post.tell(Event::ClockSet);
        }
    });
    Ok(timer)
}

fn set(timer: &OwnedFd, flags: TimerfdTimerFlags, tv_sec: i64) -> Result<(), Errno> {
    let once = Itimerspec { it_interval: Timespec::default(), it_value: Timespec { tv_sec, tv_nsec: 0 } };
    timerfd_settime(timer, flags, &once).map(drop)
}

/// A time that is long past makes the timer due, which ends the thread.
impl Drop for ClockWatch {
    fn drop(&mut self) {
        if let Self::Timer(timer) = self {
            let _ = set(timer, TimerfdTimerFlags::ABSTIME, 1);
        }
    }
}
