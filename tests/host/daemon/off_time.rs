//! `off_since_boot`: the first power-up waits only for what is left of the off time, where that is sure.

use std::fs;

use rustix::fs::{CWD, FileType, Mode, mknodat};
use rustix::time::{ClockId, clock_gettime};

use super::{panel, prepared};
use crate::support::{Kill, Site};

/// In milliseconds: the rule, and VDD's fall before it.
const OFF_TIME: f64 = 3050.0;

fn site(keys: &str) -> Site {
    prepared(&panel("main", &[], &format!("sequence.t7.min = \"3s\"\n{keys}")))
}

fn now() -> f64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

/// When the daemon was started, and when VDD rose.
fn start(site: &mut Site) -> (f64, f64) {
    let started = now();
    site.start(&["--simulate"]);
    (started, site.panel("main").wait_for_trace(0, |seen| seen == "vdd 1").last().unwrap().0 as f64 / 1e3)
}

#[track_caller]
fn assert_waits(site: &mut Site, whole: bool) {
    let (started, rose) = start(site);
    assert_eq!(rose - started >= OFF_TIME, whole, "{} ms", rose - started);
}

#[test]
fn it_counts_from_the_boot_and_then_from_the_last_power_down() {
    let mut site = site("off_since_boot = true");
    assert_waits(&mut site, false);
    let main = site.panel("main");
    main.call("PowerOff", &());
    let fell = main.trace().iter().rfind(|(_, seen)| seen == "vdd 0").unwrap().0 as f64 / 1e3;
    main.call("PowerFor", &(false, 1000_u64));
    main.wait_for("Next", "");
    site.stop(Kill::TERM).ok();
    fs::remove_file(site.path("state/state.json")).unwrap();
    let (started, rose) = start(&mut site);
    assert!(rose - fell >= OFF_TIME && rose - started < OFF_TIME, "{fell} {started} {rose}");
}

#[test]
fn after_a_kill_nobody_knows_when_the_lines_fell() {
    for keys in ["off_since_boot = true", ""] {
        let mut site = site(keys);
        start(&mut site);
        site.stop(Kill::KILL);
        site.configure(&panel("main", &[], "sequence.t7.min = \"3s\"\noff_since_boot = true"));
        assert_waits(&mut site, true);
    }
}

#[test]
fn a_daemon_without_the_key_waits_and_leaves_no_old_note_behind() {
    let mut site = site("off_since_boot = true");
    let with_key = fs::read_to_string(site.path("paneld.toml")).unwrap();
    start(&mut site);
    site.stop(Kill::TERM).ok();
    site.configure(&with_key.replace("off_since_boot = true", ""));
    assert_waits(&mut site, true);
    site.stop(Kill::KILL);
    site.configure(&with_key);
    assert_waits(&mut site, true);
}

#[test]
fn a_note_that_cannot_be_written_is_not_believed() {
    let mut site = site("off_since_boot = true");
    fs::create_dir_all(site.path("state/off-since")).unwrap();
    assert_waits(&mut site, true);
    assert!(site.stop(Kill::TERM).stderr.contains("off-since can't be written"));
}

#[test]
fn a_stop_replaces_a_note_that_the_start_could_not() {
    let mut site = site("off_since_boot = true");
    fs::create_dir_all(site.path("state/off-since")).unwrap();
    start(&mut site);
    fs::remove_dir(site.path("state/off-since")).unwrap();
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap();
    fs::write(site.path("state/off-since"), format!("{} 0\n", boot.trim())).unwrap();
    let stopped = now();
    site.stop(Kill::TERM).ok();
    assert!(start(&mut site).1 - stopped >= OFF_TIME);
}

#[test]
fn an_empty_note_is_not_believed() {
    let mut site = site("off_since_boot = true");
    fs::create_dir_all(site.path("state")).unwrap();
    fs::write(site.path("state/off-since"), "").unwrap();
    assert_waits(&mut site, true);
}

/// Opening a pipe that has no other end never returns.
#[test]
fn a_stalled_note_holds_up_neither_the_start_nor_the_stop() {
    let mut site = site("off_since_boot = true");
    assert_waits(&mut site, false);
    fs::remove_file(site.path("state/off-since")).unwrap();
    mknodat(CWD, site.path("state/off-since"), FileType::Fifo, Mode::RWXU, 0).unwrap();
    site.stop(Kill::TERM).ok();
    fs::remove_file(site.path("state/state.json")).unwrap();
    assert_waits(&mut site, true);
    site.stop(Kill::TERM).ok();
}
