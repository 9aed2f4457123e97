//! GStreamer, mpv and weston under `panelctl run`, with the options that docs/players.md gives.

use std::fs;
use std::process::Command;

use serde_json::json;

use super::{broken_by_the_daemon, lit, stop_and_judge};
use crate::rig::{Board, P650, card_path, config, eventually, sh};
use crate::support::{Kill, Object, Process, Site, program};

pub const CLIP: &str = "av://lavfi:color=red:s=64x36:r=1";

/// Makes the folder `plugins`. GStreamer first reads every plugin that it finds, which takes the board most of a minute.
pub const FEW_PLUGINS: &str = "mkdir plugins
    for name in coreelements videotestsrc kms; do ln -s /usr/lib/*/gstreamer-1.0/libgst$name.so plugins/; done";

/// Whether the card scans out a buffer that a thread with this in its name has made.
pub fn shows(card: &str, thread: &str) -> bool {
    let state = fs::read_to_string(format!("/sys/kernel/debug/dri/{card}/state")).unwrap();
    state.lines().any(|line| line.split_once("allocated by = ").is_some_and(|(_, maker)| maker.contains(thread)))
}

pub fn play(site: &Site, player: &str) -> Process {
    // An emulated player takes its time to end.
    let args: Vec<_> = ["run", "--grace", "4s", "--"].into_iter().chain(player.split(' ')).collect();
    let home = site.path("player");
    sh(&format!("mkdir -m 700 {}", home.display())).ok();
    Process::spawn(site.panelctl_command(&args).env("XDG_RUNTIME_DIR", home))
}

#[track_caller]
pub fn wait_for_picture(run: &mut Process, card: &str, thread: &str) {
    eventually(&format!("a picture from {thread}"), || {
        assert!(run.is_running(), "{:?}", run.stdout.all());
        shows(card, thread)
    });
}

#[track_caller]
fn assert_undisturbed(panel: &Object) {
    assert_eq!((panel.get("State"), panel.get("Mode")), (json!("on"), json!("3840x2160@60")));
    assert!(panel.signals("Fault").is_empty(), "{:?}", panel.signals("Fault"));
}

/// An emulated processor may take longer to tear a killed player down than the request waits. It stands all the same.
pub fn power_off(site: &Site) {
    let off = site.panelctl(&["off"]);
    assert!(off.code == 0 || off.stderr.contains("fault busy"), "{off:?}");
    site.panel("main").wait_for_state("off");
}

#[test]
fn kmssink_plays_without_root_from_each_power_on_to_the_next_off() {
    let board = Board::reset();
    let (site, panel) = lit(&board, &config(P650.model));
    let (folder, card) = (site.path(""), card_path());
    sh(&format!(
        "cd {}; chmod 777 . bus; chgrp video {card}; chmod 660 {card}; {FEW_PLUGINS}",
        folder.display(),
        card = card.display(),
    ))
    .ok();
    let mut command = Command::new("setpriv");
    command.args(["--reuid=nobody", "--regid=nogroup", "--groups=video"]).arg(program("panelctl"));
    command.args([
        "--bus",
        &site.address,
        "run",
        "--",
        "gst-launch-1.0",
        "videotestsrc",
        "!",
        "kmssink",
        "driver-name=vkms",
    ]);
    command.env("GST_PLUGIN_SYSTEM_PATH", site.path("plugins")).env("GST_REGISTRY", site.path("registry"));
    let mut run = Process::spawn(command.current_dir(&folder));

    for _ in 0..2 {
        site.panelctl(&["on"]).ok();
        wait_for_picture(&mut run, "vkms", "videotestsrc");
        assert_eq!(board.mode(), Some(P650.mode));
        assert_undisturbed(&panel);
        power_off(&site);
        assert_eq!((board.mode(), board.level("LCD_VDD")), (None, false));
    }
    stop_and_judge(&board, site);
}

#[test]
fn mpv_without_an_edid_sets_a_wrong_mode_and_the_panel_stays_dark_until_it_ends() {
    let board = Board::reset();
    let (mut site, panel) = lit(&board, &config(P650.model));
    let mut run = play(&site, &format!("mpv --vo=drm --drm-device={} --loop {CLIP}", card_path().display()));
    board.wait_for("BL_VBLON 0");
    let message = panel.wait_for_fault("signal");
    assert!(message.contains("1024x768") && message.contains("3840"), "{message}");
    assert!(run.is_running() && !board.level("BL_VBLON"));

    run.signal(Kill::TERM);
    run.wait();
    board.wait_for("BL_VBLON 1");
    assert_eq!(board.mode(), Some(P650.mode));
    site.stop(Kill::TERM).ok();
    assert_eq!(broken_by_the_daemon(&board.trace()), [""; 0]);
}

/// The card that takes an EDID, with the exported one for as long as this lives.
pub struct Bochs;

impl Bochs {
    pub const DEVICE: &str = "0000:00:02.0";

    pub fn with_edid() -> Self {
        sh(&format!("mkdir -p /lib/firmware/edid; panelctl export edid {} >/lib/firmware/edid/panel.bin", P650.model))
            .ok();
        Self::probe("edid/panel.bin");
        Self
    }

    fn probe(edid: &str) {
        sh(&format!(
            "printf '{edid}\\0' >/sys/module/drm/parameters/edid_firmware
            cd /sys/bus/pci/drivers/bochs-drm; echo {0} >unbind; echo {0} >bind",
            Self::DEVICE
        ))
        .ok();
    }

    pub fn path(&self) -> String {
        format!("/dev/dri/{}", sh(&format!("ls /sys/bus/pci/devices/{}/drm | grep card", Self::DEVICE)).ok().trim())
    }
}

impl Drop for Bochs {
    fn drop(&mut self) {
        Self::probe("");
    }
}

#[test]
fn mpv_with_the_exported_edid_keeps_the_panels_mode() {
    let board = Board::reset();
    let card = Bochs::with_edid();
    let (mut site, panel) = lit(&board, &config(P650.model).replace("vkms", "bochs-drm"));
    let mut run = play(&site, &format!("mpv --vo=drm --drm-device={} --loop {CLIP}", card.path()));
    wait_for_picture(&mut run, Bochs::DEVICE, "mpv");
    let state = fs::read_to_string(format!("/sys/kernel/debug/dri/{}/state", Bochs::DEVICE)).unwrap();
    assert!(state.contains(" 594000 3840 4016 4104 4400 2160 2168 2178 2250 "), "{state}");
    assert_undisturbed(&panel);
    assert_eq!(board.trace().after("BL_VBLON 1").all("BL_VBLON 0").len(), 0);
    power_off(&site);
    site.stop(Kill::TERM).ok();
}

/// A switch of terminal makes the console set its own mode, so it is taken off the card for as long as this lives.
pub struct NoConsole;

impl NoConsole {
    pub fn new() -> Self {
        sh("echo 0 >/sys/class/vtconsole/vtcon1/bind").ok();
        Self
    }
}

impl Drop for NoConsole {
    fn drop(&mut self) {
        sh("echo 1 >/sys/class/vtconsole/vtcon1/bind");
    }
}

/// On the second terminal.
pub fn weston(site: &Site) -> Process {
    weston_with(site, "kiosk", "")
}

/// With this shell, and more lines after the keys of `[output]`.
pub fn weston_with(site: &Site, shell: &str, more: &str) -> Process {
    let ini = format!(
        "[core]\nshell={shell}-shell.so\nidle-time=0\nrequire-input=false\n[output]\nname=Virtual-1\nmode=current\n"
    );
    let (ini, card) = (site.write("weston.ini", &format!("{ini}{more}\n")), card_path());
    let (ini, card) = (ini.display(), card.file_name().unwrap().display());
    play(site, &format!("weston --tty=2 --use-pixman --drm-device={card} --config={ini}"))
}

#[test]
fn weston_keeps_the_mode_that_it_finds() {
    let _console = NoConsole::new();
    let board = Board::reset();
    let (site, panel) = lit(&board, &config(P650.model));
    let mut run = weston(&site);
    wait_for_picture(&mut run, "vkms", "weston");
    assert_eq!(board.mode(), Some(P650.mode));
    assert_undisturbed(&panel);
    power_off(&site);
    stop_and_judge(&board, site);
}
