//! The bridge's unit, under the system bus's policy.

use std::process::Command;

use crate::rig::{Board, P650, Service, Undo, config, eventually, sh};
use crate::support::Process;

#[test]
fn the_unit_logs_in_by_its_credential_works_the_panel_and_may_do_no_more() {
    let board = Board::reset();
    let (service, _bridge) =
        (Service::start(&config(P650.model)), Undo("systemctl stop paneld-mqtt; rm -f /etc/paneld/mqtt.*"));
    service.wait_for_state("on");
    sh("busybox ip link set lo up; mosquitto_passwd -c -b /run/passwords sign sesame
        printf 'user root\nlistener 1883 127.0.0.1\npassword_file /run/passwords\n' >/run/mosquitto.conf
        echo 'OPTIONS=--broker mqtt://127.0.0.1 --id shop' >/etc/paneld/mqtt.env")
    .ok();
    let broker = Process::spawn(Command::new("/usr/sbin/mosquitto").args(["-c", "/run/mosquitto.conf"]));
    broker.stderr.wait_for(" running");
    sh("systemctl start paneld-mqtt").ok();
    broker.stderr.wait_for("not authorised");

    sh("umask 077; printf 'sign\nsesame\n' >/etc/paneld/mqtt.login; systemctl restart paneld-mqtt").ok();
    let client = |command: &str| sh(&format!("mosquitto_{command} -h 127.0.0.1 -u sign -P sesame")).ok();
    eventually("the bridge", || client("sub -C 1 -t paneld/shop/availability") == "online\n");
    client(r#"pub -t paneld/shop/main/light/set -m '{"state":"OFF"}'"#);
    service.wait_for_state("off");
    sh("panelctl backlight off").ok();
    client(r#"pub -t paneld/shop/main/light/set -m '{"state":"ON","brightness":40}'"#);
    service.wait_for_state("on");
    assert_eq!(sh("panelctl brightness").ok(), "40\n");

    let as_bridge = |command: &str| {
        sh(&format!("setpriv --reuid=paneld-mqtt --regid=paneld-mqtt --clear-groups panelctl {command}"))
    };
    ["clear", "resume"].into_iter().for_each(|command| drop(as_bridge(command).ok()));
    for command in ["vcom get", "vcom set 1", "pattern white", "wear reset"] {
        as_bridge(command).fails(1, "access denied");
    }
    service.systemctl("stop").ok();
    board.trace().judge(&P650);
}
