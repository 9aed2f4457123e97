//! `panelctl plan`.

use serde_json::{Value, json};

use super::capture::Capture;
use super::{BARE, Folder, MODELS, assert_has, site, tool};
use crate::support::panelctl;

fn plan(subject: &str) -> Value {
    panelctl(&["--json", "plan", subject]).json()
}

#[test]
fn each_panel_lights_at_its_datasheets_floor() {
    assert_eq!(MODELS.map(|model| plan(model)["light_ms"].clone()), [680.0, 710.0, 930.0, 710.0, 710.0]);
}

#[test]
fn the_mode_stands_beside_its_ranges() {
    let text = panelctl(&["plan", "P750QVN01.0"]).ok();
    assert_has(&text, &["clock 1188 MHz 74.25 MHz 66 MHz to 77 MHz", "horizontal total 4400 275 270 to 300"]);
    assert_has(&text, &["frame rate 120 Hz 94 Hz to 122 Hz", "vertical back* 72 at least 13"]);
    let total = json!({ "value": 4400, "min": 4320, "max": 4800, "inferred": false });
    assert_eq!(plan("P750QVN01.0")["mode"]["horizontal_total"], total);
}

#[test]
fn each_edge_has_its_time_and_the_rule_that_set_it() {
    let text = panelctl(&["plan", "P650QVN06.0"]).ok();
    assert_has(&text, &["0 ms 30 ms vdd.on", "70 ms data.on t2* ≥ 40 ms after vdd.on", "270 ms pdim.on T2*"]);
    assert_has(&text, &["710 ms vblon.on t3* ≥ 640 ms after data.on", "vdd.on t7* ≥ 1000 ms after vdd.off"]);
    assert_has(&text, &["* inferred"]);
}

#[test]
fn a_waveform_rises_over_its_time_on_the_axis() {
    let text = panelctl(&["plan", "P650QVN06.0"]).ok();
    let line = |name: &str| text.lines().find(|line| line.starts_with(&format!("  {name:8}"))).unwrap();
    for (signal, time) in [("data", " 70"), ("pdim", " 270"), ("vblon", " 710"), ("vdd", " 30")] {
        assert_eq!(line(signal).chars().position(|cell| cell == '▆'), line("ms").find(time).map(|at| at + 1), "{text}");
    }
}

#[test]
fn a_configuration_is_planned_with_its_own_wiring_and_ramps() {
    let folder = Folder::new();
    let config = folder.write("paneld.toml", site("P650QVN06.0", "rise = { vdd = \"5ms\", vddb = \"300ms\" }"));
    let text = panelctl(&["plan", &config]).ok();
    assert_has(&text, &["main: P650QVN06.0", "45 ms data.on", "750 ms vblon.on T2+T3* ≥ 450 ms after vddb.on"]);
    assert!(!text.contains("pdim"), "{text}");
}

#[test]
fn frames_stand_beside_a_time_only_if_they_make_it() {
    let folder = Folder::new();
    let profile = folder.write("bare.toml", BARE.replace("\"200ms\"", "\"12 frames\""));
    let planned = |keys| {
        panelctl(&["plan", &folder.write("paneld.toml", site(&profile, &format!("rise.vdd = \"1ms\"\n{keys}")))]).ok()
    };
    assert_has(&planned(""), &["(12 frames) after data.on"]);
    assert_has(&planned("sequence.t3.min = \"900ms\""), &["≥ 900 ms after data.on"]);
}

#[test]
fn the_judge_passes_every_plan_with_nothing_to_spare() {
    for model in MODELS {
        let plan = plan(model);
        let steps = |sequence: &str, origin: f64| {
            let steps = plan[sequence].as_array().cloned().unwrap_or_else(|| vec![plan[sequence].clone()]);
            let signal = |step: &Value| step["edge"].as_str().unwrap().split('.').next().unwrap().to_owned();
            steps.iter().map(|step| (signal(step), origin + step["start_ms"].as_f64().unwrap())).collect::<Vec<_>>()
        };
        let steps = [steps("power_up", 100.0), steps("power_down", 2000.0), steps("next_power_up", 2000.0)].concat();
        let capture = steps.iter().fold(Capture::lasting(steps.last().unwrap().1 + 1.0), |capture, (signal, _)| {
            capture.line(signal, &steps.iter().filter(|step| step.0 == *signal).map(|step| step.1).collect::<Vec<_>>())
        });
        // An open cell has no backlight, and so no ramp for one.
        let rise = if model == "T850QVN03.4" { "vdd=30ms" } else { "vdd=30ms,vddb=20ms" };
        let judged = capture.judged(model, &["--strict", "--rise", rise, "--fall", "vdd=50ms"]).passes();
        assert_eq!(["t3", "t7"].map(|rule| judged.figures(rule)[1]), [0.0; 2], "{model}");
    }
}

#[test]
fn the_manuals_picture_is_current() {
    let command = "panelctl plan P650QVN06.0 --svg > docs/sequence.svg";
    assert!(
        panelctl(&["plan", "P650QVN06.0", "--svg"]).ok() == include_str!("../../../docs/sequence.svg"),
        "run {command}"
    );
}

#[test]
fn every_picture_renders_and_keeps_a_users_words_as_text() {
    let folder = Folder::new();
    let odd = folder.write("odd.toml", BARE.replace("Bare", "<b>&Co"));
    for subject in MODELS.into_iter().chain([&odd[..]]) {
        let svg = folder.write("plan.svg", panelctl(&["plan", subject, "--svg"]).ok());
        tool("rsvg-convert", &["-o", &folder.path("plan.png"), &svg]);
    }
    let svg = panelctl(&["plan", &odd, "--svg"]).ok();
    assert_has(&svg, &[">&lt;b&gt;&amp;Co, 1280x800", ">t2 10–50 ms<", ">t3 ≥ 200 ms<"]);
    assert!(!svg.contains("inferred"), "{svg}");
    panelctl(&["--json", "plan", &odd, "--svg"]).fails(2, "choose one");
}
