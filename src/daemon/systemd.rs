//! What the daemon tells systemd, and the descriptor store that lets a panel outlive the process.
//! Outside systemd nothing is told, and the store lasts as long as the process.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::Mutex;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, timerfd_create, timerfd_settime};
use sd_notify::NotifyState;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::net::unix::pipe;

use super::parcel;
use crate::board::{Store, has_kcmp, inherited, lock};

pub fn is_present() -> bool {
    std::env::var_os("NOTIFY_SOCKET").is_some()
}

/// A service manager that doesn't listen is no reason to stop driving a panel.
pub fn notify(state: &[NotifyState]) {
    let _ = sd_notify::notify(state);
}

/// The times to feed systemd's watchdog. It is a timer of the kernel's, since tokio's wakes three times on its way to
/// a distant deadline.
pub struct Watchdog {
    /// A timer reads like a pipe, and only as one does tokio take it without unsafe code.
    timer: pipe::Receiver,
    period: Duration,
}

impl Watchdog {
    pub fn start() -> Option<Self> {
        // Half the time-out is what sd_watchdog_enabled(3) asks for.
        let period = sd_notify::watchdog_enabled()? / 2;
        let timer = timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC | TimerfdFlags::NONBLOCK).ok()?;
        let every = Timespec::try_from(period).ok()?;
        timerfd_settime(&timer, TimerfdTimerFlags::empty(), &Itimerspec { it_interval: every, it_value: every })
            .ok()?;
        Some(Self { timer: pipe::Receiver::from_owned_fd_unchecked(timer).ok()?, period })
    }

    /// Returns the period when one has passed.
    pub async fn due(&self) -> Option<Duration> {
        while self.timer.try_read(&mut [0; 8]).is_err() {
            self.timer.readable().await.ok()?;
        }
        Some(self.period)
    }
}

pub struct DescriptorStore(Mutex<BTreeMap<String, OwnedFd>>);

impl DescriptorStore {
    pub fn inherit() -> Self {
        Self(Mutex::new(inherited().into_iter().map(|(name, stored)| (name, parcel::unpack(stored))).collect()))
    }

    pub fn names(&self) -> Vec<String> {
        lock(&self.0).keys().cloned().collect()
    }

    pub fn forget_all(&self, prefix: &str) {
        self.names().iter().filter(|name| name.starts_with(prefix)).for_each(|name| self.forget(name));
    }
}

impl Store for DescriptorStore {
    fn take(&self, name: &str) -> Option<OwnedFd> {
        lock(&self.0).get(name)?.try_clone().ok()
    }

    fn keep(&self, name: &str, descriptor: BorrowedFd<'_>) {
        lock(&self.0).extend(descriptor.try_clone_to_owned().map(|copy| (name.into(), copy)));
        let state = [NotifyState::FdStore, NotifyState::FdName(name), NotifyState::Custom("FDPOLL=0")];
        let parcel = (is_present() && !has_kcmp(descriptor)).then(|| parcel::pack(descriptor).ok()).flatten();
        let _ = sd_notify::notify_with_fds(&state, &[parcel.as_ref().map_or(descriptor, AsFd::as_fd)]);
    }

    /// Waits until systemd has closed its copy, since a line is busy until then.
    fn forget(&self, name: &str) {
        lock(&self.0).remove(name);
        notify(&[NotifyState::FdStoreRemove, NotifyState::FdName(name)]);
        let Ok((heard, barrier)) = std::io::pipe() else { return };
        let _ = sd_notify::notify_with_fds(&[NotifyState::Custom("BARRIER=1")], &[barrier.as_fd()]);
        drop(barrier);
        let _ = poll(&mut [PollFd::new(&heard, PollFlags::HUP)], Some(&Timespec { tv_sec: 2, tv_nsec: 0 }));
    }
}

/// A note to the next process, in memory: it costs no flash, and no disk can stall it. A later release reads it too.
pub struct Memo {
    file: Option<File>,
}

impl Memo {
    pub fn open(store: &DescriptorStore, name: &str) -> Self {
        let create = || {
            let file = memfd_create(name, MemfdFlags::CLOEXEC).ok()?;
            store.keep(name, file.as_fd());
            Some(file)
        };
        let file = if is_present() { store.take(name).or_else(create) } else { None };
        Self { file: file.map(File::from) }
    }

    pub fn read<T: DeserializeOwned>(&self) -> Option<T> {
        let file = self.file.as_ref()?;
        let mut bytes = vec![0; usize::try_from(file.metadata().ok()?.len()).ok()?];
        file.read_exact_at(&mut bytes, 0).ok()?;
        serde_json::Deserializer::from_slice(&bytes).into_iter().next()?.ok()
    }

    /// One write, so that a crash leaves the old note or the new. The tail of a longer old one is never read.
    pub fn write(&self, value: &impl Serialize) {
        if let Some(file) = &self.file
            && let Ok(bytes) = serde_json::to_vec(value)
        {
            let _ = file.write_all_at(&bytes, 0);
        }
    }
}
