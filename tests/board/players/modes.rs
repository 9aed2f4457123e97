//! The hand-over, and the watch that the daemon keeps afterwards.

use std::io::ErrorKind;

use serde_json::json;

use super::foreign::{Foreign, UHD_30, UHD_50, UHD_60};
use super::{broken_by_the_daemon, lit, stop_and_judge};
use crate::rig::{Board, P650, config};
use crate::support::Kill;

#[test]
fn with_keep_master_nobody_else_can_touch_the_screen() {
    let board = Board::reset();
    let (site, panel) = lit(&board, &(config(P650.model) + "keep_master = true"));
    assert_eq!(panel.get("ScreenFree"), false);
    let player = Foreign::open();
    assert_eq!(player.stop_signal().unwrap_err().kind(), ErrorKind::PermissionDenied);
    panel.call("PowerOff", &());
    stop_and_judge(&board, site);
}

#[test]
fn a_mode_inside_the_table_is_accepted_and_reported() {
    let board = Board::reset();
    let (mut site, panel) = lit(&board, &config(P650.model));
    let player = Foreign::open();
    player.show(UHD_50).unwrap();
    board.wait_for("BL_VBLON 0");
    board.wait_for("BL_VBLON 1");
    panel.wait_for("Mode", "3840x2160@50");
    panel.wait_for_state("on");
    assert_eq!((board.mode(), board.level("BL_VBLON")), (Some([3840, 2160, 594_000, 4400, 2700]), true));
    assert_eq!(panel.get("FrameRate").as_f64().map(f64::round), Some(50.0));
    assert!(panel.signals("Fault").is_empty(), "{:?}", panel.signals("Fault"));

    drop(player);
    panel.call("PowerOff", &());
    panel.call("PowerOn", &());
    assert_eq!((board.mode(), panel.get("Mode")), (Some(P650.mode), json!("3840x2160@60")));
    site.stop(Kill::TERM).ok();
    assert_eq!(broken_by_the_daemon(&board.trace()), [""; 0]);
}

#[test]
fn a_mode_outside_the_table_darkens_the_backlight_until_its_program_has_gone() {
    let board = Board::reset();
    let (mut site, panel) = lit(&board, &config(P650.model));
    let player = Foreign::open();
    player.show(UHD_30).unwrap();
    board.wait_for("BL_VBLON 0");
    let message = panel.wait_for_fault("signal");
    assert!(message.contains("3840x2160@30") && (message.contains("66") || message.contains("47")), "{message}");
    assert_eq!((panel.get("Faults"), panel.get("ScreenFree")), (json!(["signal"]), json!(true)));

    board.mark("gone");
    drop(player);
    board.wait_for("BL_VBLON 1");
    panel.wait_for("Faults", json!([]));
    assert_eq!(board.mode(), Some(P650.mode));
    site.stop(Kill::TERM).ok();
    let trace = board.trace();
    assert_eq!(trace.before("mark gone").all("BL_VBLON 1").len(), 1);
    assert!(trace.after("mark gone").gap("data 1", "BL_VBLON 1") >= P650.t3);
    assert_eq!(broken_by_the_daemon(&trace), [""; 0]);
}

#[test]
fn a_stopped_signal_darkens_the_backlight_until_the_player_brings_it_back() {
    let board = Board::reset();
    let (mut site, panel) = lit(&board, &config(P650.model));
    let player = Foreign::open();
    player.stop_signal().unwrap();
    board.wait_for("BL_VBLON 0");
    panel.wait_for_fault("signal");

    board.mark("back");
    player.show(UHD_60).unwrap();
    board.wait_for("BL_VBLON 1");
    panel.wait_for("Faults", json!([]));
    drop(player);
    site.stop(Kill::TERM).ok();
    let trace = board.trace();
    assert!(trace.after("mark back").gap("data 1", "BL_VBLON 1") >= P650.t3);
    assert_eq!(broken_by_the_daemon(&trace), [""; 0]);
}

#[test]
fn a_player_that_leaves_no_picture_behind_leaves_the_panel_lit_in_the_end() {
    let board = Board::reset();
    let (mut site, panel) = lit(&board, &config(P650.model));
    let player = Foreign::open();
    player.show(UHD_60).unwrap();
    player.stop_signal().unwrap();
    board.wait_for("BL_VBLON 0");
    drop(player);
    board.wait_for("BL_VBLON 1");
    panel.wait_for_state("on");
    assert_eq!(board.mode(), Some(P650.mode));
    // The screen is handed over again.
    Foreign::open().show(UHD_60).unwrap();
    site.stop(Kill::TERM).ok();
    assert_eq!(broken_by_the_daemon(&board.trace()), [""; 0]);
}
