//! Crashes on the kernels and systems that boards really have.

use super::{lit, stop_and_judge, without_a_blink};
use crate::rig::{Board, P650, Service, Undo, config, config_with, sh};
use crate::support::Kill;

/// As Raspberry Pi OS has it.
pub const LINK: &str = "cd /dev; ln -s $(gpiodetect | awk '/signage/ { print $1 }') gpiochip44";
pub const UNLINK: &str = "rm -f /dev/gpiochip44";

fn crashes_and_still_watches_det(board: &Board, service: &Service) {
    without_a_blink(board, service, "kill", || service.crash(Kill::KILL));
    without_a_blink(board, service, "restart", || drop(service.systemctl("restart").ok()));
    board.pull("BL_DET", true);
    board.wait_for("BL_VBLON 0");
    stop_and_judge(board, service, &P650);
}

#[test]
fn a_link_to_the_chip_may_come_and_go() {
    let (board, _link) = (Board::reset(), Undo(UNLINK));
    sh(LINK).ok();
    let service = lit(&board, &config(P650.model));
    sh(UNLINK).ok();
    without_a_blink(&board, &service, "gone", || service.crash(Kill::KILL));
    sh(LINK).ok();
    crashes_and_still_watches_det(&board, &service);
}

#[test]
fn without_kcmp_every_line_is_still_stored_and_a_refused_priority_is_told() {
    let (board, _kcmp) = (Board::reset(), Undo("echo >/sys/kernel/debug/fail_function/inject"));
    sh("cd /sys/kernel/debug/fail_function
        echo __x64_sys_kcmp >inject; printf %#x -38 >__x64_sys_kcmp/retval
        echo 100 >probability; echo -1 >times; echo 0 >verbose")
    .ok();
    let service = Service::install();
    service.override_unit("LimitRTPRIO=0");
    service.configure(&config(P650.model));
    service.systemctl("start").ok();
    board.wait_for("BL_VBLON 1");
    let limits: Vec<_> = service.journal("EVENT=board-limit").iter().map(|it| it["MESSAGE"].to_string()).collect();
    assert!(matches!(&limits[..], [kcmp, priority] if kcmp.contains("no kcmp") && priority.contains("real-time")));
    crashes_and_still_watches_det(&board, &service);
}

/// These boot a kernel without CONFIG_GPIO_CDEV_V1.
mod gpio2 {
    use super::*;

    #[test]
    fn the_second_interface_alone_lights_a_panel_through_a_crash() {
        let board = Board::reset();
        sh("gpioget signage 15").fails(1, "Invalid argument");
        crashes_and_still_watches_det(&board, &lit(&board, &config(P650.model)));
    }

    #[test]
    fn it_adopts_what_a_bootloader_left_and_sets_a_bias() {
        let board = Board::reset();
        let wiring =
            config_with(P650.model, "", "wp = { chip = 'signage', line = 10, active_low = true, bias = 'pull-up' }");
        let mut earlier = crate::support::Site::real(&wiring);
        earlier.panel("main").wait_for_state("on");
        assert!(board.level("line10"));
        ["LCD_VDD", "BL_VDDB"].into_iter().for_each(|line| board.pull(line, true));
        earlier.stop(Kill::KILL);
        assert!(board.level("line10"), "released, the pin must rest at its bias");
        board.mark("booted");

        let service = Service::start(&wiring);
        service.wait_for_state("on");
        let trace = board.trace();
        let moves = trace.moves_after("mark booted");
        assert!(moves.iter().all(|it| it.ends_with(" 1")) && !moves.contains(&"data 1"), "{moves:?}");
        super::super::panelctl("off").ok();
        assert!(!board.level("LCD_VDD"));
    }
}
