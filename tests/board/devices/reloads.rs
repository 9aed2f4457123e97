//! A reload that names a device which the board lacks: the configuration that lit the panel comes back.

use super::{finish, lit};
use crate::rig::{Board, P650, config};
use crate::support::{Kill, Site};

fn misspelt(name: &str, mistake: &str) -> String {
    usual().replace(&format!("{name:?}"), &format!("{mistake:?}"))
}

/// Its power-down is slow enough for a test to act in the middle of it.
fn usual() -> String {
    config(P650.model) + "\n[panel.main.sequence]\nt4 = { min = '1s' }\n"
}

fn reload(site: &mut Site, config: &str) {
    site.configure(config);
    site.daemon().signal(Kill::HUP);
}

fn goes_back(name: &str, mistake: &str, reloads: usize) {
    let board = Board::reset();
    let mut site = lit(&usual());
    board.mark("reload");
    reload(&mut site, &misspelt(name, mistake));
    board.wait_for("BL_VBLON 0");
    for _ in 1..reloads {
        site.daemon().signal(Kill::HUP);
    }
    let entry = site.wait_for_entry("the refusal", |entry| entry["event"] == "bad-configuration");
    assert!(entry["message"].as_str().unwrap().contains(mistake), "{entry}");
    board.wait_for("BL_VBLON 1");
    site.panel("main").wait_for_state("on");
    assert_eq!(board.mode(), Some(P650.mode));
    finish(&board, site, &P650);
}

#[test]
fn a_misspelt_pwm_device_is_refused_and_the_panel_lit_again() {
    goes_back("0-0040", "0-0004", 1);
}

#[test]
fn a_misspelt_drm_driver_is_refused_and_the_panel_lit_again() {
    goes_back("vkms", "vmks", 1);
}

#[test]
fn a_misspelt_line_is_refused_and_the_panel_lit_again_after_two_quick_reloads() {
    goes_back("BL_VDDB", "BL_VDBB", 2);
}

mod systemd {
    use super::{misspelt, usual};
    use crate::rig::{Board, P650, Service, eventually};
    use crate::support::Kill;

    #[test]
    fn a_kill_in_the_middle_of_a_bad_reload_still_goes_back_to_what_lit_the_panel() {
        let board = Board::reset();
        let service = Service::start(&usual());
        service.wait_for_state("on");
        service.configure(&misspelt("0-0040", "0-0004"));
        for edge in ["BL_VBLON 0", "LCD_VDD 0"] {
            board.mark("reload");
            let refusals = || service.journal("EVENT=bad-configuration").len();
            let before = refusals();
            service.systemctl("reload").ok();
            board.wait_for(edge);
            service.crash(Kill::KILL);
            eventually("the refusal", || refusals() > before);
            service.wait_for_state("on");
        }
        board.mark("stop");
        service.systemctl("stop").ok();
        board.wait_for("LCD_VDD released");
        board.trace().judge(&P650);
    }
}
