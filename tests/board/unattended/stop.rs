//! Starting and stopping, with and without the rest of the system.

use super::{judge_power_down, lit, panelctl, stop_and_judge, without_a_blink};
use crate::rig::{Board, P650, Service, T850, Undo, config, config_with, eventually, sh};

#[test]
fn the_service_runs_unprivileged_says_what_it_does_and_stops_in_order() {
    let board = Board::reset();
    let backlight = std::fs::read_dir("/sys/class/backlight").unwrap().next().unwrap().unwrap().file_name();
    let wiring = config_with(T850.model, "vcom = { bus = 'i2c-0' }\nheat = { sensor = 'lm75' }", "wp = 'TCON_WP'");
    let (head, tail) = (wiring.split_once("[panel.main.pwm]").unwrap().0, "[panel.main.drm]\ndriver = 'vkms'");
    let service = lit(&board, &format!("{head}[panel.main.backlight]\ndevice = {backlight:?}\n{tail}"));

    let pid = service.pid().unwrap().as_raw_nonzero();
    assert_eq!(sh(&format!("stat -c %U /proc/{pid}")).ok(), "paneld\n");
    sh(&format!("grep -x 'CapEff:.0*' /proc/{pid}/status")).ok();
    // Fields 40 and 41 are the real-time priority and the policy.
    sh(&format!("cut -d ' ' -f 40,41 /proc/{pid}/task/*/stat | grep -x '10 1'")).ok();
    assert!(panelctl("vcom get").ok().contains("64"));
    eventually("the status line", || service.show("StatusText").starts_with("main: on"));

    stop_and_judge(&board, &service, &T850);
    assert_eq!(service.show("Result"), "success");
    assert_eq!(service.journal("_COMM=paneld -p warning"), [] as [serde_json::Value; 0]);
}

#[test]
fn a_shutdown_powers_down_in_order() {
    let board = Board::reset();
    let _service = lit(&board, &config(P650.model));
    let _system = Undo("systemctl start basic.target dbus.service");
    // All of a shutdown but the last step, which would take the trace with it.
    let unit = "[Unit]\nDefaultDependencies=no\nRequires=shutdown.target\nAfter=shutdown.target\n";
    std::fs::write("/run/systemd/system/almost-poweroff.target", unit).unwrap();
    sh("systemctl start almost-poweroff.target").ok();
    judge_power_down(&board, &P650);
}

#[test]
fn the_panel_lights_without_a_bus_and_the_daemon_joins_each_one_that_comes() {
    let board = Board::reset();
    let service = Service::install();
    let _bus = Undo("systemctl start dbus.service");
    sh("systemctl stop dbus.socket dbus.service").ok();
    service.configure(&config(P650.model));
    service.systemctl("start").ok();
    board.wait_for("BL_VBLON 1");
    panelctl("status").fails(1, "bus");

    let daemon = service.pid();
    without_a_blink(&board, &service, "first-bus", || drop(sh("systemctl start dbus.service").ok()));
    without_a_blink(&board, &service, "second-bus", || drop(sh("systemctl restart dbus.service").ok()));
    assert_eq!(service.pid(), daemon);
    stop_and_judge(&board, &service, &P650);
}

#[test]
fn a_second_daemon_is_refused_before_it_touches_a_line() {
    let board = Board::reset();
    let service = lit(&board, &config(P650.model));
    board.mark("second");
    sh("exec paneld").fails(1, "another paneld");
    // With a bus and a state folder of its own, only the lines can tell it.
    sh("exec paneld --bus unix:path=$TMPDIR/no-bus --state-dir $(mktemp -d)").fails(1, "BL_VBLON");
    assert_eq!(board.trace().after("mark second").0, []);
    stop_and_judge(&board, &service, &P650);
}

#[test]
fn systemd_never_gives_up_on_a_daemon_that_refuses_its_configuration() {
    let board = Board::reset();
    let service = Service::install();
    service.override_unit("ExecStopPost=");
    service.configure("[panel.main]\nprofile = 'none'");
    service.systemctl("start").fails(1, "failed");
    // The usual limit is five starts.
    eventually("six restarts", || service.show("NRestarts").parse::<u32>().unwrap() >= 6);
    assert_eq!(board.trace().after("mark reset").0, []);

    service.configure(&config(P650.model));
    board.wait_for("BL_VBLON 1");
    stop_and_judge(&board, &service, &P650);
}
