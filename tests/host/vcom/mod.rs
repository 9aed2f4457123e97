//! VCOM through the daemon, on the simulated chip, whose reset, store and write protection work.

mod store;
mod tune;

use serde_json::json;

use crate::support::{Kill, Object, Site};

/// The one panel with VCOM, with these keys beside its bus.
fn config(vcom: &str) -> String {
    format!(
        r#"[panel.main]
        profile = "T850QVN03.4"
        gpio = {{ vdd = "VDD", vblon = "VBLON", wp = "WP" }}
        drm = {{ driver = "card" }}
        [panel.main.vcom]
        bus = "i2c-0"
        {vcom}"#
    )
}

fn lit(vcom: &str) -> (Site, Object) {
    let site = Site::simulated(&config(vcom));
    let panel = site.panel("main");
    panel.wait_for_state("on");
    (site, panel)
}

fn vcom(panel: &Object) -> Object {
    panel.interface("org.paneld.Vcom1")
}

fn value(site: &Site) -> u8 {
    site.panelctl(&["vcom", "get"]).ok().trim().parse().unwrap()
}

fn power_cycle(panel: &Object) {
    panel.call("PowerOff", &());
    panel.call("PowerOn", &());
}

/// The transfers so far, and WP from its first rise on.
fn wire(panel: &Object) -> Vec<String> {
    let seen = panel.trace().into_iter().map(|(_, what)| what);
    seen.filter(|what| what.starts_with("i2c ") || what.starts_with("wp ")).skip_while(|what| what == "wp 0").collect()
}

fn last(panel: &Object, words: &str) -> u64 {
    panel.trace().iter().rfind(|(_, what)| what.starts_with(words)).expect(words).0
}

#[test]
fn a_set_raises_wp_for_its_write_alone_and_reads_back() {
    let (site, panel) = lit("");
    site.panelctl(&["vcom", "set", "70"]).ok();
    assert_eq!(wire(&panel), ["wp 1", "i2c write 1 8c", "wp 0", "i2c read 1"]);
    assert_eq!(site.panelctl(&["--json", "vcom", "get"]).json(), json!({ "panel": "main", "value": 70 }));
}

#[test]
fn an_early_request_waits_for_the_window_and_a_power_down_waits_after_it() {
    let site = Site::simulated(&config(""));
    let panel = site.panel("main");
    panel.wait_for_state("starting");
    assert_eq!(vcom(&panel).call("Get", &()), 64);
    assert!(last(&panel, "i2c read") >= last(&panel, "data 1") + 640_000);
    panel.call("PowerOff", &());
    assert!(last(&panel, "data 0") >= last(&panel, "i2c read") + 150_000);

    let before = wire(&panel);
    assert_eq!(vcom(&panel).try_call("Set", &70).unwrap_err().name, "org.paneld.Error.NotPowered");
    assert_eq!(wire(&panel), before);
}

#[test]
fn a_plain_set_lasts_until_power_off_and_a_kept_value_comes_back() {
    let (site, panel) = lit("value = 50");
    assert_eq!(value(&site), 50);
    site.panelctl(&["vcom", "set", "70"]).ok();
    power_cycle(&panel);
    assert_eq!(value(&site), 50);

    site.panelctl(&["vcom", "set", "0", "--keep"]).ok();
    vcom(&panel).wait_for("Kept", 0);
    site.panelctl(&["vcom", "set", "127"]).ok();
    power_cycle(&panel);
    assert_eq!(value(&site), 0);

    site.panelctl(&["vcom", "forget"]).ok();
    power_cycle(&panel);
    assert_eq!(value(&site), 50);
}

#[test]
fn a_kept_value_outlives_the_daemon() {
    let (mut site, _) = lit("");
    site.panelctl(&["vcom", "set", "71", "--keep"]).ok();
    site.stop(Kill::KILL);
    site.start(&["--simulate"]);
    site.panel("main").wait_for_state("on");
    assert_eq!(value(&site), 71);
}

#[test]
fn a_value_out_of_range_reaches_no_wire() {
    let (site, panel) = lit("store = 0x0a");
    for value in ["128", "-1", "326"] {
        site.panelctl(&["vcom", "set", value]).fails(1, "from 0 to 127");
        site.panelctl(&["vcom", "store", value, "--yes"]).fails(1, "from 0 to 127");
    }
    site.panelctl(&["vcom", "set", "6.5"]).fails(2, "6.5");
    assert_eq!(vcom(&panel).try_call("Keep", &128).unwrap_err().name, "org.paneld.Error.OutOfRange");
    assert_eq!(wire(&panel), [""; 0]);
}

#[test]
fn a_panel_without_vcom_or_without_its_bus_says_which() {
    let unwired =
        config("").replace("[panel.main.vcom]", "").replace("bus = \"i2c-0\"", "").replace(", wp = \"WP\"", "");
    let site = Site::simulated(&unwired);
    site.panelctl(&["vcom", "get"]).fails(1, "vcom.bus");
    let site = Site::example("P650QVN06.0");
    for command in [&["get"][..], &["set", "1"], &["tune"], &["store", "--yes"], &["forget"]] {
        site.panelctl(&[&["vcom"], command].concat()).fails(1, "P650QVN06.0 has no VCOM");
    }
}

#[test]
fn a_failed_transfer_leaves_wp_low_and_the_panel_lit() {
    let (site, panel) = lit("");
    panel.simulate("Break", &("i2c", true));
    site.panelctl(&["vcom", "set", "70", "--keep"]).fails(1, "0x74");
    assert_eq!(wire(&panel).last().unwrap(), "wp 0");
    assert_eq!((panel.get("State"), vcom(&panel).get("Kept")), (json!("on"), json!(-1)));
    panel.simulate("Break", &("i2c", false));
    assert_eq!(value(&site), 64);
}

#[test]
fn a_write_that_does_not_arrive_fails_the_read_back() {
    let (mut site, panel) = lit("");
    assert_eq!(value(&site), 64);
    let profile = include_str!("../../../config/panels/T850QVN03.4.toml").replace("register = 0x01", "register = 0x02");
    let profile = site.write("misread.toml", &profile.replace("stores = 16", "stores = 9"));
    site.configure(&config("").replace("T850QVN03.4", profile.to_str().unwrap()));
    site.daemon().signal(Kill::HUP);
    vcom(&panel).wait_for("StoreBudget", 9);

    let refusal = vcom(&panel).try_call("Set", &70).unwrap_err();
    assert_eq!(refusal.name, "org.paneld.Error.ReadBack");
    assert!(refusal.message.contains("wrote 70") && refusal.message.contains("reads 0"), "{refusal:?}");
}

#[test]
fn a_kept_value_that_cannot_be_applied_is_logged_and_the_panel_still_lights() {
    let (site, panel) = lit("value = 50");
    assert_eq!(value(&site), 50);
    panel.simulate("Break", &("i2c", true));
    power_cycle(&panel);
    site.wait_for_log("VCOM 50 was not applied");
    assert_eq!(panel.get("State"), "on");
}

#[test]
fn a_stream_of_requests_holds_off_no_power_down() {
    let (_site, panel) = lit("");
    std::thread::scope(|scope| {
        for value in [1, 2, 3] {
            let vcom = vcom(&panel);
            scope.spawn(move || while vcom.try_call("Set", &value).is_ok() {});
        }
        vcom(&panel).call("Get", &());
        panel.call("PowerOff", &());
    });
    assert!(last(&panel, "data 0") >= last(&panel, "i2c ") + 150_000);
    assert!(last(&panel, "wp 0") >= last(&panel, "wp 1"));
}
