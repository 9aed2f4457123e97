//! What the process asks of the kernel for itself: a clock, a priority, another's framebuffer, and the descriptors
//! that it was started with.
//! This is the crate's only unsafe code.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::ioctl::{Opcode, Setter, ioctl, opcode};
use rustix::time::{ClockId, clock_gettime};

use crate::control::Now;

/// Our choice: above every ordinary process, and below the kernel's interrupt threads, which run at 50.
const PRIORITY: i32 = 10;

/// Lets the calling thread run ahead of ordinary ones, where `RLIMIT_RTPRIO` or a capability allows it.
/// Threads that it starts are ordinary.
pub fn urgent() {
    let _ = schedule(libc::SCHED_FIFO, PRIORITY);
}

/// Tries what `urgent` does, on an ordinary thread.
pub fn may_be_urgent() -> io::Result<()> {
    schedule(libc::SCHED_FIFO, PRIORITY).and(schedule(libc::SCHED_OTHER, 0))
}

/// Runs a call that a rule's time depends on ahead of ordinary threads, but behind urgent ones.
pub fn promptly<T>(call: impl FnOnce() -> T) -> T {
    let _ = schedule(libc::SCHED_FIFO, PRIORITY - 1);
    let result = call();
    let _ = schedule(libc::SCHED_OTHER, 0);
    result
}

fn schedule(policy: i32, priority: i32) -> io::Result<()> {
    // SAFETY: `sched_param` holds only integers, for which zero is valid.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = priority;
    // SAFETY: the kernel only reads `parameters`, which outlives the call. A refusal leaves the thread as it was.
    let status =
        unsafe { libc::syscall(libc::SYS_sched_setscheduler, 0, policy | libc::SCHED_RESET_ON_FORK, &parameters) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Whether the kernel has kcmp(2), which tells two descriptors of one inode apart. Any open descriptor will do.
pub fn has_kcmp(descriptor: BorrowedFd<'_>) -> bool {
    const KCMP_FILE: i32 = 0;
    let (pid, number) = (std::process::id(), descriptor.as_raw_fd() as libc::c_ulong);
    // SAFETY: every argument is an integer, and the call changes nothing.
    unsafe { libc::syscall(libc::SYS_kcmp, pid, pid, KCMP_FILE, number, number) == 0 }
}

/// The time since boot, which no change of the date moves.
pub fn monotonic() -> Duration {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

/// Only a board can say whether the clock is synchronised.
pub fn now() -> Now {
    Now { time: monotonic(), date: jiff::Timestamp::now(), synchronised: false }
}

/// Whether NTP, PTP or the like keeps the wall clock right, as `timedatectl` judges it: see adjtimex(2).
pub fn is_synchronised() -> bool {
    /// In microseconds: the error that the kernel states for a clock that nothing steers.
    const UNSTEERED: i64 = 16_000_000;
    // SAFETY: `timex` holds only integers, for which zero is valid.
    let mut state: libc::timex = unsafe { std::mem::zeroed() };
    // SAFETY: with no mode set the kernel changes nothing, and only fills `state` in.
    unsafe { libc::adjtimex(&mut state) >= 0 && (state.maxerror as i128) < UNSTEERED.into() }
}

/// The descriptors that systemd passed to this process, by name. Only the first call gets them.
pub fn inherited() -> Vec<(String, OwnedFd)> {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    if TAKEN.swap(true, Ordering::Relaxed) {
        return Vec::new();
    }
    let passed = sd_notify::listen_fds_with_names().into_iter().flatten();
    // SAFETY: these were open when the process began, nothing else knows their numbers, and this line runs once.
    passed.map(|(raw, name)| (name, unsafe { OwnedFd::from_raw_fd(raw) })).collect()
}

/// Maps a framebuffer's memory for reading.
pub fn map(descriptor: BorrowedFd<'_>, offset: u64, length: usize) -> io::Result<memmap2::Mmap> {
    // SAFETY: a graphics buffer never shrinks. Its owner may draw meanwhile, but its bytes are only ever copied, so that
    // makes a torn picture at worst.
    unsafe { memmap2::MmapOptions::new().offset(offset).len(length).map(descriptor.as_raw_fd()) }
}

/// Begins or ends the processor's reading of a dma-buf, so that its caches hold what a GPU or a decoder wrote.
pub fn sync_for_reading(buffer: BorrowedFd<'_>, is_end: bool) -> io::Result<()> {
    // From linux/dma-buf.h.
    const SYNC: Opcode = opcode::write::<u64>(b'b', 0);
    const READ: u64 = 1;
    const END: u64 = 4;
    // SAFETY: DMA_BUF_IOCTL_SYNC only reads one 64-bit word of flags.
    Ok(unsafe { ioctl(buffer, Setter::<SYNC, u64>::new(if is_end { READ | END } else { READ })) }?)
}
