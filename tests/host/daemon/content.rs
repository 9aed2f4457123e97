//! What the daemon makes of a watcher's reports. The watcher itself needs a real card: see the board's tests.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::lit;
use crate::support::{Object, PATIENCE, Site};

fn watched(keys: &str) -> (Site, Object) {
    let (site, main) = lit(&[], &format!("content = {{ {keys} }}"));
    main.wait_for("ScreenFree", true);
    (site, main)
}

/// Reports as a watcher does, at the pace that the daemon asks for.
#[track_caller]
fn report_until(main: &Object, (changed, black): (bool, bool), done: impl Fn() -> bool) {
    let (content, deadline) = (main.interface("org.paneld.Content1"), Instant::now() + PATIENCE);
    while !done() {
        assert!(Instant::now() < deadline, "reported in vain: {}", content.get("Content"));
        content.call("Report", &(changed, black));
        std::thread::sleep(Duration::from_secs_f64(content.get("IntervalSeconds").as_f64().unwrap_or(0.1)));
    }
}

fn warnings(main: &Object) -> Value {
    main.interface("org.paneld.Care1").get("Warnings")
}

const STILL: (bool, bool) = (false, false);
const MOVING: (bool, bool) = (true, false);
const BLACK: (bool, bool) = (false, true);

#[test]
fn still_and_black_reach_the_log_the_status_and_the_metrics_and_clear_by_themselves() {
    for (code, keys, seen) in [("still", "still = \"1s\"", STILL), ("black", "black = \"1s\"", BLACK)] {
        let (site, main) = watched(keys);
        report_until(&main, seen, || warnings(&main) == json!([code]));
        site.wait_for_entry(code, |entry| entry["event"] == code);
        assert!(site.panelctl(&["status"]).ok().contains(&format!("warnings    {code}")));
        let metric = format!("paneld_warning{{panel=\"main\",code=\"{code}\"}} 1");
        assert!(site.panelctl(&["metrics"]).ok().contains(&metric));
        assert_eq!(main.get("State"), "on");

        report_until(&main, MOVING, || warnings(&main) == json!([]));
        site.wait_for_entry("the clearing", |entry| entry["event"] == "content-cleared");
    }
}

#[test]
fn a_watcher_that_is_silent_or_blind_never_passes_for_healthy() {
    let (site, main) = watched("");
    for _ in 0..3 {
        main.interface("org.paneld.Content1").call("ReportUnreadable", &"no \u{1b}[31mway");
    }
    assert_eq!(warnings(&main), json!(["unreadable"]));
    let status = site.panelctl(&["status"]).ok();
    assert!(status.contains("can't be read: no") && !status.contains('\u{1b}'), "{status:?}");
    main.interface("org.paneld.Care1").wait_for("Warnings", json!(["unwatched"]));
    site.panelctl(&["off"]).ok();
    assert_eq!(warnings(&main), json!([]));
}

#[test]
fn restart_has_panelctl_run_start_its_player_anew() {
    let (site, main) = watched("still = \"1s\", action = \"restart\"");
    let run = site.spawn_panelctl(&["run", "--", "sh", "-c", "echo started; exec sleep 600"]);
    run.stdout.wait_for("started");
    report_until(&main, STILL, || run.stdout.all().len() == 2);
    run.stderr.wait_for("restarting the player");
    assert_eq!(main.interface("org.paneld.Content1").get("PlayerRestarts"), 1);
}

#[test]
fn motion_takes_the_screen_and_gives_it_back() {
    let (_site, main) = watched("still = \"1s\", action = \"motion\"");
    report_until(&main, STILL, || main.get("ScreenFree") == false);
    main.interface("org.paneld.Pattern1").wait_for("Pattern", "wash");
    main.wait_for("ScreenFree", true);
    assert_eq!((main.get("State"), main.signals("Fault").len()), (json!("on"), 0));
}

#[test]
fn a_simulated_card_has_no_screenshot() {
    let (site, _) = lit(&[], "");
    site.panelctl(&["screenshot", site.path("shot.png").to_str().unwrap()]).fails(1, "simulated");
    assert!(!site.path("shot.png").exists());
}

#[test]
fn motion_is_counted_and_the_log_says_when_a_player_keeps_it_from_the_screen() {
    let (site, main) = watched("still = \"1s\", action = \"motion\"");
    main.simulate("HoldScreen", &"X");
    report_until(&main, STILL, || main.get("ScreenFree") == false);
    site.wait_for_log("no motion is shown: X holds the screen");
    assert!(site.panelctl(&["metrics"]).ok().contains(r#"content_actions_total{panel="main",action="motion"} 1"#));
}

#[test]
fn a_longer_stillness_than_the_datasheets_is_pointed_out() {
    let site = Site::empty();
    let config = include_str!("../../vm/paneld.toml").to_owned() + "[panel.main.content]\nstill = \"2h\"\n";
    let checked = site.panelctl(&["check", site.write("long.toml", &config).to_str().unwrap()]);
    assert!(checked.code == 0 && checked.stderr.contains("allows a still picture for 5 min"), "{checked:?}");
}
