//! The lines of `gpiomon` that docs/care.md gives for a motion sensor and a button.

use std::process::Command;

use crate::rig::{Board, P650, config, eventually, sh};
use crate::support::{Kill, Process, Site};

/// Runs the manual's line that holds `words`, with this site's bus and a shorter time.
fn recipe(site: &Site, words: &str) -> Process {
    let is_it = |line: &&str| line.starts_with("gpiomon") && line.contains(words);
    let line = include_str!("../../../docs/care.md").lines().find(is_it).unwrap();
    let line = line.replace("panelctl", &format!("panelctl --bus {}", site.address)).replace("5min", "4s");
    let shell = Process::spawn(Command::new("sh").args(["-c", &line.replace("gpiochip0", "signage")]));
    eventually("gpiomon", || sh("gpioinfo signage").ok().contains("gpiomon"));
    shell
}

fn pulse(board: &Board) {
    board.pull("line12", true);
    board.pull("line12", false);
}

#[test]
fn a_motion_sensor_lights_the_sign_for_a_while_and_a_button_toggles_it() {
    let board = Board::reset();
    let mut site = Site::real(&config(P650.model));
    board.wait_for("BL_VBLON 1");
    site.panelctl(&["backlight", "off"]).ok();
    let mut sensor = recipe(&site, "--for");
    board.mark("somebody");
    pulse(&board);
    board.wait_for("BL_VBLON 1");
    board.wait_for("BL_VBLON 0");
    sh("pkill -x gpiomon").ok();
    sensor.wait();

    let mut button = recipe(&site, "toggle");
    pulse(&board);
    board.wait_for("LCD_VDD 0");
    sh("pkill -x gpiomon").ok();
    button.wait();
    site.stop(Kill::TERM).ok();
    board.trace().judge(&P650);
}
