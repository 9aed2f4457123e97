//! Schedule, heat, light, wear and metrics, as a user meets them.

mod keys;
mod metrics;
mod schedule;
mod sensors;
mod together;
mod wear;

use crate::support::{Object, Site};

/// One panel, `main`, with these further keys.
fn config(model: &str, keys: &str) -> String {
    format!(
        r#"[panel.main]
profile = "{model}"
gpio = {{ vdd = "LCD_VDD", vddb = "BL_VDDB", vblon = "BL_VBLON", det = "BL_DET" }}
pwm = {{ device = "0-0040", channel = 0 }}
drm = {{ driver = "vkms" }}
{keys}
"#
    )
}

const P650: &str = "P650QVN06.0";
const P750: &str = "P750QVN01.0";

/// The site, and its panel's `Panel1` and `Care1`.
#[track_caller]
fn start(model: &str, keys: &str) -> (Site, Object, Object) {
    let site = Site::simulated(&config(model, keys));
    let panel = site.panel("main");
    let care = panel.interface("org.paneld.Care1");
    (site, panel, care)
}

#[track_caller]
fn wait_for_words(panel: &Object, property: &str, words: &str) {
    panel.wait_until(property, |text| text.as_str().is_some_and(|text| text.contains(words)));
}

/// Changes the saved `care` of a daemon that isn't running, and makes it a file from an earlier boot.
fn edit_saved(site: &Site, edit: impl FnOnce(&mut serde_json::Value)) {
    let mut state = saved(site);
    state["boot"] = "earlier".into();
    edit(&mut state["panels"]["main"]["care"]);
    site.write("state/state.json", &state.to_string());
}

fn saved(site: &Site) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(site.path("state/state.json")).unwrap()).unwrap()
}
