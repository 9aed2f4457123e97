//! A profile's own signals across a crash.

use super::{CELL, TTL, config, judge};
use crate::rig::{Board, Service};
use crate::support::{Kill, panelctl};

#[test]
fn named_rails_and_writes_are_adopted_as_they_are() {
    for (template, (lines, keys, gaps)) in [("ttl", TTL), ("open-cell", CELL)] {
        let board = Board::reset();
        board.pull("line11", template == "open-cell");
        let service = Service::start(&config(template, lines, keys));
        service.wait_for_state("on");
        // In the dark no line shows that the last writes were made.
        for (light, state) in [("on", "on"), ("off", "dark")] {
            panelctl(&["backlight", light]).ok();
            service.wait_for_state(state);
            board.mark(state);
            service.crash(Kill::KILL);
            service.wait_for_state(state);
            let (trace, mark) = (board.trace(), format!("mark {state}"));
            // An input is requested anew.
            let inputs = if template == "ttl" { vec![] } else { vec!["line11 released"] };
            assert_eq!((trace.moves_after(&mark), trace.after(&mark).all("chip")), (inputs, vec![]));
        }
        service.systemctl("stop").ok();
        judge(&board.trace(), gaps);
    }
}
