//! Reloads that change a panel's devices: what is remembered across them, and what follows if the board refuses.

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::{logged, panel, since, started};
use crate::support::{Kill, Object, Site};

/// Lines to add, keys to add, and the mode that follows.
type Change = (&'static [&'static str], &'static str, &'static str);

const NEW_MODE: Change = (&[], "refresh = \"50Hz\"", "3840x2160@50");
const NEW_WIRING: Change = (&["link"], "", "3840x2160@60");

/// A panel whose timing table has room for another mode.
fn p650(lines: &[&str], keys: &str) -> String {
    panel("main", lines, keys).replace("quick.toml", "P650QVN06.0")
}

fn reload(site: &mut Site, config: &str) {
    site.configure(config);
    site.daemon().signal(Kill::HUP);
}

#[track_caller]
fn assert_the_object_stayed(site: &Site) {
    assert!(site.signals().all().iter().all(|signal| signal.member != "InterfacesRemoved"), "the object went away");
}

fn keeps_a_persons_off((lines, keys, mode): Change) {
    let [from, to] = [-2, 2].map(|hours| (Timestamp::now() + SignedDuration::from_hours(hours)).strftime("%H:%M"));
    let open = format!("schedule = {{ zone = \"UTC\", on = [\"{from}-{to}\"] }}");
    let (mut site, main) = started(&p650(&[], &open), "on");
    site.panelctl(&["off"]).ok();
    let mark = main.trace().len();
    // The brightness shows when the file is in force.
    reload(&mut site, &p650(lines, &format!("{open}\n{keys}\nbrightness = 55")));
    main.wait_for("Brightness", 55.0);
    assert_eq!(main.interface("org.paneld.Care1").get("ShouldBeLit"), false);
    main.wait_until("Reason", |reason| reason.as_str().unwrap().contains("off as requested"));
    assert!(!since(&main, mark).contains(&"vdd 1".into()), "{:?}", since(&main, mark));

    site.panelctl(&["resume"]).ok();
    main.wait_for_state("on");
    assert_eq!(main.get("Mode"), mode);
    assert_eq!(since(&main, mark).contains(&"link 1".into()), lines == ["link"]);
    assert_the_object_stayed(&site);
}

#[test]
fn a_new_mode_keeps_a_persons_off_under_a_schedule() {
    keeps_a_persons_off(NEW_MODE);
}

#[test]
fn new_wiring_keeps_a_persons_off_under_a_schedule() {
    keeps_a_persons_off(NEW_WIRING);
}

fn keeps_a_latch((lines, keys, mode): Change) {
    let latch = r#"faults = { det = "latch", settle = "10ms" }"#;
    let (mut site, main) = started(&p650(&[], latch), "on");
    main.simulate("SetInput", &("det", true));
    main.wait_for_fault("backlight");
    main.simulate("SetInput", &("det", false));
    let mark = main.trace().len();
    reload(&mut site, &p650(lines, &format!("{latch}\n{keys}")));
    // The LCD runs on under this fault.
    main.wait_for_trace(mark, |seen| seen == "data 1");
    assert_eq!(main.get("Faults"), json!(["backlight"]));
    assert_eq!(main.try_call("PowerOn", &()).unwrap_err().name, "org.paneld.Error.Fault");
    assert!(!since(&main, mark).contains(&"vddb 1".into()), "{:?}", since(&main, mark));

    main.call("ClearFault", &());
    main.wait_for_state("on");
    assert_eq!((main.get("Mode"), main.signals("Fault").len()), (json!(mode), 1));
    assert_the_object_stayed(&site);
}

#[test]
fn a_new_mode_keeps_a_latched_fault() {
    keeps_a_latch(NEW_MODE);
}

#[test]
fn new_wiring_keeps_a_latched_fault() {
    keeps_a_latch(NEW_WIRING);
}

