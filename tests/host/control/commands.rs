//! Each command does what its name says, to the panel that is meant.

use serde_json::json;

use super::{config, lit, lit_site, pin};
use crate::support::Site;

#[test]
fn status_has_colour_on_a_terminal_and_nowhere_else() {
    let site = crate::support::Site::example("P650QVN06.0");
    site.panel("main").wait_for_state("on");
    let on_terminal = |no_color| {
        let line = format!("{} --bus {} status", crate::support::program("panelctl").display(), site.address);
        let mut script = std::process::Command::new("script");
        script.args(["-qec", &line, "/dev/null"]).env("TERM", "xterm").env("NO_COLOR", no_color);
        crate::support::run(&mut script).ok()
    };
    assert!(on_terminal("").contains("\x1b[32mon\x1b[0m"));
    assert!(on_terminal("1").starts_with("main: on") && site.panelctl(&["status"]).ok().starts_with("main: on\n"));
}

#[test]
fn off_and_on_return_once_the_pins_are_there() {
    let (site, panel) = lit();
    for (command, level) in [("off", 0.0), ("off", 0.0), ("on", 1.0), ("on", 1.0)] {
        assert_eq!(site.panelctl(&[command]).ok(), "");
        assert_eq!(panel.get("State"), command);
        assert_eq!(["vdd", "data", "vddb", "vblon"].map(|name| pin(&panel, name)), [level; 4], "after {command}");
    }
}

#[test]
fn backlight_off_leaves_the_lcd_powered_with_its_signal() {
    let (site, panel) = lit();
    site.panelctl(&["backlight", "off"]).ok();
    panel.wait_for_state("dark");
    assert_eq!(["vdd", "data", "vblon"].map(|name| pin(&panel, name)), [1.0, 1.0, 0.0]);
    assert!(site.panelctl(&["status"]).ok().contains("  backlight   off\n"));
    site.panelctl(&["backlight", "on"]).ok();
    panel.wait_for_state("on");
    assert_eq!(pin(&panel, "vblon"), 1.0);
}

#[test]
fn brightness_is_set_stepped_and_shown() {
    let (site, panel) = lit();
    let steps =
        [("40", 40.0), ("+10", 50.0), ("-12.5", 37.5), ("80%", 80.0), ("+30", 100.0), ("5", 5.0), ("-10%", 0.0)];
    for (level, expected) in steps {
        assert_eq!(site.panelctl(&["brightness", level]).ok(), "");
        assert_eq!(panel.get("Brightness"), expected, "after {level}");
        assert_eq!(site.panelctl(&["brightness"]).ok(), format!("{expected}\n"));
    }
}

#[test]
fn a_fade_passes_through_the_duties_between_for_as_long_as_asked() {
    let (site, panel) = lit();
    site.panelctl(&["off"]).ok();
    site.panelctl(&["brightness", "100", "--fade", "0"]).ok();
    site.panelctl(&["on"]).ok();
    let before = panel.trace().len();
    site.panelctl(&["brightness", "-50", "--fade", "2s"]).ok();
    // By CIE 1931 a lightness of 50 is 18.4 % of the way up from the least even duty, which is 5 %.
    let fade = panel.wait_for_trace(before, |seen| seen.starts_with("pdim 22.5"));
    let duties: Vec<f64> = fade.iter().filter_map(|(_, seen)| seen.strip_prefix("pdim ")?.parse().ok()).collect();
    assert!(duties.len() > 5 && duties.is_sorted_by(|a, b| a >= b), "{duties:?}");
    assert!(fade.last().unwrap().0 - fade[0].0 > 1_000_000, "{fade:?}");
}

#[test]
fn status_says_what_the_daemon_says() {
    let (site, panel) = lit();
    site.panelctl(&["brightness", "40"]).ok();
    let text = site.panelctl(&["status"]).ok();
    assert!(text.starts_with("main: on\n"), "{text}");
    for row in ["faults      none", "model       P650QVN06.0", "mode        3840x2160@60", "brightness  40 %"] {
        assert!(text.contains(&format!("  {row}\n")), "{text}");
    }
    let status = site.panelctl(&["status", "--json"]).json();
    let expected = json!({
        "name": "main", "state": "on", "model": "P650QVN06.0", "mode": "3840x2160@60", "backlight": true,
        "brightness": 40.0, "faults": [], "screen_free": true, "reason": panel.get("Reason"), "next": panel.get("Next"),
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(status[0][key], *value, "{key} in {status}");
    }
}

#[test]
fn with_json_a_command_prints_the_status_that_it_led_to() {
    let (site, _) = lit();
    let after = |args: &[&str], key: &str| site.panelctl(&[&["--json"], args].concat()).json()[key].clone();
    assert_eq!(after(&["brightness", "30"], "brightness"), 30.0);
    assert_eq!(after(&["brightness"], "brightness"), 30.0);
    assert_eq!(after(&["backlight", "off"], "backlight"), false);
    assert_eq!(after(&["backlight", "on"], "backlight"), true);
    assert_eq!(after(&["off"], "state"), "off");
    assert_eq!(after(&["on"], "state"), "on");
    assert_eq!(after(&["clear"], "faults"), json!([]));
}

#[test]
fn status_explains_a_latched_fault_and_clear_lifts_it() {
    let site = Site::simulated(&(config(&["main"]) + "faults = { det = \"latch\" }"));
    let panel = site.panel("main");
    panel.wait_for_state("on");
    panel.simulate("SetInput", &("det", true));
    panel.wait_for_state("fault");
    let text = site.panelctl(&["status"]).ok();
    assert!(text.starts_with("main: fault\n") && text.contains("  faults      backlight\n"), "{text}");
    assert!(text.contains("  why ") && text.contains("DET"), "{text}");

    panel.simulate("SetInput", &("det", false));
    site.panelctl(&["clear"]).ok();
    panel.wait_for_state("on");
    assert_eq!((panel.get("Faults"), pin(&panel, "vblon")), (json!([]), 1.0));
}

#[test]
fn the_newest_request_wins_and_the_overtaken_one_is_told() {
    let mut site = Site::empty();
    site.configure(&(config(&["main"]) + "start_delay = \"10min\"\nafter_mains_cut = \"off\""));
    site.start(&["--simulate"]);
    let panel = site.panel("main");
    panel.wait_for_state("off");
    let mut on = site.spawn_panelctl(&["on"]);
    panel.wait_for_state("starting");
    site.panelctl(&["off"]).ok();
    on.finish().fails(1, "overtaken");
    assert_eq!(panel.get("State"), "off");
}

#[test]
fn panel_chooses_one_of_several_and_leaves_the_others_alone() {
    let site = lit_site(&["right", "left-top"]);
    site.panelctl(&["--panel", "left-top", "off"]).ok();
    site.panelctl(&["brightness", "20", "--panel", "right"]).ok();
    site.panelctl(&["brightness", "70", "--panel", "left-top"]).ok();
    let status = site.panelctl(&["--json", "status"]).json();
    let seen: Vec<_> =
        status.as_array().unwrap().iter().map(|p| json!([p["name"], p["state"], p["brightness"]])).collect();
    assert_eq!(seen, [json!(["left-top", "off", 70.0]), json!(["right", "on", 20.0])]);
    let text = site.panelctl(&["status", "--panel", "right"]).ok();
    assert!(text.starts_with("right: on") && !text.contains("left-top"), "{text}");
}
