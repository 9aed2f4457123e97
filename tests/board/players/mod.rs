//! Sharing the screen: with Debian's own players, and with a program that doesn't cooperate.

mod blanking;
mod console;
mod content;
mod foreign;
mod holding;
mod modes;
mod real;
mod systemd;

use crate::rig::{Board, P650, Trace};
use crate::support::{Kill, Object, Site};

/// The daemon with this configuration, and its panel `main`, once that is lit.
fn lit(board: &Board, config: &str) -> (Site, Object) {
    let site = Site::real(config);
    let panel = site.panel("main");
    panel.wait_for_state("on");
    board.wait_for("BL_VBLON 1");
    (site, panel)
}

/// Stops the daemon, and holds the whole trace against the datasheet.
#[track_caller]
fn stop_and_judge(board: &Board, mut site: Site) {
    site.stop(Kill::TERM).ok();
    board.trace().judge(&P650);
}

/// The datasheet's rules that the trace breaks, but for those that the other program broke on its own: no daemon can
/// darken the backlight before a stop that it hears of afterwards.
fn broken_by_the_daemon(trace: &Trace) -> Vec<String> {
    let foreign = |rule: &String| rule.starts_with("t4") && rule.contains(", data 0:");
    trace.broken_rules(&P650).into_iter().filter(|rule| !foreign(rule)).collect()
}
