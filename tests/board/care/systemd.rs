//! Care inside the service's sandbox, and the timer that writes the metrics.

use std::fs;

use super::clock::{Clock, NoHardwareClock, SHOP};
use crate::rig::{Board, P650, Service, config_with, eventually, sh};
use crate::support::Kill;

const FILE: &str = "/var/lib/prometheus/node-exporter/paneld.prom";

#[test]
fn a_request_outlasts_a_crash_and_the_timer_tells_of_the_panel_and_of_the_daemons_end() {
    let board = Board::reset();
    let _clock = Clock::at("2027-06-01T23:00+02");
    let sensors = "heat = { sensor = \"lm75\" }\nlight = { sensor = \"vcnl4200\" }";
    let service = Service::start(&config_with(P650.model, &format!("{SHOP}\n{sensors}"), ""));
    service.wait_for_state("off");
    sh("panelctl on").ok();
    board.mark("held");
    service.crash(Kill::KILL);
    service.wait_for_state("on");
    assert_eq!(board.trace().moves_after("mark held"), [""; 0]);

    let written = |line: &str| fs::read_to_string(FILE).is_ok_and(|text| text.lines().any(|found| found == line));
    sh("systemctl start paneld-metrics.timer").ok();
    eventually("the metrics", || written("paneld_temperature_celsius{panel=\"main\"} 25"));
    assert!(written("paneld_illuminance_lux{panel=\"main\"} 0"));
    service.systemctl("stop").ok();
    sh("systemctl stop paneld-metrics.timer; systemctl start paneld-metrics.service").ok();
    assert!(written("paneld_up 0"));
    assert_eq!(service.journal("-u paneld-metrics.service"), [""; 0]);
}

#[test]
fn a_synchronised_clock_needs_no_battery_and_a_request_for_a_while_outlasts_a_crash() {
    let board = Board::reset();
    let _clocks = (NoHardwareClock::new(), Clock::at("2027-06-01T23:00+02"));
    // adjtimex(2) with a small error and a clear status, as from an NTP client. The next step of the clock takes it back.
    sh(r#"perl -e '$timex = pack "q4 x176", 0x14, 0, 0, 1000; syscall(159, $timex) == 0 or die $!'"#).ok();
    let service = Service::start(&config_with(P650.model, SHOP, ""));
    assert_eq!(sh("panelctl --json status").json()[0]["reason"], "off by the schedule");

    sh("panelctl on --for 25s").ok();
    board.mark("held");
    service.crash(Kill::KILL);
    board.wait_for("LCD_VDD 0");
    assert!(board.trace().gap("mark held", "BL_VBLON 0") > 15_000.0);
    service.systemctl("stop").ok();
    board.trace().judge(&P650);
}
