//! The daemon on the simulated board: faults, saved state, reloads and the log.

mod blanking;
mod content;
mod demo;
mod faults;
mod hangs;
mod interface;
mod leases;
mod lifetime;
mod off_time;
mod reloads;
mod retries;
mod screen;
mod sequence;
mod sleep;
mod state;
mod wall;

use crate::support::{Object, Site};

/// A made-up panel with short waits.
const QUICK: &str = r#"
model = "quick"
[timing]
clock = { typical = "148.5MHz" }
horizontal = { active = 1920, total = { typical = 2200 } }
vertical = { active = 1080, total = { typical = 1125 } }
[backlight]
frequency = { min = "100Hz", max = "1kHz" }
[sequence]
t1 = { ramp = "vdd", min = "0ms" }
T1 = { ramp = "vddb", min = "0ms" }
t2 = { from = "vdd.on", to = "data.on", min = "10ms" }
t3 = { from = "data.on", to = "vblon.on", min = "100ms" }
t7 = { from = "vdd.off", to = "vdd.on", min = "100ms" }
T6 = { from = "vddb.off", to = "vddb.on", min = "10ms" }
"#;

/// A quick panel with lines of its own. `lines` are more roles to wire, and `keys` more keys.
fn panel(name: &str, lines: &[&str], keys: &str) -> String {
    let roles = ["vdd", "vddb", "vblon", "det"].iter().chain(lines);
    let gpio = roles.map(|role| format!("{role} = \"{name}_{role}\"")).collect::<Vec<_>>().join(", ");
    format!(
        "[panel.{name}]\nprofile = \"quick.toml\"\ngpio = {{ {gpio} }}\npwm = {{ device = \"{name}\" }}\n\
         drm = {{ driver = \"{name}\" }}\n{keys}\n"
    )
}

/// A site that is ready to start.
fn prepared(config: &str) -> Site {
    let site = Site::empty();
    site.write("quick.toml", QUICK);
    site.configure(config);
    site
}

fn started(config: &str, state: &str) -> (Site, Object) {
    let mut site = prepared(config);
    site.start(&["--simulate"]);
    let main = site.panel("main");
    main.wait_for_state(state);
    (site, main)
}

fn lit(lines: &[&str], keys: &str) -> (Site, Object) {
    started(&panel("main", lines, keys), "on")
}

/// What the pins have seen since the trace had this length.
fn since(panel: &Object, mark: usize) -> Vec<String> {
    panel.trace().into_iter().skip(mark).map(|(_, seen)| seen).collect()
}

/// The milliseconds from the last `first` to the last `second`.
#[track_caller]
fn gap(panel: &Object, first: &str, second: &str) -> f64 {
    let trace = panel.trace();
    let last = |what: &str| trace.iter().rfind(|(_, seen)| seen.starts_with(what)).expect(what).0 as f64;
    (last(second) - last(first)) / 1000.0
}

/// The `event` of each entry of the log about this fault, once the log has the last of them.
fn logged(site: &Site, fault: &str, last: &str) -> Vec<String> {
    site.wait_for_entry(last, |entry| entry["fault"] == fault && entry["event"] == last);
    let entries = site.log().into_iter().filter(|entry| entry["fault"] == fault);
    entries.map(|entry| entry["event"].as_str().unwrap().into()).collect()
}
