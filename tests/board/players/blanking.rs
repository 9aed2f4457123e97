//! X and cage under `panelctl run`, as docs/players.md has them, and X's blanking of the screen.

use std::process::Command;

use serde_json::json;

use super::content::Shot;
use super::real::{Bochs, NoConsole, play, power_off, wait_for_picture};
use super::{broken_by_the_daemon, lit};
use crate::rig::{Board, P650, card_path, config_with, eventually, sh};
use crate::support::{Kill, Object, Process, Site};

fn sleepy(gpio: &str) -> String {
    config_with(P650.model, "", gpio).replace("[panel.main.drm]", "[panel.main.drm]\nblanking = \"sleep\"")
}

fn x(site: &Site) -> Process {
    let modeline = site.panelctl(&["export", "modeline", P650.model]).ok();
    let name = modeline.split('"').nth(1).unwrap();
    let config = format!(
        r#"Section "Monitor"
            Identifier "Virtual-1"
            {modeline}
            Option "PreferredMode" "{name}"
        EndSection
        Section "Device"
            Identifier "card"
            Driver "modesetting"
            Option "kmsdev" "{}"
            Option "AccelMethod" "none"
        EndSection
        Section "ServerFlags"
            Option "AutoAddGPU" "off"
        EndSection"#,
        card_path().display()
    );
    let config = site.write("xorg.conf", &config);
    let mut run = play(site, &format!("xinit /bin/sleep 600 -- :0 vt2 -extension GLX -config {}", config.display()));
    wait_for_picture(&mut run, "vkms", "Xorg");
    eventually("X to answer", || sh("DISPLAY=:0 xset q").code == 0);
    run
}

#[track_caller]
fn assert_asleep(panel: &Object) {
    panel.wait_for("Reason", "asleep: the player has blanked the screen");
    assert_eq!(
        (panel.interface("org.paneld.Care1").get("ShouldBeLit"), panel.get("Faults")),
        (json!(false), json!([]))
    );
}

#[track_caller]
fn finish(board: &Board, mut site: Site, mut run: Process) {
    assert!(run.is_running() && !run.stderr.all().concat().contains("ending the player"));
    assert_eq!(site.panel("main").signals("Fault"), [[""; 0]; 0]);
    run.signal(Kill::TERM);
    run.wait();
    site.stop(Kill::TERM).ok();
    assert_eq!(broken_by_the_daemon(&board.trace()), [""; 0]);
}

#[test]
fn x_puts_the_panel_to_sleep_and_wakes_it_also_once_the_lcd_is_off() {
    let _console = NoConsole::new();
    let board = Board::reset();
    let (site, panel) = lit(&board, &sleepy("link = \"VX1_EN\""));
    let run = x(&site);
    panel.wait_for_state("on");
    assert_eq!(board.mode(), Some(P650.mode));
    for last in ["BL_VBLON 0", "LCD_VDD 0"] {
        board.mark("blank");
        sh("DISPLAY=:0 xset dpms force off").ok();
        board.wait_for(last);
        assert_asleep(&panel);
        sh("DISPLAY=:0 xset dpms force on").ok();
        board.wait_for("BL_VBLON 1");
    }
    finish(&board, site, run);
}

#[test]
fn cage_keeps_the_mode_of_the_exported_edid_in_portrait_and_without_root() {
    let _console = NoConsole::new();
    let board = Board::reset();
    let card = Bochs::with_edid();
    let (mut site, panel) = lit(&board, &sleepy("").replace("vkms", "bochs-drm"));
    let mut seat = Process::spawn(Command::new("/usr/sbin/seatd").args(["-g", "video"]));
    seat.stderr.wait_for("seatd started");
    let home = site.path("cage");
    sh(&format!("chmod 755 {}; install -d -m 700 -o nobody {}", site.path("").display(), home.display())).ok();
    let setting = format!("XDG_RUNTIME_DIR={} WLR_DRM_DEVICES={}", home.display(), card.path());
    let user = "setpriv --reuid=nobody --regid=nogroup --groups=video";
    let cage = "WLR_RENDERER=pixman WLR_LIBINPUT_NO_DEVICES=1 cage -r -- weston-simple-shm";
    let mut run = play(&site, &format!("{user} env {setting} {cage}"));
    wait_for_picture(&mut run, Bochs::DEVICE, "cage");
    eventually("the client's picture", || !Shot::take(&site).is_plain());
    assert_eq!((panel.get("State"), panel.get("Mode")), (json!("on"), json!("3840x2160@60")));
    assert!(panel.signals("Fault").is_empty());
    power_off(&site);
    seat.signal(Kill::TERM);
    seat.wait();
    site.stop(Kill::TERM).ok();
}
