//! `panelctl sleep`.

use serde_json::json;

use crate::support::{Kill, Site};

const MODEL: &str = "P430QVN01.0";

#[test]
fn a_panel_is_off_without_a_fault_until_the_last_sleeper_has_gone_and_then_as_asked() {
    let site = Site::example(MODEL);
    let (panel, care) = (site.panel("main"), site.object("/org/paneld/panel/main", "org.paneld.Care1"));
    panel.wait_for_state("on");
    let [mut first, mut second] = [(); 2].map(|()| site.spawn_panelctl(&["sleep"]));
    first.stdout.wait_for("powered down");
    second.stdout.wait_for("powered down");
    assert_eq!((panel.get("State"), panel.get("Reason")), (json!("off"), json!("off while the system sleeps")));
    assert_eq!(care.get("ShouldBeLit"), false);

    first.signal(Kill::TERM);
    first.finish().ok();
    site.panelctl(&["on"]).fails(1, "comes on afterwards");
    site.panelctl(&["backlight", "off"]).ok();
    assert_eq!(panel.get("State"), "off");
    second.signal(Kill::KILL);
    panel.wait_for_state("dark");
    assert!(panel.signals("Fault").is_empty());
}

#[test]
fn a_sleeper_asks_a_new_daemon_again() {
    let mut site = Site::example(MODEL);
    let sleeper = site.spawn_panelctl(&["sleep"]);
    sleeper.stdout.wait_for("powered down");
    site.stop(Kill::TERM).ok();
    site.start(&["--simulate", MODEL]);
    site.panel("main").wait_for("Reason", "off while the system sleeps");
    drop(sleeper);
    site.panel("main").wait_for_state("on");
}
