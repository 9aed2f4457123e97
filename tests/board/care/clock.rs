//! The schedule against the kernel's own clock, which these tests set.

use std::time::Instant;

use jiff::Timestamp;
use rustix::time::{ClockId, Timespec, clock_settime};
use serde_json::json;

use crate::rig::{Board, P650, config_with, sh};
use crate::support::{Kill, Site};

pub const SHOP: &str = r#"schedule = { zone = "Europe/Berlin", on = ["Mon-Fri 07:00-22:00", "Sat 18:00-02:30"] }"#;

/// Puts the true time back when it is dropped.
pub struct Clock(Timestamp, Instant);

impl Clock {
    pub fn at(time: &str) -> Self {
        let clock = Self(Timestamp::now(), Instant::now());
        clock.set(time);
        clock
    }

    fn set(&self, time: &str) {
        step(time.parse().unwrap());
    }
}

impl Drop for Clock {
    fn drop(&mut self) {
        step(self.0 + self.1.elapsed());
    }
}

fn step(time: Timestamp) {
    clock_settime(ClockId::Realtime, Timespec { tv_sec: time.as_second(), tv_nsec: 0 }).unwrap();
}

#[test]
fn a_boot_in_1970_stays_lit_and_each_step_of_the_clock_counts_within_a_second() {
    let board = Board::reset();
    let clock = Clock::at("1970-01-02T03:00Z");
    let mut site = Site::real(&config_with(P650.model, SHOP, ""));
    let care = site.panel("main").interface("org.paneld.Care1");
    board.wait_for("BL_VBLON 1");
    care.wait_for("Warnings", json!(["clock"]));

    board.mark("night");
    clock.set("2027-06-01T23:00+02");
    board.wait_for("LCD_VDD 0");
    care.wait_for("Warnings", json!([]));
    // Backwards, and on into the day by the clock's own running.
    clock.set("2027-05-31T06:59:58+02");
    board.wait_for("BL_VBLON 1");
    // On the night when the clocks go forward, 02:30 comes with the jump.
    clock.set("2027-03-28T01:59:58+01");
    board.mark("spring");
    board.wait_for("BL_VBLON 0");
    assert!(Timestamp::now() >= "2027-03-28T03:00+02".parse().unwrap());
    site.stop(Kill::TERM).ok();

    let trace = board.trace();
    trace.judge(&P650);
    assert!(trace.gap("mark night", "BL_VBLON 0") < 1000.0);
    assert!(trace.gap("mark spring", "BL_VBLON 0") < 3000.0);
}

#[test]
fn a_request_holds_until_the_next_change_and_the_schedule_outranks_it_at_boot() {
    let board = Board::reset();
    let clock = Clock::at("2027-06-01T23:00+02");
    let mut site = Site::real(&config_with(P650.model, SHOP, ""));
    let panel = site.panel("main");
    site.panelctl(&["on"]).ok();
    board.mark("held");
    clock.set("2027-06-02T12:00+02");
    panel.wait_until("Reason", |reason| reason == "on by the schedule");
    assert_eq!(board.trace().moves_after("mark held"), [""; 0]);

    site.panelctl(&["off"]).ok();
    site.stop(Kill::TERM).ok();
    board.mark("boot");
    site.start(&[]);
    board.wait_for("BL_VBLON 1");
}

/// Binds the hardware clock to its driver again when it is dropped.
pub struct NoHardwareClock(String);

impl NoHardwareClock {
    pub fn new() -> Self {
        let unbind = "cd -P /sys/class/rtc/rtc0/device; driver=$(readlink -f driver); name=$(basename $PWD)
            echo $name >$driver/unbind; echo \"echo $name >$driver/bind\"";
        Self(sh(unbind).ok())
    }
}

impl Drop for NoHardwareClock {
    fn drop(&mut self) {
        sh(&self.0);
    }
}

#[test]
fn with_no_hardware_clock_the_sign_is_lit_until_the_clock_is_set_or_the_site_vouches_for_it() {
    let board = Board::reset();
    let (_no_battery, clock) = (NoHardwareClock::new(), Clock::at("2027-06-01T23:00+02"));
    let mut site = Site::real(&config_with(P650.model, SHOP, ""));
    board.wait_for("BL_VBLON 1");
    let status = site.panelctl(&["status"]).ok();
    assert!(status.contains("no hardware clock has kept") && status.contains("CEST, not trusted"), "{status}");
    clock.set("2027-06-01T23:01+02");
    board.wait_for("LCD_VDD 0");
    site.stop(Kill::TERM).ok();
    board.trace().judge(&P650);

    let site = Site::real(&config_with(P650.model, &format!("{SHOP}\ntrust_clock = true"), ""));
    site.panel("main").wait_for("Reason", "off by the schedule");
}
