//! `systemctl suspend`. The kernel goes as far as freezing every process, and wakes by itself.

use std::fs::File;

use super::{lit, panelctl, stop_and_judge};
use crate::rig::{Board, P650, Service, Undo, card_path, config, eventually, sh};
use crate::support::Kill;

/// Marks the trace on either side of the kernel's sleep.
fn prepare() -> Undo {
    sh(r#"echo freezer >/sys/power/pm_test; echo 1 >/sys/module/suspend/parameters/pm_test_delay
        mkdir -p /lib/systemd/system-sleep; cd /lib/systemd/system-sleep
        printf '#!/bin/sh\necho $1 >/sys/kernel/tracing/trace_marker\n' >mark; chmod +x mark"#)
    .ok();
    Undo("rm /lib/systemd/system-sleep/mark; systemctl reset-failed")
}

#[test]
fn the_panel_is_down_before_the_system_sleeps_and_comes_back_as_asked() {
    let (board, _sleep) = (Board::reset(), prepare());
    let service = lit(&board, &config(P650.model));
    sh("systemctl start suspend.target").ok();
    for entry in ["BL_VBLON 0", "data 0", "LCD_VDD 0", "mark pre", "mark post", "LCD_VDD 1", "BL_VBLON 1"] {
        board.wait_for(entry);
    }

    panelctl("backlight off").ok();
    service.wait_for_state("dark");
    board.mark("dark");
    sh("systemctl start suspend.target").ok();
    for entry in ["LCD_VDD 0", "mark pre", "mark post", "LCD_VDD 1"] {
        board.wait_for(entry);
    }
    service.wait_for_state("dark");
    assert_eq!(service.journal("_COMM=paneld -p warning"), [] as [serde_json::Value; 0]);

    // A program that keeps the panel from being powered down keeps the system awake.
    let holder = File::options().read(true).write(true).open(card_path()).unwrap();
    board.mark("held");
    sh("systemctl start suspend.target").fails(1, "dependency");
    assert!(board.trace().after("mark held").all("mark pre").is_empty());
    drop(holder);
    stop_and_judge(&board, &service, &P650);
    assert!(board.trace().after("mark dark").all("BL_VBLON 1").is_empty());
}

#[test]
fn a_refused_configuration_keeps_no_system_awake_and_a_crash_on_the_way_to_sleep_raises_no_rail() {
    let (board, _sleep) = (Board::reset(), prepare());
    let service = Service::install();
    service.configure("[panel.main]");
    service.systemctl("start").fails(1, "failed");
    sh("systemctl start suspend.target").ok();
    board.wait_for("mark post");

    service.configure(&config(P650.model));
    board.wait_for("BL_VBLON 1");
    // Outside a suspend, systemd would stop the unit as unneeded.
    let _sleeper = Undo("systemctl stop sleeper");
    sh("systemd-run --unit sleeper -p Type=notify panelctl sleep").ok();
    board.mark("asleep");
    service.crash(Kill::KILL);
    eventually("the sleeper to ask again", || panelctl("history").stdout.contains("Sleep"));
    assert_eq!(board.trace().moves_after("mark asleep"), [""; 0]);
    sh("systemctl stop sleeper").ok();
    board.wait_for("BL_VBLON 1");
    stop_and_judge(&board, &service, &P650);
}
