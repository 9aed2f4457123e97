//! The example unit, under the daemon's own unit and the system bus's policy.

use super::real::{FEW_PLUGINS, shows};
use crate::rig::{Board, P650, Service, Undo, config, config_with, eventually, sh};

#[test]
fn the_example_unit_plays_on_through_a_restart_of_the_daemon_and_yields_to_its_stop() {
    let board = Board::reset();
    let service = Service::start(&config(P650.model));
    let _player = Undo("systemctl stop paneld-player");
    sh(&format!(
        "useradd --system player; mkdir -p /opt/player; cd /opt/player; {FEW_PLUGINS}
        sed -e 's/! kmssink/& driver-name=vkms/' \
            -e 's,^Environment=,&GST_PLUGIN_SYSTEM_PATH=/opt/player/plugins ,' \
            /lib/systemd/system/paneld-player.service >/run/systemd/system/paneld-player.service
        systemctl daemon-reload; systemctl start paneld-player"
    ))
    .ok();
    eventually("the player's picture", || shows("vkms", "videotestsrc"));
    service.wait_for_state("on");
    let processes = || sh("cat /sys/fs/cgroup/system.slice/paneld-player.service/cgroup.procs").ok();
    let before = processes();

    board.mark("restart");
    service.systemctl("restart").ok();
    service.wait_for_state("on");
    assert_eq!(board.trace().moves_after("mark restart"), [""; 0]);
    assert_eq!((processes(), shows("vkms", "videotestsrc")), (before, true));

    service.systemctl("stop").ok();
    assert!(service.journal("FAULT=busy").is_empty());
    board.trace().judge(&P650);
    sh("systemctl stop paneld-player").ok();
    assert_eq!(sh("systemctl show --value -p Result paneld-player").ok(), "success\n");
}

#[test]
fn the_watchers_unit_reads_the_picture_and_its_end_is_told() {
    let board = Board::reset();
    let service = Service::start(&config_with(P650.model, "content = { black = \"2s\" }", ""));
    let warns = |code: &str| {
        let ask = "exec busctl get-property org.paneld /org/paneld/panel/main org.paneld.Care1 Warnings";
        eventually(code, || sh(ask).stdout == format!("as 1 \"{code}\"\n"));
    };
    sh("systemctl start paneld-content").ok();
    warns("black");
    let powers = sh("grep ^CapEff /proc/$(systemctl show --value -p MainPID paneld-content)/status").ok();
    assert_eq!(powers, "CapEff:\t0000000000200000\n");
    sh("setpriv --reuid=paneld-content panelctl off").fails(1, "");

    service.systemctl("restart").ok();
    warns("black");
    sh("systemctl stop paneld-content").ok();
    eventually("the warning", || !service.journal("EVENT=unwatched").is_empty());
    service.systemctl("stop").ok();
    board.trace().judge(&P650);
}
