//! What the panels of one daemon share: a supply, and a card.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::{panel, started};
use crate::support::{Object, Site};

#[test]
fn the_stagger_holds_for_panels_whose_light_is_pdim_alone() {
    let pdim_alone = |name| {
        let switches = format!(", vddb = \"{name}_vddb\", vblon = \"{name}_vblon\", det = \"{name}_det\"");
        panel(name, &[], "").replace(&switches, "")
    };
    let (site, _) = started(&format!("stagger = \"2s\"\n{}{}", pdim_alone("main"), pdim_alone("other")), "on");
    let [main, other] = ["main", "other"].map(|name| {
        let trace = site.panel(name).wait_for_trace(0, |seen| seen.starts_with("pdim") && seen != "pdim 0");
        assert!(trace.iter().all(|(_, seen)| !seen.starts_with("vddb")), "{trace:?}");
        trace.last().unwrap().0
    });
    assert!(main.abs_diff(other) >= 2_000_000, "they lit {} µs apart", main.abs_diff(other));
}

/// Two panels on one card: `main` is lit and its player's, and `spare` is off.
fn shared_card() -> (Site, Object, Object) {
    let on_card = |name, connector: &str| {
        panel(name, &[], "")
            .replace(&format!("driver = \"{name}\""), &format!("driver = \"card\", connector = \"{connector}\""))
    };
    let (site, main) = started(&(on_card("main", "LVDS-1") + &on_card("spare", "LVDS-2")), "on");
    let spare = site.panel("spare");
    spare.wait_for_state("on");
    spare.call("PowerOff", &());
    main.wait_for("ScreenFree", true);
    (site, main, spare)
}

/// Starts a signal as a player would, and waits until the daemon has stopped it.
fn stray_signal(panel: &Object) {
    let mark = panel.trace().len();
    panel.simulate("SetSignal", &"own");
    panel.wait_for_trace(mark, |seen| seen == "data 0");
}

/// The first signal may be a slip; the second is a player that will do it again.
fn raise_stray(main: &Object, spare: &Object) {
    stray_signal(spare);
    main.wait_for("ScreenFree", true);
    assert_eq!(spare.get("Faults"), json!([]));
    stray_signal(spare);
    spare.wait_for_fault("stray");
    spare.wait_for("Faults", json!(["stray"]));
}

#[test]
fn a_signal_that_keeps_returning_to_an_unpowered_panel_keeps_the_player_away_for_longer_each_time() {
    let (_site, main, spare) = shared_card();
    stray_signal(&spare);
    main.wait_for("ScreenFree", true);
    for seconds in [2, 10] {
        let (start, mark) = (Instant::now(), main.changes("Reason").len());
        stray_signal(&spare);
        let names_spare = |reason: &Value| reason.as_str().unwrap().contains("spare");
        main.wait_until("Reason", |_| main.changes("Reason")[mark..].iter().any(names_spare));
        main.wait_for("ScreenFree", true);
        assert!(start.elapsed() >= Duration::from_secs(seconds), "free again after {:?}", start.elapsed());
        main.wait_until("Reason", |reason| !names_spare(reason));
        assert_eq!((spare.get("State"), spare.get("Faults")), (json!("off"), json!(["stray"])));
        assert_eq!((main.get("State"), main.get("Faults")), (json!("on"), json!([])));
    }
    assert_eq!(spare.signals("Fault").len(), 1);
}

#[test]
fn a_person_can_clear_the_fault_of_a_stray_signal() {
    let (_site, main, spare) = shared_card();
    raise_stray(&main, &spare);
    spare.call("ClearFault", &());
    assert_eq!((spare.get("State"), spare.get("Faults")), (json!("off"), json!([])));
    main.wait_for("ScreenFree", true);
}

#[test]
fn a_power_up_ends_the_fault_of_a_stray_signal() {
    let (_site, main, spare) = shared_card();
    raise_stray(&main, &spare);
    spare.call("PowerOn", &());
    assert_eq!((spare.get("State"), spare.get("Faults")), (json!("on"), json!([])));
    main.wait_for("ScreenFree", true);
}

#[test]
fn a_panel_that_hangs_in_its_turn_keeps_no_other_dark_for_good() {
    let (site, main) = started(&(panel("main", &[], "") + &panel("other", &[], "")), "on");
    let other = site.panel("other");
    other.wait_for_state("on");
    for panel in [&main, &other] {
        panel.set("Backlight", false);
        panel.wait_for_state("dark");
    }
    main.simulate("Hang", &"lines");
    let _hung = site.spawn_panelctl(&["--panel", "main", "backlight", "on"]);
    main.wait_for_state("fault");
    other.set("Backlight", true);
    other.wait_for_state("on");
}
