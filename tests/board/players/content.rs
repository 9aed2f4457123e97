//! `panelctl content` and `panelctl screenshot`, on what Debian's own players show.

use std::fs;
use std::process::Command;

use serde_json::json;

use super::real::{Bochs, FEW_PLUGINS, NoConsole, play, wait_for_picture, weston_with};
use super::{lit, stop_and_judge};
use crate::rig::{Board, P650, card_path, config, config_with, eventually, sh};
use crate::support::{Kill, Object, Process, Site, program, run};

const WATCHED: &str = r#"content = { still = "8s", black = "2s" }"#;
const RED: [u8; 3] = [255, 0, 0];

/// A screenshot's width, height and pixels.
pub struct Shot(pub u32, pub u32, Vec<u8>);

impl Shot {
    pub fn take(site: &Site) -> Self {
        let path = site.path("shot.png");
        site.panelctl(&["screenshot", path.to_str().unwrap()]).ok();
        let mut reader = png::Decoder::new(std::io::Cursor::new(fs::read(path).unwrap())).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut pixels).unwrap();
        Self(info.width, info.height, pixels)
    }

    pub fn is_plain(&self) -> bool {
        self.2[3..] == self.2[..self.2.len() - 3]
    }

    /// Allows for a film's rounding.
    pub fn has(&self, [x, y]: [u32; 2], colour: [u8; 3]) -> bool {
        self.2[3 * (y * self.0 + x) as usize..].iter().zip(colour).all(|(seen, wanted)| seen.abs_diff(wanted) < 8)
    }
}

fn care(panel: &Object) -> Object {
    panel.interface("org.paneld.Care1")
}

fn kmssink(site: &Site, source: &str) -> Process {
    sh(&format!("cd {}; {FEW_PLUGINS}", site.path("").display())).ok();
    let (plugins, registry) = (site.path("plugins"), site.path("registry"));
    let setting = format!("GST_PLUGIN_SYSTEM_PATH={} GST_REGISTRY={}", plugins.display(), registry.display());
    play(site, &format!("env {setting} gst-launch-1.0 videotestsrc {source} ! kmssink driver-name=vkms"))
}

/// Stops the process, as if it froze, until the warning stands.
fn freeze_and_thaw(panel: &Object, name: &str) {
    let thawed = care(panel).changes("Warnings");
    sh(&format!("pkill -STOP -x {name}")).ok();
    care(panel).wait_for("Warnings", json!(["still"]));
    sh(&format!("pkill -CONT -x {name}")).ok();
    care(panel).wait_for("Warnings", json!([]));
    assert!(!thawed.contains(&json!(["still"])), "a moving picture was called still");
}

fn watch(site: &Site, panel: &Object) -> Process {
    let watcher = site.spawn_panelctl(&["content"]);
    panel.interface("org.paneld.Content1").wait_for("Content", "watched, and within its limits");
    watcher
}

#[test]
fn a_small_ball_from_kmssink_is_change_and_its_freeze_and_its_end_are_told() {
    let board = Board::reset();
    let (site, panel) = lit(&board, &config_with(P650.model, WATCHED, ""));
    let source = "pattern=ball background-color=0xffff0000 ! video/x-raw,width=3840,height=2160,framerate=2/1";
    let mut run = kmssink(&site, source);
    wait_for_picture(&mut run, "vkms", "videotestsrc");
    let shot = Shot::take(&site);
    assert!((shot.0, shot.1) == (3840, 2160) && shot.has([0, 0], RED));

    let _watcher = watch(&site, &panel);
    freeze_and_thaw(&panel, "gst-launch-1.0");
    run.signal(Kill::TERM);
    run.wait();
    care(&panel).wait_until("Warnings", |codes| codes.as_array().unwrap().contains(&json!("black")));
    stop_and_judge(&board, site);
}

#[test]
fn a_frozen_mpv_is_restarted() {
    let board = Board::reset();
    let card = Bochs::with_edid();
    let keys = r#"content = { still = "8s", action = "restart" }"#;
    let (mut site, panel) = lit(&board, &config_with(P650.model, keys, "").replace("vkms", "bochs-drm"));
    let clip = "av://lavfi:color=red:s=64x36:r=1,noise=c0s=3:c0f=t";
    let mut run = play(&site, &format!("mpv --vo=drm --drm-device={} --profile=sw-fast {clip}", card.path()));
    wait_for_picture(&mut run, Bochs::DEVICE, "mpv");
    eventually("mpv's first frame", || Shot::take(&site).has([1920, 1080], RED));
    let _watcher = watch(&site, &panel);

    let frozen = sh("pkill -STOP -x mpv; pgrep -x mpv").ok();
    run.stderr.wait_for("restarting the player");
    eventually("another mpv", || ![&frozen, ""].contains(&sh("pgrep -x mpv").stdout.as_str()));
    care(&panel).wait_for("Warnings", json!([]));
    run.signal(Kill::TERM);
    run.wait();
    site.stop(Kill::TERM).ok();
}

#[test]
fn a_client_of_weston_is_watched_in_portrait() {
    let _console = NoConsole::new();
    let board = Board::reset();
    let (site, panel) = lit(&board, &config_with(P650.model, WATCHED, ""));
    // The kiosk shell shows no client where there is no input device, as here.
    let mut run = weston_with(&site, "fullscreen", "transform=rotate-90");
    wait_for_picture(&mut run, "vkms", "weston");
    eventually("weston's socket", || site.path("player/wayland-1").exists());
    assert!(Shot::take(&site).is_plain());
    assert_eq!(board.mode(), Some(P650.mode));

    let mut client = Command::new("weston-simple-shm");
    let _client =
        Process::spawn(client.env("XDG_RUNTIME_DIR", site.path("player")).env("WAYLAND_DISPLAY", "wayland-1"));
    eventually("the client's picture", || !Shot::take(&site).is_plain());
    let _watcher = watch(&site, &panel);
    freeze_and_thaw(&panel, "weston");
    run.signal(Kill::TERM);
    run.wait();
    stop_and_judge(&board, site);
}

#[test]
fn without_the_capability_both_commands_say_what_they_need() {
    let board = Board::reset();
    let (site, _) = lit(&board, &config(P650.model));
    for args in [&["content"][..], &["screenshot", "-"]] {
        let mut command = Command::new("setpriv");
        command.args(["--bounding-set=-sys_admin", "--inh-caps=-sys_admin"]).arg(program("panelctl"));
        run(command.args(["--bus", &site.address]).args(args)).fails(1, "CAP_SYS_ADMIN");
    }
}
