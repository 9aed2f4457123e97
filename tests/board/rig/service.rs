//! The daemon as systemd runs it, from the unit, rules and policy in this checkout.

use std::fs;

use rustix::process::{Pid, kill_process};
use serde_json::Value;

use super::{assert_in_guest, eventually, sh};
use crate::support::{Kill, Output};

const INSTALL: &str = "
    install $PANELD_BIN_DIR/paneld $PANELD_BIN_DIR/panelctl /usr/bin/
    for unit in systemd/*.service systemd/*.timer; do [ ! -f $unit ] || cp $unit /lib/systemd/system/; done
    cp -r systemd/sleep.target.d /lib/systemd/system/
    cp systemd/60-paneld.rules /lib/udev/rules.d/
    cp dbus/org.paneld.conf /usr/share/dbus-1/system.d/
    systemd-sysusers $PWD/systemd/paneld.sysusers
    udevadm control --reload
    udevadm trigger --settle --action add -s gpio -s i2c-dev -s pwm -s backlight
    systemctl reload dbus";

/// Make it after the `Board`. Dropping it stops the service, and a failing test prints its journal.
pub struct Service {
    /// Microseconds since 1970 at which the test began.
    since: i64,
}

impl Service {
    pub const CONFIG: &str = "/etc/paneld/paneld.toml";
    pub const STATE: &str = "/var/lib/paneld/state.json";
    /// For a drop-in that lasts for one test.
    const DROP_INS: &str = "/run/systemd/system/paneld.service.d";

    /// Installed and stopped, with no configuration and no saved state.
    pub fn install() -> Self {
        if !fs::exists("/usr/bin/paneld").unwrap() {
            sh(INSTALL).ok();
        }
        Self::watch()
    }

    /// Like `install`, for a test that brings the files itself.
    pub fn watch() -> Self {
        assert_in_guest();
        assert!(fs::exists("/run/systemd/system").unwrap(), "this test belongs in a module named `systemd`");
        for leftover in ["/etc/paneld", "/var/lib/paneld", "/run/paneld"] {
            let _ = fs::remove_dir_all(leftover);
        }
        Self { since: jiff::Timestamp::now().as_microsecond() }
    }

    /// Returns once the daemon has told systemd that it is ready.
    #[track_caller]
    pub fn start(config: &str) -> Self {
        let service = Self::install();
        service.configure(config);
        service.systemctl("start").ok();
        service
    }

    pub fn configure(&self, config: &str) {
        fs::create_dir_all("/etc/paneld").unwrap();
        fs::write(Self::CONFIG, config).unwrap();
    }

    /// Adds these lines to the unit's `[Service]`, until the test ends. Call it before the start: systemd forgets
    /// a stopped unit and reads it anew, which saves the ten seconds of a `daemon-reload`.
    pub fn override_unit(&self, lines: &str) {
        fs::create_dir_all(Self::DROP_INS).unwrap();
        fs::write(format!("{}/test.conf", Self::DROP_INS), format!("[Service]\n{lines}\n")).unwrap();
    }

    #[track_caller]
    pub fn systemctl(&self, verb: &str) -> Output {
        sh(&format!("exec systemctl {verb} paneld.service"))
    }

    /// One of the unit's properties, such as `StatusText`.
    pub fn show(&self, property: &str) -> String {
        self.systemctl(&format!("show --value -p {property}")).ok().trim().into()
    }

    /// The daemon's process, as the kernel knows it: far quicker than asking systemd.
    pub fn pid(&self) -> Option<Pid> {
        let processes = fs::read_to_string("/sys/fs/cgroup/system.slice/paneld.service/cgroup.procs").ok()?;
        let is_daemon =
            |pid: &&str| fs::read_to_string(format!("/proc/{pid}/comm")).is_ok_and(|name| name == "paneld\n");
        Pid::from_raw(processes.lines().find(is_daemon)?.parse().ok()?)
    }

    /// Sends the daemon a signal that ends it, and waits until its successor is ready.
    #[track_caller]
    pub fn crash(&self, signal: Kill) {
        let old = self.pid().expect("the daemon isn't running");
        kill_process(old, signal).unwrap();
        eventually("a new daemon", || self.pid().is_some_and(|new| new != old));
        eventually("the new daemon to be ready", || self.show("SubState") == "running");
    }

    /// Waits until the daemon answers on the system bus that panel `main` is in this state.
    #[track_caller]
    pub fn wait_for_state(&self, state: &str) {
        let ask = "exec busctl get-property org.paneld /org/paneld/panel/main org.paneld.Panel1 State";
        eventually(&format!("the state {state}"), || sh(ask).stdout == format!("s \"{state}\"\n"));
    }

    /// This test's entries in the journal that match, as in `journal("FAULT=backlight")` or `journal("-u paneld")`.
    pub fn journal(&self, matches: &str) -> Vec<Value> {
        let entries = sh(&format!("journalctl --sync; exec journalctl -o json {} {matches}", self.since())).ok();
        entries.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn since(&self) -> String {
        format!("--since @{}.{:06}", self.since / 1_000_000, self.since % 1_000_000)
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.systemctl("stop");
        self.systemctl("reset-failed 2>&1");
        let _ = fs::remove_dir_all(Self::DROP_INS);
        if std::thread::panicking() {
            eprintln!("--- the journal\n{}", sh(&format!("journalctl -o short-monotonic {}", self.since())).stdout);
        }
    }
}
