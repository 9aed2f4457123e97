//! `panelctl` on a real pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Command;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{LocalModes, tcgetattr};

use crate::support::{PATIENCE, Process, Site};

pub struct Terminal {
    master: File,
    /// What has been shown since the text last waited for.
    screen: String,
}

impl Terminal {
    /// Standard input and standard error are the terminal, which controls the program's session.
    pub fn run(site: &Site, args: &[&str]) -> (Self, Process) {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = openpt(flags).unwrap();
        unlockpt(&master).unwrap();
        let slave = ioctl_tiocgptpeer(&master, flags).unwrap();
        let panelctl = site.panelctl_command(args);
        let mut command = Command::new("setsid");
        command.args(["--ctty", "sh", "-c", r#"exec "$@" 2>&0"#, "sh"]);
        command.arg(panelctl.get_program()).args(panelctl.get_args());
        (Self { master: master.into(), screen: String::new() }, Process::spawn_reading(&mut command, slave.into()))
    }

    pub fn press(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    /// Returns what was shown before the text.
    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> String {
        loop {
            if let Some((before, after)) = self.screen.clone().split_once(text) {
                self.screen = after.into();
                return before.into();
            }
            let (patience, mut bytes) = (Timespec::try_from(PATIENCE).unwrap(), [0; 1024]);
            let ready = poll(&mut [PollFd::new(&self.master, PollFlags::IN)], Some(&patience)) == Ok(1);
            let length = if ready { self.master.read(&mut bytes).unwrap_or(0) } else { 0 };
            assert!(length > 0, "waited in vain for {text:?}; saw {:?}", self.screen);
            self.screen += &String::from_utf8_lossy(&bytes[..length]);
        }
    }

    pub fn echoes(&self) -> bool {
        tcgetattr(&self.master).unwrap().local_modes.contains(LocalModes::ECHO | LocalModes::ICANON)
    }
}
