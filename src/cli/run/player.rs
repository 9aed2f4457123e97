//! One run of a player, with every process that it starts.
//!
//! The player has a process group of its own, and has ended only when that group is empty: a child that a wrapper
//! script leaves behind holds the card just as well.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, Command, Stdio};
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions, WaitOptions};
use tokio::time::Instant;

/// Reads a group's id, and kills that group if its input then ends without another line: if panelctl dies first.
/// The kernel's own death signal would reach the player alone, not its children.
const GUARD: &str = r#"trap '' HUP INT TERM; read -r group || exit; read -r _ || kill -s KILL -- "-$group""#;

pub struct Player {
    /// The first process, and so the group.
    pid: Pid,
    guard: ChildStdin,
    /// The first process's, as a shell would give it.
    status: Option<u8>,
    ending: bool,
    kill_at: Option<Instant>,
}

impl Player {
    pub fn start(program: &OsString, args: &[OsString]) -> io::Result<Self> {
        // Orphans come to us, so that their end wakes us.
        process::set_child_subreaper(Some(process::getpid()))?;
        // Outside the terminal's foreground group, a read from it would stop the player.
        let input = if io::stdin().is_terminal() { Stdio::null() } else { Stdio::inherit() };
        let mut guard = guard()?;
        let pid = Pid::from_child(&Command::new(program).args(args).stdin(input).process_group(0).spawn()?);
        // A guard that somebody has killed is no reason to go without a picture.
        let _ = guard.write_all(format!("{}\n", pid.as_raw_nonzero()).as_bytes());
        Ok(Self { pid, guard, status: None, ending: false, kill_at: None })
    }

    /// Sends a signal to the first process alone: its children may not expect it.
    pub fn pass(&self, signal: Signal) {
        if self.status.is_none() {
            let _ = process::kill_process(self.pid, signal);
        }
    }

    /// Sends a signal to the whole group, and makes `kill` due after `grace` unless it is due already.
    pub fn end(&mut self, signal: Signal, grace: Duration) {
        self.signal_group(signal);
        // A stopped process acts on nothing until it runs again.
        self.signal_group(Signal::CONT);
        if !std::mem::replace(&mut self.ending, true) {
            self.kill_at = Instant::now().checked_add(grace);
        }
    }

    pub fn is_ending(&self) -> bool {
        self.ending
    }

    pub fn kill_at(&self) -> Option<Instant> {
        self.kill_at
    }

    pub fn kill(&mut self) {
        self.kill_at = None;
        self.signal_group(Signal::KILL);
    }

    /// An error means that the group is empty, or is another user's by now. Neither can be helped.
    fn signal_group(&self, signal: Signal) {
        let _ = process::kill_process_group(self.pid, signal);
    }

    /// Takes note of the end of a child, which need not be this player.
    pub fn ended(&mut self, pid: Pid, status: u8) {
        if pid == self.pid {
            self.status = Some(status);
        }
    }

    pub fn status(&self) -> Option<u8> {
        self.status
    }

    pub fn is_gone(&self) -> bool {
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        self.status.is_some() && matches!(process::waitid(WaitId::Pgid(Some(self.pid)), peek), Err(Errno::CHILD))
    }

    /// Ends the guard without a kill, since the group's id may now pass to somebody else.
    pub fn dismiss(mut self) {
        let _ = self.guard.write_all(b"\n");
    }
}

fn guard() -> io::Result<ChildStdin> {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", GUARD, "panelctl-guard"]).process_group(0);
    let spawned = shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let mut guard = spawned.map_err(|error| io::Error::other(format!("/bin/sh: {error}")))?;
    guard.stdin.take().ok_or_else(|| io::Error::other("/bin/sh has no input"))
}

/// Collects one child that has ended, with its exit status, or 128 and the signal that ended it.
pub fn reap() -> Option<(Pid, u8)> {
    let (pid, status) = process::wait(WaitOptions::NOHANG).ok()??;
    let status = status.exit_status().or(status.terminating_signal().map(|signal| 128 + signal));
    Some((pid, status.and_then(|status| status.try_into().ok()).unwrap_or(1)))
}
