//! Drivers that never answer. The daemon gives a call 15 s, so each of these takes that long.

use serde_json::json;

use super::{lit, logged, panel, since, started};
use crate::support::{Kill, Object};

/// DET has settled before a test acts, so no other timer wakes the daemon to notice a hang by chance.
const QUICK_RETRIES: &str = r#"faults = { settle = "1ms", retries = ["100ms", "100ms", "100ms"] }"#;
const SILENT: &str = "has not answered";

/// The light and the signal fell before their rails, the first time that they did so from this entry of the trace on.
#[track_caller]
fn assert_fell_in_order(panel: &Object, mark: usize) {
    let trace = since(panel, mark);
    let at = |edge: &str| trace.iter().position(|seen| seen == edge).unwrap_or_else(|| panic!("no {edge}: {trace:?}"));
    for (first, second) in [("vblon 0", "pdim 0"), ("pdim 0", "vddb 0"), ("vblon 0", "data 0"), ("data 0", "vdd 0")] {
        assert!(at(first) < at(second), "{second} before {first}: {trace:?}");
    }
}

/// Has a broken dimmer power the panel down, so that the daemon's next call on it is to try it again.
fn lose_the_dimmer(panel: &Object) {
    let mark = panel.trace().len();
    panel.simulate("Break", &("dimmer", true));
    let _ = panel.try_set("Brightness", 30.0);
    panel.wait_for_fault("device");
    panel.wait_for_trace(mark, |seen| seen == "vdd 0");
}

fn wash(panel: &Object) -> Object {
    let picture = panel.interface("org.paneld.Pattern1");
    picture.call("Wash", &3_600_000_u64);
    picture.wait_for("Pattern", "wash");
    picture
}

#[test]
fn a_dimmer_that_hangs_on_a_brightness_is_a_fault_and_the_panel_is_cycled_in_order() {
    let (site, main) = lit(&[], QUICK_RETRIES);
    let mark = main.trace().len();
    main.simulate("Hang", &"dimmer");
    let _ = main.try_set("Brightness", 100.0);
    let message = main.wait_for_fault("device");
    assert!(message.contains(SILENT) && message.contains("dimmer"), "{message}");
    logged(&site, "device", "cleared");
    main.wait_for_state("on");
    assert_fell_in_order(&main, mark);
    assert_eq!(since(&main, mark).iter().rfind(|seen| seen.starts_with("pdim")).unwrap(), "pdim 100.0");
}

#[test]
fn a_screen_that_hangs_during_a_wash_is_a_fault_and_goes_back_to_the_player() {
    let (site, main) = lit(&[], QUICK_RETRIES);
    let picture = wash(&main);
    let mark = main.trace().len();
    main.simulate("Hang", &"screen");
    let message = main.wait_for_fault("device");
    assert!(message.contains(SILENT) && message.contains("screen"), "{message}");
    logged(&site, "device", "cleared");
    assert_fell_in_order(&main, mark);
    site.panelctl(&["pattern", "off"]).ok();
    main.wait_for("ScreenFree", true);
    assert_eq!((main.get("State"), picture.get("Pattern")), (json!("on"), json!("")));
}

#[test]
fn pattern_off_is_answered_though_the_screen_hangs_under_it() {
    let (site, main) = lit(&[], QUICK_RETRIES);
    let picture = wash(&main);
    main.simulate("Hang", &"screen");
    if let Err(refusal) = picture.try_call("Off", &()) {
        assert!(refusal.name.starts_with("org.paneld.Error."), "{refusal:?}");
    }
    logged(&site, "device", "cleared");
    main.wait_for("ScreenFree", true);
    assert_eq!((main.get("State"), picture.get("Pattern")), (json!("on"), json!("")));
}

#[test]
fn a_device_that_hangs_as_it_is_opened_again_is_told_and_tried_once_more() {
    let (site, main) = lit(&[], QUICK_RETRIES);
    lose_the_dimmer(&main);
    main.simulate("Hang", &"dimmer");
    main.simulate("Break", &("dimmer", false));
    main.wait_until("Reason", |reason| reason.as_str().unwrap().contains(SILENT));
    logged(&site, "device", "cleared");
    main.wait_for_state("on");
}

#[test]
fn term_ends_the_daemon_in_order_while_a_device_hangs_as_it_is_opened_again() {
    let config = panel("main", &[], r#"faults = { retries = ["1h"] }"#) + &panel("other", &[], "");
    let (mut site, main) = started(&config, "on");
    site.panel("other").wait_for_state("on");
    lose_the_dimmer(&main);
    main.simulate("Hang", &"dimmer");
    // This cuts the pause short.
    main.call("ClearFault", &());
    site.stop(Kill::TERM).ok();

    let edges = site.log().into_iter().filter(|entry| entry["event"] == "edge" && entry["panel"] == "other");
    let edges: Vec<_> = edges.map(|entry| entry["message"].to_string()).collect();
    let at = |edge| edges.iter().position(|message| message.contains(edge)).expect(edge);
    assert!(at("vblon.off") < at("pdim.off") && at("pdim.off") < at("vddb.off"), "{edges:?}");
    assert!(at("vblon.off") < at("data.off") && at("data.off") < at("vdd.off"), "{edges:?}");
}

#[test]
fn a_request_that_hangs_the_lines_is_refused_and_the_fault_is_told() {
    let (site, main) = lit(&[], QUICK_RETRIES);
    main.simulate("Hang", &"lines");
    assert_eq!(main.try_call("PowerOff", &()).unwrap_err().name, "org.paneld.Error.Fault");
    assert!(main.wait_for_fault("device").contains(SILENT));
    logged(&site, "device", "fault");
    assert_eq!((main.get("State"), main.get("Faults")), (json!("fault"), json!(["device"])));
}

#[test]
fn lines_that_hang_as_they_are_tried_again_are_opened_anew() {
    let (site, main) = lit(&[], r#"faults = { retries = ["1h"] }"#);
    lose_the_dimmer(&main);
    main.wait_for_trace(0, |seen| seen == "vddb 0");
    main.simulate("Break", &("dimmer", false));
    main.simulate("Hang", &"lines");
    main.call("ClearFault", &());
    main.wait_until("Reason", |reason| reason.as_str().unwrap().contains(SILENT));
    logged(&site, "device", "cleared");
    main.wait_for_state("on");
}

#[test]
fn a_hung_dimmer_holds_the_backlights_supply_up_only_briefly_after_det() {
    let (_site, main) = lit(&[], QUICK_RETRIES);
    main.simulate("Hang", &"dimmer");
    main.simulate("SetInput", &("det", true));
    assert!(main.wait_for_fault("device").contains("for 3 s"));
    main.wait_for_trace(0, |seen| seen == "vddb 0");
}

#[test]
fn a_panel_whose_lines_would_not_fall_is_not_called_off() {
    let (mut site, main) = lit(&[], r#"faults = { retries = [] }"#);
    main.simulate("Break", &("lines", true));
    assert_eq!(main.try_call("PowerOff", &()).unwrap_err().name, "org.paneld.Error.Fault");
    main.wait_for_trace(0, |seen| seen == "data 0");
    assert_eq!(main.get("State"), "fault");
    site.stop(Kill::TERM);
    site.wait_for_log("as far as their faults let them");
    assert!(!main.changes("State").contains(&json!("off")));
}
