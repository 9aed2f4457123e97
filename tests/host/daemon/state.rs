//! The state file.

use std::fs;
use std::process::Command;
use std::time::Instant;

use serde_json::{Value, json};

use super::{gap, lit, panel, prepared};
use crate::support::{Kill, PATIENCE, Site, run};

/// As the first release writes it, at another boot.
const VERSION_1: &str = r#"{
  "version": 1,
  "boot": "3f1c1f0e-5d0b-4c57-9d55-0a6f0d6f1a11",
  "panels": {
    "main": { "power": false, "backlight": true, "brightness": 35.5 },
    "gone": { "power": true, "backlight": false, "brightness": 10.0 }
  }
}"#;

fn with_state(keys: &str, bytes: &[u8]) -> Site {
    let mut site = prepared(&panel("main", &[], keys));
    fs::create_dir(site.path("state")).unwrap();
    fs::write(site.path("state/state.json"), bytes).unwrap();
    site.start(&["--simulate"]);
    site
}

fn saved(site: &Site) -> Value {
    serde_json::from_slice(&fs::read(site.path("state/state.json")).unwrap()).unwrap()
}

#[test]
fn the_daemon_starts_as_last_asked_and_not_as_a_fade_or_a_fault_left_it() {
    let (mut site, main) = lit(&[], "after_mains_cut = \"on\"\nfaults = { settle = \"0s\" }");
    main.call("Fade", &(20.0, 3_600_000));
    main.simulate("SetInput", &("det", true));
    main.wait_for_fault("backlight");
    site.stop(Kill::TERM);
    site.start(&["--simulate"]);
    main.wait_for_state("on");
    assert_eq!(main.get("Brightness"), 20.0);

    main.call("PowerOff", &());
    site.stop(Kill::TERM);
    site.start(&["--simulate"]);
    assert_eq!(main.get("State"), "off", "the mains were not cut");
}

#[test]
fn after_a_mains_cut_the_site_chooses() {
    let was_on = VERSION_1.replace("\"power\": false", "\"power\": true");
    for (choice, file, state) in
        [("last", VERSION_1, "off"), ("on", VERSION_1, "on"), ("last", &was_on, "on"), ("off", &was_on, "off")]
    {
        let site = with_state(&format!("after_mains_cut = \"{choice}\""), file.as_bytes());
        let main = site.panel("main");
        assert_eq!(main.wait_until("State", |state| state != "starting"), state, "{choice}");
        assert_eq!(main.get("Brightness"), 35.5);
    }
}

#[test]
fn a_panel_that_is_out_of_the_configuration_keeps_its_state() {
    let mut site = with_state("", VERSION_1.as_bytes());
    site.panel("main").set("Brightness", 60.0);
    site.stop(Kill::TERM);
    let panels = &saved(&site)["panels"];
    assert_eq!((&panels["main"]["brightness"], &panels["gone"]["brightness"]), (&json!(60.0), &json!(10.0)));
}

#[test]
fn a_file_that_is_not_understood_is_set_aside_and_the_sign_lights() {
    let newer = VERSION_1.replace("\"version\": 1", "\"version\": 2");
    let too_bright = VERSION_1.replace("35.5", "355");
    for bytes in [&[0; 300], &VERSION_1.as_bytes()[..90], b"", newer.as_bytes(), too_bright.as_bytes()] {
        let mut site = with_state("", bytes);
        site.panel("main").wait_for_state("on");
        site.wait_for_log("set aside");
        site.panel("main").set("Brightness", 60.0);
        site.stop(Kill::TERM);
        assert_eq!(saved(&site)["version"], 1);

        fs::write(site.path("state/state.json"), "another bad one").unwrap();
        site.start(&["--simulate"]);
        assert_eq!(fs::read(site.path("state/state.json.aside-1")).unwrap(), bytes);
        assert_eq!(fs::read(site.path("state/state.json.aside-2")).unwrap(), b"another bad one");
    }
}

#[test]
fn a_disk_that_refuses_is_told_once_and_changes_nothing_else() {
    let mut site = prepared(&panel("main", &[], ""));
    fs::create_dir_all(site.path("state/state.json.new")).unwrap();
    site.start(&["--simulate"]);
    site.panel("main").set("Brightness", 60.0);
    site.wait_for_log("can't be saved");
    site.panel("main").interface("org.paneld.Care1").wait_for("Warnings", serde_json::json!(["state-file"]));
    site.panel("main").call("PowerOn", &());
    assert_eq!(site.stop(Kill::TERM).code, 0);
    assert_eq!(site.log().iter().filter(|entry| entry["event"] == "state-file").count(), 1);
}

#[test]
fn a_folder_that_takes_no_file_is_a_warning_before_anything_is_asked() {
    let mut site = prepared(&panel("main", &[], ""));
    let mut command = site.paneld(&["--simulate"]);
    fs::remove_dir(site.path("state")).unwrap();
    site.write("state", "");
    site.start_command(&mut command);
    site.panel("main").interface("org.paneld.Care1").wait_for("Warnings", serde_json::json!(["state-file"]));
}

#[test]
fn a_disk_that_stalls_holds_up_neither_a_fault_nor_a_request_nor_the_end() {
    let mut site = prepared(&panel("main", &[], "faults = { det = \"latch\", settle = \"0s\" }"));
    fs::create_dir(site.path("state")).unwrap();
    // Opening a pipe that nobody reads never returns.
    run(Command::new("mkfifo").arg(site.path("state/state.json.new"))).ok();
    site.start(&["--simulate"]);
    let main = site.panel("main");
    main.set("Brightness", 60.0);
    let tasks = format!("/proc/{}/task", site.daemon().id());
    let opening = |task: fs::DirEntry| {
        let read = |name| fs::read_to_string(task.path().join(name)).unwrap_or_default();
        read("comm") == "state\n" && read("syscall").starts_with(&format!("{} ", libc::SYS_openat))
    };
    let deadline = Instant::now() + PATIENCE;
    while !fs::read_dir(&tasks).unwrap().flatten().any(opening) {
        assert!(Instant::now() < deadline, "the state was never written");
        main.call("PowerOff", &());
        main.call("PowerOn", &());
    }
    main.call("PowerOn", &());
    main.simulate("SetInput", &("det", true));
    main.wait_for_fault("backlight");
    assert!(gap(&main, "det 1", "vblon 0") > 0.0);
    assert_eq!(site.stop(Kill::TERM).code, 0);
}
