//! A switch of terminal under a compositor, with the kernel's console on the same card.

use serde_json::json;

use super::lit;
use super::real::{shows, weston};
use crate::rig::{Board, P650, config, eventually, sh};
use crate::support::Kill;

/// The console sets its mode without being master, so it can land between the daemon's mode-set and its read-back.
/// Few switches hit that, so there are many, and each comes while the daemon mends the one before.
const ROUNDS: usize = 10;
/// A switch never ends if weston is killed in the middle of it.
const SWITCHES: &str = "timeout 30 busybox sh -c 'for _ in $(seq 15); do chvt 1; chvt 2; done; chvt 1'";

/// On weston's terminal for as long as this lives. If weston had to switch there itself, the console would set its mode
/// just as weston opens the card.
struct SecondTerminal;

impl SecondTerminal {
    fn new() -> Self {
        sh("busybox chvt 2").ok();
        Self
    }
}

impl Drop for SecondTerminal {
    fn drop(&mut self) {
        sh("timeout 10 busybox chvt 1");
    }
}

#[test]
fn the_consoles_mode_after_a_switch_of_terminal_is_not_blamed_on_the_driver() {
    let _terminal = SecondTerminal::new();
    let board = Board::reset();
    board.console();
    let (mut site, panel) = lit(&board, &config(P650.model));
    let mut run = weston(&site);
    let lit_in_its_own_mode =
        || board.level("BL_VBLON") && board.mode() == Some(P650.mode) && panel.get("State") == "on";
    for _ in 0..ROUNDS {
        eventually("weston's picture", || shows("vkms", "weston"));
        board.mark("switch");
        let switched = sh(SWITCHES);
        board.wait_for("BL_VBLON 0");
        eventually("light", lit_in_its_own_mode);
        let faults = panel.signals("Fault");
        assert!(faults.iter().all(|fault| fault[0] == "signal"), "{faults:?}");
        assert!(board.trace().after("BL_VBLON 1").all("LCD_VDD 0").is_empty(), "the panel was power-cycled");
        switched.ok();
        panel.wait_for("Faults", json!([]));
        sh("busybox chvt 2").ok();
    }
    run.signal(Kill::TERM);
    run.wait();
    eventually("light", lit_in_its_own_mode);
    site.stop(Kill::TERM).ok();
}
