//! `profiles`, `check`, `plan` and `export`.

use std::process::Command;

use serde_json::json;

use super::{TEMPLATES, path, site};
use crate::support::{Output, panelctl, run};

const TTL_LINES: &str = "gpio.avdd = 'A'\ngpio.vgl = 'L'\ngpio.vgh = 'H'";

fn check(template: &str, keys: &str) -> Output {
    let site = site(template, keys);
    panelctl(&["check", &path(&site, "paneld.toml")])
}

#[test]
fn each_template_is_listed_says_that_it_is_made_up_and_has_no_doubt() {
    let listed = panelctl(&["profiles", "--templates", "--json"]).json();
    assert_eq!(listed.as_array().unwrap().iter().map(|row| &row["template"]).collect::<Vec<_>>(), TEMPLATES);
    for name in TEMPLATES {
        assert!(
            panelctl(&["profiles"]).ok().contains(name) && panelctl(&["profiles", name]).ok().contains("no real panel")
        );
        assert_eq!(panelctl(&["check", name, "--json"]).json()["problems"], json!([]));
    }
    let site = site(TEMPLATES[0], "");
    site.configure("[panel.main]\nprofile = 'template-edp'\ndrm.driver = 'card'\ngpio.vdd = 'VDD'");
    panelctl(&["check", &path(&site, "paneld.toml")]).fails(1, "is a template, and no real panel");
}

#[test]
fn a_signal_that_is_left_unwired_is_pointed_out_unless_the_site_says_so() {
    let forgotten = check("template-ttl", TTL_LINES);
    assert!(forgotten.stderr.contains("signal reset is not wired"), "{}", forgotten.stderr);
    forgotten.ok();
    assert_eq!(check("template-ttl", &format!("{TTL_LINES}\ngpio.reset = false")).stderr, "");
    assert_eq!(check("template-edp", "").stderr, "", "its maximum is waited out");
}

#[test]
fn a_wire_for_no_such_signal_is_refused_and_never_hinted_as_another() {
    for (keys, cause) in [
        ("gpio.vgl = 'L'", "gpio takes the profile's [signals]"),
        ("gpio.hdp = 'H'", "did you mean \"hpd\"?"),
        ("gpio.hpd = 'VDD'", "two roles"),
        ("i2c.hpd = 'i2c-0'", "and gpio the others"),
        ("gpio.vcom = 'V'", "gpio takes the profile's [signals]"),
        ("gpio.vddb = false", "leave the key out"),
        ("rise.hpd = '1ms'", "with the kind \"rail\""),
    ] {
        let error = check("template-edp", keys).fails(1, cause);
        assert!(!error.contains("did you mean \"vdd\""), "{error}");
    }
}

#[test]
fn the_plan_has_each_signal_at_its_time_and_draws_it() {
    let plan = panelctl(&["plan", "template-ttl", "--json"]).json();
    let steps = |key: &str| {
        plan[key]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| format!("{} {:.0}", it["edge"].as_str().unwrap(), it["start_ms"].as_f64().unwrap()))
            .collect::<Vec<_>>()
    };
    let up = [
        "vdd.on 0",
        "vddb.on 0",
        "pdim.on 0",
        "reset.on 20",
        "avdd.on 40",
        "vgl.on 60",
        "vgh.on 75",
        "data.on 100",
        "vblon.on 300",
    ];
    assert_eq!(steps("power_up"), up);
    assert_eq!(
        steps("power_down")[3..],
        ["data.off 100", "vgh.off 110", "vgl.off 160", "avdd.off 210", "reset.off 260", "vdd.off 260"]
    );
    let picture = panelctl(&["plan", "template-open-cell", "--svg"]).ok();
    assert!([">SUPPLY<", ">PGOOD<", ">written<", "t3 0–100 ms"].iter().all(|word| picture.contains(word)), "{picture}");
}

#[test]
fn every_export_follows_the_timing_table() {
    assert!(panelctl(&["export", "modeline", "template-edp"]).ok().ends_with("1080 1083 1088 1111 +hsync -vsync\n"));
    let tree = panelctl(&["export", "devicetree", "template-ttl"]).ok();
    for property in
        ["hsync-active = <0>", "vsync-active = <0>", "de-active = <1>", "pixelclk-active = <1>", "vback-porch = <20>"]
    {
        assert!(tree.contains(property), "{tree}");
    }
    assert!(panelctl(&["export", "devicetree", "template-lvds"]).ok().contains("data-mapping = \"vesa-24\""));

    // The second has a porch that only DisplayID holds.
    let site = site("template-lvds", "refresh = '50Hz'");
    let wide =
        site.write("wide.toml", &panelctl(&["profiles", "template-edp"]).ok().replace("front = 3,", "front = 90,"));
    let decoded = |subject: &str| {
        let script = format!("{} export edid {subject} | edid-decode", crate::support::program("panelctl").display());
        run(Command::new("sh").args(["-c", &script])).ok()
    };
    for edid in ["template-edp", wide.to_str().unwrap()].map(decoded) {
        let last = |word: &str| edid.rsplit_once(word).unwrap().1[..2].trim().to_owned();
        assert_eq!([last("Hpol"), last("Vpol")], ["P", "N"], "{edid}");
    }
    assert!(decoded(&path(&site, "paneld.toml")).contains("50.000000 Hz"));
}

#[test]
fn check_plan_and_the_daemon_refuse_a_profile_with_no_window_alike() {
    let site = crate::support::Site::empty();
    site.write(
        "panel.toml",
        &panelctl(&["profiles", "template-lvds"]).ok().replace("\"20ms\", max = \"500ms\"", "\"20ms\", max = \"25ms\""),
    );
    let (profile, remedy) = (path(&site, "panel.toml"), "rise.vdd is at most 5.4 ms");
    panelctl(&["check", &profile]).fails(1, remedy);
    panelctl(&["plan", &profile]).fails(1, remedy);
    let daemon = run(&mut site.paneld(&["--simulate", &profile]));
    assert!(daemon.stderr.contains(remedy), "{}", daemon.stderr);
}

#[test]
fn check_points_out_a_day_that_is_over_and_what_it_cannot_see() {
    let output =
        check("template-edp", "schedule = { zone = 'UTC', closed = ['12-25', '25.12.2019'] }\nlight.sensor = 'als'");
    assert!(
        output.stderr.contains("2019-12-25 is in the past") && output.stderr.matches("warning:").count() == 1,
        "{}",
        output.stderr
    );
    assert!(output.ok().contains("can't see sensors; run `panelctl doctor`"));
}
