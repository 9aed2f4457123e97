//! `panelctl verify`, on the daemon's history and on recordings whose truth is known.

use serde_json::Value;

use super::{TEMPLATES, path, site};
use crate::support::{Site, panelctl};

/// The symbols of the rules with this verdict.
fn symbols(report: &str, verdict: &str) -> Vec<String> {
    let report: Value = serde_json::from_str(report).unwrap();
    let rules = report["rules"].as_array().unwrap().iter().filter(|rule| rule["verdict"] == verdict);
    rules.map(|rule| rule["rule"].as_str().unwrap().into()).collect()
}

/// A file of changes, from a list such as `100 vdd`, in milliseconds. Each entry toggles its channel.
fn recording(site: &Site, channels: &[&str], changes: &str) -> String {
    let (mut levels, mut text) = (vec![0; channels.len()], format!("Time [s],{}\n", channels.join(",")));
    for (ms, name) in
        ["0 none"].into_iter().chain(changes.split(", ")).chain(["3000 none"]).map(|it| it.split_once(' ').unwrap())
    {
        channels.iter().position(|it| *it == name).into_iter().for_each(|index| levels[index] ^= 1);
        let row: Vec<_> = levels.iter().map(i32::to_string).collect();
        text += &format!("{},{}\n", ms.parse::<f64>().unwrap() / 1e3, row.join(","));
    }
    site.write("capture.csv", &text);
    path(site, "capture.csv")
}

#[test]
fn the_history_of_each_template_shows_every_rule_kept() {
    for name in TEMPLATES {
        let site = Site::example(name);
        site.panel("main").wait_for_state("on");
        ["off", "on"].iter().for_each(|command| drop(site.panelctl(&[command]).ok()));
        site.write("history.vcd", &site.panelctl(&["history", "--vcd"]).ok());
        let report = panelctl(&["verify", name, &path(&site, "history.vcd"), "--json"]).ok();
        let ramps = panelctl(&["profiles", name]).ok().matches("{ ramp").count();
        assert_eq!(symbols(&report, "not seen").len(), ramps, "{report}");
    }
}

#[test]
fn a_named_rail_is_held_to_its_rules_and_to_its_supply() {
    let site = site("template-ttl", "");
    let failed = |changes: &str| {
        let file = recording(&site, &["vdd", "D1", "vgl"], changes);
        symbols(
            &panelctl(&["verify", "template-ttl", &file, "--map", "avdd=D1", "--rise", "avdd=5ms", "--json"]).stdout,
            "fail",
        )
    };
    assert_eq!(failed("100 vdd, 140 D1, 155 vgl"), [""; 0]);
    assert_eq!(failed("100 vdd, 140 D1, 154 vgl"), ["t3"]);
    assert_eq!(failed("100 vdd, 120 D1, 155 vgl"), ["t1+t2"]);
    panelctl(&["verify", "template-ttl", "none.csv", "--map", "vgx=D1"]).fails(2, "no signal is named");
}

#[test]
fn writes_start_after_what_comes_before_them_and_end_before_what_follows() {
    let site = site("template-open-cell", "");
    let verdicts = |start: u32, avdd: u32| {
        let mut changes: Vec<_> =
            (start..start + 8).map(|ms| (ms, "SCL")).chain([(100, "vdd"), (101, "SCL"), (avdd, "avdd")]).collect();
        changes.sort();
        let changes: Vec<_> = changes.iter().map(|(ms, name)| format!("{ms} {name}")).collect();
        let file = recording(&site, &["vdd", "SCL", "avdd"], &changes.join(", "));
        let report = panelctl(&["verify", "template-open-cell", &file, "--map", "supply=SCL", "--json"]).stdout;
        (symbols(&report, "pass"), symbols(&report, "fail"))
    };
    assert!(matches!(verdicts(120, 132), (passed, failed) if passed[..2] == ["t1", "t2"] && failed.is_empty()));
    assert_eq!(verdicts(119, 132).1, ["t1"]);
    assert_eq!(verdicts(120, 131).1, ["t2"]);
    assert_eq!(verdicts(120, 126).1, ["t2"]);
}

#[test]
fn the_maximum_of_an_input_that_is_not_wired_has_to_be_waited_out() {
    let site = site("template-edp", "");
    let failed = |data: u32| {
        let file = recording(&site, &["vdd", "data"], &format!("100 vdd, {data} data"));
        symbols(&panelctl(&["verify", &path(&site, "paneld.toml"), &file, "--json"]).stdout, "fail")
    };
    assert_eq!([failed(320), failed(319)], [vec![], vec!["t3+t4"]]);
}
