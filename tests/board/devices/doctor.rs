//! `panelctl doctor`.

use std::fs::File;
use std::os::unix::process::CommandExt;
use std::process::Command;

use serde_json::json;

use super::{finish, hold_line, lit};
use crate::rig::{Board, I2cChip, P430, card_path, config, config_with, sh};
use crate::support::{Site, panelctl, program, run};

#[test]
fn the_doctor_lists_the_board_and_its_draft_lights_a_panel_that_it_then_leaves_alone() {
    let board = Board::reset();
    let listing = panelctl(&["doctor"]).ok();
    for device in ["signage", "BL_VBLON", "0-0040", "ktz8866", "Virtual-1", "Virtual-2", "i2c-0", "25.0 °C", "vcnl4200"]
    {
        assert!(listing.contains(device), "{device} in {listing}");
    }
    let draft = panelctl(&["doctor", "--draft", "--model", P430.model]).ok();
    assert_eq!(board.trace().moves_after("mark reset"), [""; 0]);

    let site = lit(&draft);
    board.mark("lit");
    let vdd = &panelctl(&["doctor", "--json"]).json()["devices"]["gpio"][0]["lines"][0];
    assert_eq!(*vdd, json!({ "line": 0, "name": "LCD_VDD", "output": true, "held_by": "paneld" }));
    let report = panelctl(&["doctor", "--json", site.write("draft.toml", &draft).to_str().unwrap()]).json();
    assert_eq!((&report["ok"], &report["problems"]), (&json!(true), &json!([])));
    assert_eq!(board.trace().moves_after("mark lit"), [""; 0]);
    finish(&board, site, &P430);
}

#[test]
fn the_doctor_names_all_that_is_in_the_way_and_what_to_do() {
    let board = Board::reset();
    board.console();
    let site = Site::empty();
    let usual = site.write("usual.toml", &config(P430.model));
    let output = panelctl(&["doctor", usual.to_str().unwrap()]);
    assert!(output.stderr.contains("console drives Virtual-1 now") && output.stderr.contains("fbdev_emulation=0"));
    output.ok();

    let _holder = hold_line("signage", 1);
    let _master = File::options().read(true).write(true).open(card_path()).unwrap();
    board.mark("held");
    let file = site.write("heat.toml", &config_with(P430.model, "heat = { sensor = \"lm57\" }", ""));
    let said = panelctl(&["doctor", file.to_str().unwrap()]).fails(1, "\"gpioset\" holds it");
    for words in [&format!("(pid {}) holds", std::process::id()), "panelctl run", "\"lm57\"", "\"lm75\""] {
        assert!(said.contains(words), "{words} in {said}");
    }

    let readable = std::env::temp_dir().join("readable.toml");
    std::fs::copy(&usual, &readable).unwrap();
    let nobody = run(Command::new(program("panelctl")).arg("doctor").arg(&readable).uid(65534).gid(65534));
    let said = nobody.fails(1, "udev rules");
    for device in ["/dev/gpiochip", "/export", "/dev/dri/card"] {
        assert!(said.lines().any(|line| line.contains(device) && line.contains("Permission denied")), "{said}");
    }
    assert_eq!(board.trace().moves_after("mark held"), [""; 0]);
}

#[test]
fn common_light_sensors_are_read_in_lux() {
    let _board = Board::reset();
    // The OPT3001 has its high byte first: a conversion that is ready, and 0.01 lux × 2² × 3000.
    sh("i2cset -y 0 0x44 1 0x80c8 w; i2cset -y 0 0x44 0 0xb82b w
        i2cset -y 0 0x39 0x8c 20000 w; i2cset -y 0 0x39 0x8e 0 w")
    .ok();
    let parts = [("opt3001", "0x44"), ("tsl2563", "0x39")];
    let _chips = parts.map(|(part, address)| I2cChip::add(part, address));
    let report = panelctl(&["doctor", "--json"]).json();
    let sensors = report["devices"]["light_sensors"].as_array().unwrap();
    let lux =
        |part: &str| sensors.iter().find(|it| it["name"] == part).and_then(|it| it["value"].as_f64()).map(f64::round);
    // Where it sees no infrared, the TSL2563 has 0.0315 lux a count, which its driver rounds down.
    assert_eq!(parts.map(|(part, _)| lux(part)), [120.0, 629.0].map(Some), "{sensors:?}");
}
