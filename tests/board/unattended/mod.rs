//! The daemon as a service on a booted system: what it comes through, and who may tell it what.

mod access;
mod alerts;
mod disk;
mod kernels;
mod mqtt;
mod package;
mod restart;
mod sleep;
mod stop;
mod upgrade;

use crate::rig::{Board, Datasheet, Service, sh};
use crate::support::Output;

/// Starts the service, and waits for light.
#[track_caller]
fn lit(board: &Board, config: &str) -> Service {
    let service = Service::start(config);
    board.wait_for("BL_VBLON 1");
    service.wait_for_state("on");
    service
}

/// Fails if anything that a lit panel can see moves during `event`, or before the daemon says `on` after it.
#[track_caller]
fn without_a_blink(board: &Board, service: &Service, name: &str, event: impl FnOnce()) {
    board.mark(name);
    event();
    service.wait_for_state("on");
    assert_eq!(board.trace().moves_after(&format!("mark {name}")), [""; 0], "after {name}");
}

/// Stops the service, and judges all that the panel has seen.
#[track_caller]
fn stop_and_judge(board: &Board, service: &Service, sheet: &Datasheet) {
    board.mark("stop");
    service.systemctl("stop").ok();
    judge_power_down(board, sheet);
}

#[track_caller]
fn judge_power_down(board: &Board, sheet: &Datasheet) {
    board.wait_for("LCD_VDD 0");
    board.wait_for("LCD_VDD released");
    board.trace().judge(sheet);
    assert_eq!(board.mode(), None);
}

#[track_caller]
fn panelctl(args: &str) -> Output {
    sh(&format!("exec panelctl {args}"))
}
