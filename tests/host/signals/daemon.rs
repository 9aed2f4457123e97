//! The daemon on the simulated board.

use super::{TEMPLATES, site};
use crate::support::{Object, Site, panelctl};

const CELL: &str = "i2c = { supply = 0, gamma = 0 }\ngpio.avdd = 'A'\ngpio.pgood = 'G'\nfaults.retries = []\nfaults.link_timeout = '150ms'";

fn lit(template: &str, keys: &str) -> (Site, Object) {
    let mut site = site(template, keys);
    site.start(&["--simulate"]);
    let main = site.panel("main");
    main.wait_for_state("on");
    (site, main)
}

/// What the pins see from this length of the trace on, until VDD has fallen.
fn until_off(main: &Object, from: usize) -> Vec<String> {
    main.wait_for_trace(from, |seen| seen == "vdd 0");
    main.trace().into_iter().skip(from).map(|(_, seen)| seen).collect()
}

#[test]
fn simulating_a_profile_makes_every_edge_of_its_plan_in_order_and_no_sooner() {
    for name in TEMPLATES.into_iter().chain(["P430QVN01.0"]) {
        let site = Site::example(name);
        site.panel("main").wait_for_state("on");
        let history = site.panelctl(&["history", "--json"]).json();
        let made = |edge| {
            history
                .as_array()
                .unwrap()
                .iter()
                .rfind(|it| it["name"] == edge)
                .map(|it| it["monotonic_us"].as_f64().unwrap() / 1e3)
        };
        let first = made("vdd.on").unwrap();
        for step in panelctl(&["plan", name, "--json"]).json()["power_up"].as_array().unwrap() {
            let edge = step["edge"].as_str().unwrap();
            let at = made(edge).unwrap_or_else(|| panic!("{name} makes no {edge}: {history:#}"));
            assert!(at - first + 1.0 >= step["start_ms"].as_f64().unwrap(), "{name}: {step}: {history:#}");
        }
    }
}

#[test]
fn a_failed_write_is_a_fault_and_the_panel_goes_down_in_order() {
    let (site, main) = lit("template-open-cell", CELL);
    let writes: Vec<_> =
        main.trace().into_iter().map(|(_, seen)| seen).filter(|seen| seen.starts_with("i2c")).collect();
    assert_eq!(writes, ["10 3f", "11 12", "20 1c", "21 80", "22 e4"].map(|bytes| format!("i2c 20 write {bytes}")));
    site.panelctl(&["off"]).ok();
    main.simulate("Break", &("i2c", true));
    let mark = main.trace().len();
    site.panelctl(&["on"]).fails(1, "can't write register 0x10 of supply (address 0x20");
    assert_eq!(until_off(&main, mark), ["vdd 1", "vdd 0"]);

    main.simulate("Break", &("i2c", false));
    site.panelctl(&["clear"]).ok();
    main.wait_for_state("on");
}

#[test]
fn an_input_is_watched_while_lit_and_awaited_for_a_time() {
    let (site, main) = lit("template-open-cell", CELL);
    let mark = main.trace().len();
    main.simulate("SetInput", &("pgood", false));
    assert!(main.wait_for_fault("link").contains("pgood went low"));
    assert_eq!(until_off(&main, mark), ["pgood 0", "vblon 0", "data 0", "avdd 0", "vdd 0"]);

    let mark = main.trace().len();
    site.panelctl(&["clear"]).ok();
    site.wait_for_log("pgood stayed low for 150 ms");
    assert_eq!(until_off(&main, mark)[3..], ["avdd 1", "avdd 0", "vdd 0"]);
}

#[test]
fn the_status_says_what_is_awaited_and_off_does_not_wait_for_it() {
    let (site, main) = lit("template-edp", "gpio.hpd = 'HPD'\nfaults.link_timeout = '1min'");
    site.panelctl(&["off"]).ok();
    main.simulate("SetInput", &("hpd", false));
    let mut on = site.spawn_panelctl(&["on"]);
    main.wait_for("Next", "goes on when hpd is high");
    site.panelctl(&["off"]).ok();
    on.wait();
    assert_eq!(main.get("Faults"), serde_json::json!([]));

    let mut on = site.spawn_panelctl(&["on"]);
    main.wait_for("Next", "goes on when hpd is high");
    main.simulate("SetInput", &("hpd", true));
    on.finish().ok();
}

#[test]
fn only_the_backlights_own_rail_falls_with_the_light() {
    let (site, main) = lit("template-lvds", "gpio.select = 'S'\ngpio.boost = 'B'");
    let mark = main.trace().len();
    site.panelctl(&["backlight", "off"]).ok();
    main.wait_for_state("dark");
    assert_eq!(main.trace().into_iter().skip(mark).map(|(_, seen)| seen).collect::<Vec<_>>(), ["vblon 0", "boost 0"]);
}
