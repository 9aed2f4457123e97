//! `panelctl vcom store`.

use serde_json::json;

use super::{last, lit, power_cycle, value, vcom, wire};
use crate::support::{Kill, Object};
use crate::terminal::Terminal;

const STORE: &str = "i2c write 0 0a";

fn stores(panel: &Object) -> usize {
    wire(panel).iter().filter(|what| *what == STORE).count()
}

#[test]
fn a_store_is_the_five_steps_and_a_verifying_read() {
    let (site, panel) = lit("store = 0x0a");
    site.panelctl(&["vcom", "set", "70"]).ok();
    let report = site.panelctl(&["--json", "vcom", "store", "--yes"]).json();
    let expected = json!({ "panel": "main", "value": 70, "old": 64, "written": true, "stores": 1, "budget": 16 });
    assert_eq!(report, expected);

    let write = |transfer| vec!["wp 1", transfer, "wp 0"];
    let (reset, read) = (write("i2c write 0 12"), vec!["i2c read 1"]);
    let steps = [&reset, &read, &write("i2c write 1 8c"), &read, &write(STORE), &reset, &read].map(Vec::clone).concat();
    let wire = wire(&panel);
    assert_eq!(wire[wire.len() - steps.len()..], steps);
    site.wait_for_log("stored VCOM 70 (was 64)");

    power_cycle(&panel);
    assert_eq!((value(&site), vcom(&panel).get("Kept")), (70, json!(-1)));
}

#[test]
fn without_the_store_byte_nothing_reaches_the_wire() {
    let (site, panel) = lit("");
    site.panelctl(&["vcom", "store", "--yes"]).fails(1, "vcom.store");
    assert_eq!(vcom(&panel).try_call("Store", &70).unwrap_err().name, "org.paneld.Error.NoStoreByte");
    assert_eq!(wire(&panel), [""; 0]);
}

#[test]
fn a_store_asks_first() {
    let (site, panel) = lit("store = 0x0a");
    site.panelctl(&["vcom", "store", "70"]).fails(1, "--yes");
    for (answer, code, written) in [("\r", 1, 0), ("no\r", 1, 0), ("\x04", 1, 0), ("y\r", 0, 1)] {
        let (mut terminal, mut store) = Terminal::run(&site, &["vcom", "store", "70"]);
        assert!(terminal.wait_for("[y/N]").contains("16 of 16 stores left"));
        terminal.press(answer);
        assert_eq!((store.finish().code, stores(&panel)), (code, written), "{answer:?}");
    }
}

#[test]
fn a_value_that_is_stored_already_costs_no_store() {
    let (site, panel) = lit("store = 0x0a");
    site.panelctl(&["vcom", "set", "70"]).ok();
    assert!(site.panelctl(&["vcom", "store", "64", "--yes"]).ok().contains("stored already"));
    assert_eq!((stores(&panel), vcom(&panel).get("Stores")), (0, json!(0)));
}

#[test]
fn the_budget_outlives_a_crash_and_only_a_new_cell_renews_it() {
    let (mut site, _) = lit("store = 0x0a\nstores = 1");
    site.panelctl(&["vcom", "store", "70", "--yes"]).ok();
    site.stop(Kill::KILL);
    site.start(&["--simulate"]);
    let panel = site.panel("main");
    panel.wait_for_state("on");
    site.panelctl(&["vcom", "forget"]).ok();
    site.panelctl(&["vcom", "store", "71", "--yes"]).fails(1, "1 of 1");
    assert_eq!(wire(&panel), [""; 0]);
    site.panelctl(&["vcom", "forget", "--new-cell"]).ok();
    site.panelctl(&["vcom", "store", "71", "--yes"]).ok();
    assert_eq!(vcom(&panel).changes("Stores").last().unwrap(), 1);
}

#[test]
fn a_store_that_cannot_be_counted_on_disk_is_not_made() {
    let (site, panel) = lit("store = 0x0a");
    std::fs::remove_dir_all(site.path("state")).unwrap();
    site.write("state", "a file where the folder was");
    site.panelctl(&["vcom", "store", "70", "--yes"]).fails(1, "saved state");
    assert_eq!((stores(&panel), value(&site), vcom(&panel).get("Stores")), (0, 64, json!(0)));
}

#[test]
fn a_store_that_does_not_take_is_counted_and_never_tried_again() {
    // The chip is worn out after its one store, whatever the daemon is told.
    let (site, panel) = lit("store = 0x0a\nstores = 1");
    site.panelctl(&["vcom", "store", "60", "--yes"]).ok();
    site.panelctl(&["vcom", "forget", "--new-cell"]).ok();
    site.panelctl(&["vcom", "set", "66"]).ok();
    site.panelctl(&["vcom", "store", "70", "--yes"]).fails(1, "reads 60");
    assert_eq!(stores(&panel), 2);
    assert_eq!((value(&site), vcom(&panel).get("Stores")), (66, json!(1)));
}

#[test]
fn a_stored_value_replaces_the_one_applied_at_power_up() {
    let (site, panel) = lit("store = 0x0a\nvalue = 50");
    site.panelctl(&["vcom", "store", "70", "--yes"]).ok();
    power_cycle(&panel);
    assert_eq!(value(&site), 70);
}

#[test]
fn a_power_down_lets_a_store_finish() {
    let (site, panel) = lit("store = 0x0a");
    let mut store = site.spawn_panelctl(&["vcom", "store", "70", "--yes"]);
    vcom(&panel).wait_for("Stores", 1);
    panel.call("PowerOff", &());
    store.finish().ok();
    assert!(last(&panel, "data 0") >= last(&panel, "i2c ") + 150_000);
    panel.call("PowerOn", &());
    assert_eq!(value(&site), 70);
}
