//! Requests that expire, and `toggle`.

use serde_json::json;

use super::{gap, lit, since};
use crate::support::Kill;

#[test]
fn each_request_ends_by_itself_and_leaves_the_panel_as_it_was() {
    let (site, main) = lit(&[], "");
    site.panelctl(&["off", "--for", "2s"]).ok();
    main.wait_for_state("on");
    assert!(gap(&main, "vblon 0", "vdd 1") >= 1900.0);

    site.panelctl(&["backlight", "off", "--for", "1s"]).ok();
    main.wait_until("State", |_| main.changes("Backlight") == [false, true]);
    site.panelctl(&["brightness", "+15", "--for", "1s"]).ok();
    main.wait_until("Brightness", |_| main.changes("Brightness").ends_with(&[json!(95.0), json!(80.0)]));

    site.panelctl(&["off"]).ok();
    site.panelctl(&["on", "--for", "2s"]).ok();
    main.wait_for_state("off");
    assert_eq!(main.get("Reason"), "off as requested");
}

#[test]
fn asking_again_extends_it_and_moves_nothing() {
    let (site, main) = lit(&[], "");
    site.panelctl(&["off"]).ok();
    site.panelctl(&["on", "--for", "1h"]).ok();
    let (mark, first) = (main.trace().len(), main.get("Next"));
    assert!(first.as_str().unwrap().starts_with("the request for the power ends at "), "{first}");
    main.call("PowerFor", &(true, 1u64));
    assert_eq!(main.get("Next"), first);
    main.call("PowerFor", &(true, 7_200_000u64));
    assert_ne!(main.get("Next"), first);
    assert_eq!(since(&main, mark), [""; 0]);

    site.panelctl(&["resume"]).ok();
    main.wait_for_state("off");
}

#[test]
fn it_outlasts_the_daemon_and_is_never_saved_as_lasting() {
    let (mut site, main) = lit(&[], "");
    site.panelctl(&["brightness", "20", "--for", "1h"]).ok();
    site.stop(Kill::TERM).ok();
    site.start(&["--simulate"]);
    assert_eq!(main.get("Brightness"), 20.0);
    site.stop(Kill::TERM).ok();

    let mut state: serde_json::Value =
        serde_json::from_slice(&std::fs::read(site.path("state/state.json")).unwrap()).unwrap();
    state["boot"] = "earlier".into();
    site.write("state/state.json", &state.to_string());
    site.start(&["--simulate"]);
    assert_eq!(main.get("Brightness"), 80.0);
}

#[test]
fn a_time_that_makes_no_sense_is_refused() {
    let (site, main) = lit(&[], "");
    site.panelctl(&["off", "--for", "5"]).fails(2, "unit");
    site.panelctl(&["off", "--for", "400d"]).fails(1, "366 days");
    assert_eq!(main.try_call("PowerFor", &(false, 0u64)).unwrap_err().name, "org.paneld.Error.InvalidValue");
    assert_eq!(main.get("State"), "on");
}

#[test]
fn toggle_asks_for_the_opposite_of_what_was_asked() {
    let (site, _) = lit(&[], "");
    for state in ["off", "on"] {
        assert_eq!(site.panelctl(&["--json", "toggle"]).json()["state"], state);
    }
}

#[test]
fn backlight_on_says_when_the_panel_stays_off() {
    let (site, _) = lit(&[], "");
    assert_eq!(site.panelctl(&["backlight", "on"]).stderr, "");
    site.panelctl(&["off"]).ok();
    site.panelctl(&["backlight", "on"]).fails(0, "stays dark for now (off as requested");
}
