//! The .deb that `tests/run --board` has built, through its whole life.

use std::fs;

use super::{judge_power_down, without_a_blink};
use crate::rig::{Board, P650, Service, config, sh};

/// Takes away what the rig has installed by hand, and the host's ban on starting services. dpkg gets an empty database,
/// since reading the host's would take the emulator minutes.
pub const BARE_SYSTEM: &str = "
    rm -f /usr/sbin/policy-rc.d /usr/bin/paneld /usr/bin/panelctl /lib/systemd/system/paneld*
    rm -f /lib/systemd/system/sleep.target.d/paneld.conf /lib/udev/rules.d/*paneld* /usr/share/dbus-1/system.d/*paneld* /etc/dpkg/dpkg.cfg.d/*
    sed -i /^paneld:/d /etc/passwd /etc/group /etc/shadow /etc/gshadow
    chown root /dev/gpiochip* /dev/i2c-* /sys/class/pwm/*/export
    mount -t tmpfs empty /var/lib/dpkg";

pub fn dpkg(args: &str) {
    sh(&format!("exec dpkg --force-depends {args}")).ok();
}

#[test]
fn the_package_installs_without_a_move_upgrades_without_a_blink_and_purges_in_order() {
    let board = Board::reset();
    let service = Service::watch();
    sh(BARE_SYSTEM).ok();
    dpkg("--install $PANELD_DEB");
    assert_eq!((service.show("UnitFileState"), service.show("ActiveState")), ("enabled".into(), "inactive".into()));
    assert_eq!(board.trace().after("mark reset").0, []);

    sh("test -f /usr/share/cockpit/paneld/manifest.json && ! systemctl is-enabled paneld-mqtt paneld-content").ok();
    // The two programs are one crate, and the linker must keep the bridge's libraries out of the daemon.
    assert_eq!(sh("grep -lE 'rumqttc|rustls' /usr/bin/paneld /usr/bin/panelctl").ok(), "/usr/bin/panelctl\n");

    service.configure(&config(P650.model));
    service.systemctl("start").ok();
    board.wait_for("BL_VBLON 1");
    let old = service.pid().unwrap();
    without_a_blink(&board, &service, "upgrade", || dpkg("--install $PANELD_DEB"));
    assert_ne!(service.pid().unwrap(), old);

    board.mark("purge");
    dpkg("--purge paneld");
    judge_power_down(&board, &P650);
    let left = sh("ls -d /usr/bin/panel* /usr/share/paneld /var/lib/paneld /etc/systemd/system/*/paneld* || true").ok();
    assert_eq!(left, "");
    assert!(fs::exists(Service::CONFIG).unwrap(), "the site's configuration is not the package's to remove");
}