/// A lit panel that doesn't dim, and the file that gives it a dimmer which can't be opened. Its power-down is slow
/// enough for a second reload to land in it.
fn lit_beside_a_broken_dimmer() -> (Site, Object, String) {
    let dimmed = panel("main", &[], r#"sequence = { t4 = { from = "vblon.off", to = "data.off", min = "2s" } }"#);
    let (site, main) = started(&dimmed.replace("pwm =", "# pwm ="), "on");
    main.simulate("Break", &("dimmer", true));
    (site, main, dimmed)
}

#[track_caller]
fn assert_goes_back(site: &Site, main: &Object) {
    let entry = site.wait_for_entry("the refusal", |entry| entry["event"] == "bad-configuration");
    assert!(entry["message"].as_str().unwrap().contains("dimmer"), "{entry}");
    main.wait_for_state("on");
    main.wait_for("Faults", json!([]));
    assert!(since(main, 0).iter().all(|seen| !seen.starts_with("pdim")));
}

#[test]
fn a_reload_whose_device_is_absent_goes_back_to_what_lit_the_panel() {
    let (mut site, main, refused) = lit_beside_a_broken_dimmer();
    reload(&mut site, &refused);
    assert_goes_back(&site, &main);
}

#[test]
fn two_quick_reloads_of_a_refused_file_go_back_to_what_lit_the_panel() {
    let (mut site, main, refused) = lit_beside_a_broken_dimmer();
    let mark = main.trace().len();
    reload(&mut site, &refused);
    main.wait_for_trace(mark, |seen| seen == "vblon 0");
    reload(&mut site, &refused);
    assert_goes_back(&site, &main);
}

#[test]
fn a_refused_reload_overrules_no_request_on_another_panel() {
    let [from, to] = [-2, 2].map(|hours| (Timestamp::now() + SignedDuration::from_hours(hours)).strftime("%H:%M"));
    let open = format!("schedule = {{ zone = \"UTC\", on = [\"{from}-{to}\"] }}");
    let dimmed = panel("main", &[], "");
    let (mut site, main) = started(&(dimmed.replace("pwm =", "# pwm =") + &panel("other", &[], "")), "on");
    let other = site.panel("other");
    other.wait_for_state("on");
    other.call("PowerOff", &());
    main.simulate("Break", &("dimmer", true));
    reload(&mut site, &(dimmed + &panel("other", &[], &open)));
    assert_goes_back(&site, &main);
    other.wait_for("Reason", "off as requested");
    other.wait_for_state("off");
}

#[test]
fn a_refused_reload_without_the_heat_sensor_forgets_no_overheat() {
    let dimmed = panel("main", &[], "");
    let heat = r#"heat = { sensor = "lm75", interval = "100ms", limit = 50, resume = 45 }"#;
    let (mut site, main) = started(&panel("main", &[], heat).replace("pwm =", "# pwm ="), "on");
    let care = main.interface("org.paneld.Care1");
    main.simulate("SetTemperature", &55.0);
    main.wait_for_fault("overheat");
    main.simulate("SetTemperature", &49.0);
    care.wait_for("Temperature", 49.0);
    main.simulate("Break", &("dimmer", true));
    reload(&mut site, &dimmed);
    site.wait_for_entry("the refusal", |entry| entry["event"] == "bad-configuration");
    main.wait_until("Reason", |reason| reason.as_str().unwrap().contains("must cool to 45"));
}

#[test]
fn wiring_under_which_the_link_never_locks_goes_back_and_takes_its_latch_along() {
    let faults = r#"faults = { retries = [], link_timeout = "100ms" }"#;
    let (mut site, main) = started(&panel("main", &["lockn"], faults), "on");
    main.call("PowerOff", &());
    main.simulate("SetInput", &("lockn", true));
    reload(&mut site, &panel("main", &["lockn", "link"], &format!("{faults}\nbrightness = 55")));
    main.wait_for("Brightness", 55.0);
    assert!(main.try_call("PowerOn", &()).is_err());
    let entry = site.wait_for_entry("the refusal", |entry| entry["event"] == "bad-configuration");
    assert!(entry["message"].as_str().unwrap().contains("LOCKN"), "{entry}");
    logged(&site, "link", "cleared");
}

#[test]
fn a_sleeper_outlasts_a_reload_that_takes_its_panel_away() {
    let other = panel("other", &[], "");
    let (mut site, _) = started(&(panel("main", &[], "") + &other), "on");
    let sleeper = site.spawn_panelctl(&["sleep", "--panel", "main"]);
    sleeper.stdout.wait_for("powered down");
    reload(&mut site, &other);
    site.signals().wait("the panel's removal", |signal| signal.member == "InterfacesRemoved");
    site.stop(Kill::TERM).ok();
    sleeper.stderr.wait_for("waiting for it");
}
