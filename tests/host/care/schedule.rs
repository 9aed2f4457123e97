//! The schedule against the host's own clock. Its changes are shown on the virtual board, whose clock can be set.

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::{P650, config, edit_saved, start, wait_for_words};
use crate::support::{Kill, Site};

/// A daily span in UTC, from and to so many hours from now.
fn span(from: i64, to: i64) -> String {
    let [from, to] = [from, to].map(|hours| (Timestamp::now() + SignedDuration::from_hours(hours)).strftime("%H:%M"));
    format!("\"{from}-{to}\"")
}

fn open() -> String {
    format!("schedule = {{ zone = \"UTC\", on = [{}] }}", span(-2, 2))
}

fn shut() -> String {
    format!("schedule = {{ zone = \"UTC\", on = [{}] }}", span(2, 4))
}

#[test]
fn out_of_hours_no_rail_rises_and_status_says_why_and_until_when() {
    let (site, panel, care) = start(P650, &shut());
    wait_for_words(&panel, "Reason", "off by the schedule");
    let status = site.panelctl(&["status"]).ok();
    assert!(status.contains("off by the schedule") && status.contains("on by the schedule at "), "{status}");
    assert_eq!((panel.get("State"), care.get("ShouldBeLit")), (json!("off"), json!(false)));
    assert!(panel.trace().iter().all(|(_, edge)| !edge.ends_with(" 1")), "{:?}", panel.trace());
}

#[test]
fn a_request_holds_until_it_is_resumed_or_the_daemon_starts_afresh() {
    let (mut site, panel, _) = start(P650, &open());
    panel.wait_for_state("on");
    site.panelctl(&["off"]).ok();
    wait_for_words(&panel, "Reason", "off as requested");
    site.panelctl(&["resume"]).ok();
    panel.wait_for_state("on");

    site.panelctl(&["off"]).ok();
    site.stop(Kill::TERM).ok();
    site.start(&["--simulate"]);
    panel.wait_for_state("on");
    wait_for_words(&panel, "Reason", "on by the schedule");
}

#[test]
fn a_reload_brings_a_new_schedule_into_force() {
    let (mut site, panel, _) = start(P650, "");
    panel.wait_for_state("on");
    site.configure(&config(P650, &shut()));
    site.daemon().signal(Kill::HUP);
    panel.wait_for_state("off");
    site.configure(&config(P650, ""));
    site.daemon().signal(Kill::HUP);
    panel.wait_for_state("on");
}

#[test]
fn a_clock_that_boots_behind_the_last_run_leaves_the_sign_lit() {
    let (mut site, panel, care) = start(P650, &shut());
    panel.wait_for_state("off");
    site.stop(Kill::TERM).ok();
    let later = Timestamp::now() + SignedDuration::from_hours(24 * 90);
    edit_saved(&site, |care| care["clock"]["seen"] = later.to_string().into());
    site.start(&["--simulate"]);
    panel.wait_for_state("on");
    wait_for_words(&panel, "Reason", "waits for the clock");
    care.wait_for("Warnings", json!(["clock"]));
    assert!(site.panelctl(&["status"]).ok().contains(" UTC, not trusted"));
}

#[test]
fn a_reload_takes_up_new_rules_of_a_zone() {
    let mut site = Site::empty();
    std::fs::create_dir_all(site.path("zones/Shop")).unwrap();
    let file = site.path("zones/Shop/Floor");
    let install = |zone| std::fs::copy(format!("/usr/share/zoneinfo/{zone}"), &file).unwrap();
    install("UTC");
    site.configure(&config(P650, &open().replace("UTC", "Shop/Floor")));
    site.start_command(site.paneld(&["--simulate"]).env("TZDIR", site.path("zones")));
    site.panel("main").wait_for_state("on");
    assert!(site.panelctl(&["status"]).ok().contains(" UTC, trusted"));

    install("Asia/Tokyo");
    site.daemon().signal(Kill::HUP);
    site.panel("main").wait_for_state("off");
    assert!(site.panelctl(&["status"]).ok().contains(" JST, trusted"));
}

#[test]
fn the_schedules_brightness_is_never_saved_as_the_persons() {
    let (mut site, panel, _) = start(P650, "");
    site.panelctl(&["brightness", "70"]).ok();
    site.stop(Kill::TERM).ok();
    site.configure(&config(P650, r#"schedule = { zone = "UTC", brightness = { "00:00" = 20 } }"#));
    site.start(&["--simulate"]);
    panel.wait_for("Brightness", 20.0);
    site.panelctl(&["backlight", "on"]).ok();
    site.stop(Kill::TERM).ok();
    site.configure(&config(P650, ""));
    site.start(&["--simulate"]);
    panel.wait_for_state("on");
    assert_eq!(panel.get("Brightness"), 70.0);
}

#[test]
fn a_wash_out_of_hours_runs_without_light() {
    let (site, panel, _) = start(P650, &format!("{}\nwash = {{ on = [{}] }}", shut(), span(-1, 1)));
    panel.wait_for_state("dark");
    wait_for_words(&panel, "Reason", "wash");
    panel.interface("org.paneld.Pattern1").wait_for("Pattern", "wash");
    site.panelctl(&["off"]).ok();
    assert!(panel.trace().iter().all(|(_, edge)| edge != "vblon 1"));
}

#[test]
fn a_wash_within_hours_gives_the_screen_back_when_its_span_or_a_person_says() {
    let washing = format!("{}\nwash = {{ on = [{}] }}", open(), span(-1, 1));
    let (mut site, panel, _) = start(P650, &washing);
    let picture = panel.interface("org.paneld.Pattern1");
    picture.wait_for("Pattern", "wash");
    panel.wait_for_state("on");
    site.configure(&config(P650, &open()));
    site.daemon().signal(Kill::HUP);
    panel.wait_for("ScreenFree", true);

    site.configure(&config(P650, &washing));
    site.daemon().signal(Kill::HUP);
    picture.wait_for("Pattern", "wash");
    site.panelctl(&["pattern", "off"]).ok();
    site.panelctl(&["brightness", "40"]).ok();
    assert_eq!((picture.get("Pattern"), panel.get("ScreenFree")), (json!(""), json!(true)));
}
