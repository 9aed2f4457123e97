//! The daemon on the kernel's GPIO, PWM, backlight and DRM drivers, and the doctor's view of them.

mod dimming;
mod doctor;
mod expander;
mod lines;
mod refusals;
mod reloads;
mod screen;
mod steady;
mod twins;

use std::process::Command;

use crate::rig::{Board, Datasheet, Trace, eventually, sh};
use crate::support::{Kill, Process, Site};

/// One panel on vkms with these lines, and no dimmer unless `panel` adds one.
fn wired(model: &str, panel: &str, gpio: &str) -> String {
    format!("[panel.main]\nprofile = {model:?}\ndrm = {{ driver = \"vkms\" }}\n{panel}\n[panel.main.gpio]\n{gpio}\n")
}

const MINIMAL: &str = "vdd = \"LCD_VDD\"\nvblon = \"BL_VBLON\"";

#[track_caller]
fn lit(config: &str) -> Site {
    let site = Site::real(config);
    site.panel("main").wait_for_state("on");
    site
}

/// Ends the daemon, and holds all that the board saw against the datasheet.
#[track_caller]
fn finish(board: &Board, mut site: Site, sheet: &Datasheet) -> Trace {
    board.mark("stop");
    site.stop(Kill::TERM).ok();
    let trace = board.trace();
    trace.judge(sheet);
    trace
}

/// Another program that drives this line low.
fn hold_line(chip: &str, offset: u32) -> Process {
    let holder = Process::spawn(Command::new("gpioset").args(["--mode=signal", chip, &format!("{offset}=0")]));
    eventually("gpioset to hold its line", || sh(&format!("gpioinfo {chip}")).ok().contains("\"gpioset\""));
    holder
}
