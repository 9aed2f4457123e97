//! `panelctl vcom tune`, and every way that it can end.

use super::{lit, power_cycle, value, vcom};
use crate::support::{Kill, Object, Process, Site};
use crate::terminal::Terminal;

const UP: &str = "\x1b[A";
const DOWN: &str = "\x1b[B";
/// As a terminal in application mode sends it.
const RIGHT: &str = "\x1bOC";
const PAGE_UP: &str = "\x1b[5~";
const F5: &str = "\x1b[15~";

/// A tuning that has gone from 64 to 66.
fn tuning(site: &Site) -> (Terminal, Process) {
    let (mut terminal, tune) = Terminal::run(site, &["vcom", "tune"]);
    terminal.wait_for("VCOM 64");
    terminal.press(&[UP, F5, UP, DOWN, "x", RIGHT, "\t"].concat());
    terminal.wait_for("flicker-2dot");
    assert_eq!(value(site), 66);
    (terminal, tune)
}

fn assert_undone(site: &Site, panel: &Object) {
    vcom(panel).wait_for("Tuning", false);
    panel.wait_for("ScreenFree", true);
    assert_eq!(value(site), 64);
    assert_eq!(vcom(panel).get("Kept"), -1);
}

#[test]
fn enter_keeps_the_value_for_every_power_up() {
    let (site, panel) = lit("");
    let (mut terminal, mut tune) = tuning(&site);
    assert_eq!(panel.interface("org.paneld.Pattern1").get("Pattern"), "flicker-2dot");
    assert_eq!(panel.get("ScreenFree"), false);
    assert!(!terminal.echoes());
    terminal.press("\r");
    assert!(tune.finish().ok().contains("kept VCOM 66 (was 64)"));
    assert!(terminal.echoes());
    panel.wait_for("ScreenFree", true);
    power_cycle(&panel);
    assert_eq!(value(&site), 66);
}

#[test]
fn escape_and_control_c_put_the_old_value_back() {
    let (site, panel) = lit("");
    for key in ["\x1b", "\x03"] {
        let (mut terminal, mut tune) = tuning(&site);
        terminal.press(key);
        assert!(tune.finish().ok().contains("back at 64"));
        assert!(terminal.echoes());
        assert_undone(&site, &panel);
    }
}

#[test]
fn a_lost_terminal_puts_the_old_value_back() {
    let (site, panel) = lit("");
    let (terminal, mut tune) = tuning(&site);
    drop(terminal);
    assert_eq!(tune.finish().code, 1);
    assert_undone(&site, &panel);
}

#[test]
fn a_killed_tuner_puts_the_old_value_back() {
    let (site, panel) = lit("");
    for signal in [Kill::KILL, Kill::TERM] {
        let (terminal, mut tune) = tuning(&site);
        tune.signal(signal);
        tune.wait();
        assert_undone(&site, &panel);
        assert!(signal == Kill::KILL || terminal.echoes());
    }
}

#[test]
fn a_power_down_ends_the_tuning_and_keeps_nothing() {
    let (site, panel) = lit("");
    let (mut terminal, mut tune) = tuning(&site);
    power_cycle(&panel);
    terminal.wait_for("ended the tuning");
    assert_eq!(tune.finish().code, 1);
    assert_undone(&site, &panel);
}

#[test]
fn nobody_else_changes_the_value_or_the_picture_meanwhile() {
    let (site, panel) = lit("store = 0x0a");
    let _tuning = tuning(&site);
    for command in [&["vcom", "set", "1"][..], &["vcom", "store", "--yes"], &["pattern", "red"], &["pattern", "off"]] {
        site.panelctl(command).fails(1, "being tuned");
    }
    assert_eq!(vcom(&panel).try_call("EndTuning", &true).unwrap_err().name, "org.paneld.Error.NotTuning");
    assert_eq!(vcom(&panel).try_call("BeginTuning", &"grey").unwrap_err().name, "org.paneld.Error.Busy");
    assert_eq!(value(&site), 66);
}

#[test]
fn a_cold_panel_is_warned_of_and_steps_stop_at_the_range() {
    let (site, _) = lit("value = 125");
    site.panelctl(&["vcom", "tune"]).fails(1, "needs a terminal");
    let (mut terminal, mut tune) = Terminal::run(&site, &["--json", "vcom", "tune"]);
    assert!(terminal.wait_for("VCOM 125").contains("settles only after 60 min"));
    terminal.press(&[PAGE_UP, UP, "\r"].concat());
    assert_eq!(tune.finish().json()["value"], 127);
}
