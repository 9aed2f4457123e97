//! From each release's own .deb, which `packaging/released` builds, to this checkout's.

use std::{env, fs};

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::kernels::{LINK, UNLINK};
use super::package::{BARE_SYSTEM, dpkg};
use super::{panelctl, stop_and_judge, without_a_blink};
use crate::rig::{Board, Service, T850, Undo, config_with, eventually, sh};

/// A second panel, whose backlight is to fail. It has the other card, two unnamed lines, and the spare input as its DET.
const FAILING: &str = "
[panel.failing]
profile = 'P430QVN01.0'
drm.driver = 'bochs-drm'
faults.det = 'latch'
gpio.vdd = { chip = 'signage', line = 10 }
gpio.vblon = { chip = 'signage', line = 11 }
gpio.det = 'VX1_HTPDN'
";

/// Out of hours, so that only a person's hold keeps `main` lit.
fn config() -> String {
    let [from, to] = [2, 4].map(|hours| (Timestamp::now() + SignedDuration::from_hours(hours)).strftime("%H:%M"));
    let keys = format!(
        "schedule = {{ zone = 'UTC', on = ['{from}-{to}'] }}
        vcom = {{ bus = 'i2c-0', value = 50 }}
        backlight.frequency = {{ min = '120Hz', max = '960Hz' }}"
    );
    config_with(T850.model, &keys, "wp = 'TCON_WP'") + FAILING
}

/// Purges the package when dropped: tests share a boot, and the next must not find a release's programs installed.
struct Installed;

impl Installed {
    fn new(deb: &str) -> Self {
        sh(BARE_SYSTEM).ok();
        let installed = Self;
        dpkg(&format!("--install {deb}"));
        installed
    }
}

impl Drop for Installed {
    fn drop(&mut self) {
        sh("exec dpkg --force-depends --purge paneld");
    }
}

/// The packages may have one version, so only the program's bytes tell them apart.
#[track_caller]
fn assert_runs_the_program_of(service: &Service, deb: &str) {
    let running = format!("/proc/{}/exe", service.pid().unwrap().as_raw_nonzero());
    assert_eq!(fs::read_link(&running).unwrap().to_str(), Some("/usr/bin/paneld"));
    sh(&format!("dpkg-deb --fsys-tarfile {deb} | tar -xO ./usr/bin/paneld | cmp - {running}")).ok();
}

fn property(panel: &str, interface: &str, name: &str) -> Value {
    let object = format!("org.paneld /org/paneld/panel/{panel} org.paneld.{interface}");
    sh(&format!("exec busctl --json=short get-property {object} {name}")).json()["data"].take()
}

#[track_caller]
fn assert_all_is_remembered() {
    assert_eq!(property("main", "Panel1", "Brightness"), 40.0);
    let reason = property("main", "Panel1", "Reason");
    assert!(reason.as_str().unwrap().contains("on as requested"), "{reason}");
    assert_eq!(property("main", "Care1", "PowerCycles"), 1);
    assert_eq!(panelctl("--panel main vcom get").ok().trim(), "70");
    assert_eq!(property("failing", "Panel1", "Faults"), json!(["backlight"]));
    assert_eq!(property("failing", "Care1", "FaultCounts"), json!({ "backlight": 1 }));
    panelctl("--panel failing on").fails(1, "DET");
}

fn upgrade(old: &str, new: &str) {
    let board = Board::reset();
    let service = Service::watch();
    let _installed = Installed::new(old);
    service.configure(&config());
    service.systemctl("start").ok();
    assert_runs_the_program_of(&service, old);

    service.wait_for_state("off");
    panelctl("--panel main on").ok();
    panelctl("--panel main brightness 40 --fade 0s").ok();
    // CIE 1931: a lightness of 40 is 11 % of the light.
    eventually("the new duty", || board.trace().all("pwm").last().unwrap().pwm().unwrap().0 < 20.0);
    panelctl("--panel main vcom set 70").ok();
    eventually("the second panel's light", || board.level("line11"));
    board.pull("VX1_HTPDN", true);
    eventually("its fault", || !board.level("line11"));
    // With DET healthy again, only the latch keeps it dark.
    board.pull("VX1_HTPDN", false);
    assert_all_is_remembered();

    let before = service.pid();
    without_a_blink(&board, &service, "upgrade", || {
        dpkg(&format!("--install {new}"));
        assert_ne!(service.pid(), before);
        assert_runs_the_program_of(&service, new);
        service.wait_for_state("on");
        assert_all_is_remembered();
    });
    let trace = board.trace();
    let (earlier, later) = (trace.before("mark upgrade"), trace.after("mark upgrade"));
    let duty = &earlier.all("pwm").last().unwrap().what;
    assert!(later.all("pwm").iter().all(|seen| seen.what == *duty), "the brightness changed");
    assert!(later.all("i2c write").is_empty(), "VCOM was written");
    assert_eq!(board.mode(), Some(T850.mode));
    assert_eq!(service.journal("EVENT=bad-configuration + EVENT=state-file + EVENT=crash"), [""; 0]);

    // The lines that were handed over still drive.
    panelctl("--panel failing clear").ok();
    eventually("the second panel's light", || board.level("line11"));
    stop_and_judge(&board, &service, &T850);
}

#[test]
fn an_upgrade_from_each_release_adopts_its_panels_and_forgets_nothing() {
    let (released, new) = (env::var("PANELD_RELEASED_DEBS").unwrap(), env::var("PANELD_DEB").unwrap());
    assert!(!released.is_empty(), "no released package was passed");
    released.lines().for_each(|old| upgrade(old, &new));
}

/// The first release took the link for a second chip, had the site name one, and stored the lines under that name.
#[test]
fn lines_that_were_stored_under_a_links_name_are_adopted() {
    let (board, service, _link) = (Board::reset(), Service::watch(), Undo(UNLINK));
    let _installed = Installed::new(env::var("PANELD_RELEASED_DEBS").unwrap().lines().next().unwrap());
    sh(LINK).ok();
    let lines = "vdd = { chip = 'gpiochip44', line = 0 }, vblon = { chip = 'gpiochip44', line = 2 }";
    service.configure(&format!("[panel.main]\nprofile = {:?}\ndrm.driver = 'vkms'\ngpio = {{ {lines} }}", T850.model));
    service.systemctl("start").ok();
    service.wait_for_state("on");
    without_a_blink(&board, &service, "upgrade", || dpkg("--install $PANELD_DEB"));
    stop_and_judge(&board, &service, &T850);
}
