//! `drm.blanking = "sleep"`: a player that stops the signal means it.

use serde_json::json;

use super::{gap, panel, since, started};
use crate::support::{Object, Site};

fn asleep(lines: &[&str]) -> (Site, Object) {
    let config = panel("main", lines, "").replace("drm = {", "drm = { blanking = \"sleep\",");
    let (site, main) = started(&config, "on");
    main.wait_for("ScreenFree", true);
    main.simulate("HoldScreen", &"player");
    main.simulate("SetSignal", &"off");
    main.wait_for_state("dark");
    (site, main)
}

#[test]
fn a_blanked_screen_is_no_fault_and_the_light_returns_t3_after_the_signal() {
    let (site, main) = asleep(&[]);
    let care = main.interface("org.paneld.Care1");
    assert_eq!((care.get("ShouldBeLit"), main.get("ScreenFree")), (json!(false), json!(true)));
    assert!(site.panelctl(&["status"]).ok().contains("the player has blanked the screen"));

    main.simulate("SetSignal", &"own");
    main.wait_for_state("on");
    assert!(gap(&main, "data 1", "vblon 1") >= 99.0);
    assert_eq!((care.get("ShouldBeLit"), main.signals("Fault").len()), (json!(true), 0));
}

#[test]
fn a_player_that_ends_in_its_sleep_leaves_a_lit_panel() {
    let (_site, main) = asleep(&[]);
    main.simulate("HoldScreen", &"");
    main.wait_for_state("on");
    assert!(main.signals("Fault").is_empty());
}

#[test]
fn a_wrong_mode_is_a_fault_all_the_same() {
    let (_site, main) = asleep(&[]);
    main.simulate("SetSignal", &"foreign");
    assert!(main.wait_for_fault("signal").contains("1024x768"));
}

#[test]
fn with_a_link_the_lcd_powers_down_and_comes_back_under_the_same_player() {
    let (_site, main) = asleep(&["link"]);
    let mark = main.trace().len();
    main.wait_for_state("off");
    assert!(since(&main, mark).contains(&"vdd 0".into()));
    main.simulate("SetSignal", &"own");
    main.wait_for_state("on");
    assert!(gap(&main, "vdd 1", "link 1") >= 10.0 && gap(&main, "link 1", "vblon 1") >= 100.0);
    assert_eq!((main.changes("ScreenFree").contains(&json!(false)), main.signals("Fault").len()), (false, 0));
}

#[test]
fn a_player_that_would_not_make_way_is_asleep_again_afterwards() {
    let (site, main) = asleep(&[]);
    for request in [&["pattern", "white"][..], &["off"]] {
        site.panelctl(request).fails(1, "holds the screen");
        site.panelctl(&["on"]);
        main.wait_for("Reason", "asleep: the player has blanked the screen");
        assert_eq!(main.get("Faults"), json!([]));
    }
}
