//! DRM: the mode, the console, the legacy calls, and more than one card.

use super::{MINIMAL, finish, lit, wired};
use crate::rig::{Board, P430, P750, card_path, config, sh};
use crate::support::{Kill, Site};

const BOCHS: &str = "/sys/bus/pci/drivers/bochs-drm";

/// How many atomic commits the kernel has been asked for since this was first called.
fn atomic_commits() -> u32 {
    let count = sh("cd /sys/kernel/tracing
        grep -q atomic_commits kprobe_events || echo 'p:count/atomic_commits drm_mode_atomic_ioctl' >>kprobe_events
        echo 1 >events/count/enable
        grep atomic_commits kprobe_profile");
    count.ok().split_whitespace().nth(1).unwrap().parse().unwrap()
}

#[test]
fn a_site_can_have_50_or_100_hz() {
    for (sheet, refresh, clock) in [(P430, 50, 594_000), (P750, 100, 1_188_000)] {
        let board = Board::reset();
        let site = lit(&wired(sheet.model, &format!("refresh = \"{refresh}Hz\""), MINIMAL));
        assert_eq!(board.mode(), Some([3840, 2160, clock, 4400, 2700]));
        assert_eq!(site.panel("main").get("Mode"), format!("3840x2160@{refresh}"));
        let measured = site.panel("main").get("FrameRate").as_f64().unwrap();
        assert!((measured - f64::from(refresh)).abs() < 0.1, "{measured}");
        finish(&board, site, &sheet);
    }
}

#[test]
fn the_console_is_stopped_before_vdd_rises_and_off_stops_the_signal_by_either_interface() {
    for legacy in ["0", "1"] {
        let board = Board::reset();
        board.console();
        let before = atomic_commits();
        let mut site = Site::empty();
        site.configure(&config(P430.model).replace("driver = \"vkms\"", &format!("path = {:?}", card_path())));
        let mut command = site.paneld(&[]);
        site.start_command(command.env("PANELD_DRM_LEGACY", legacy));
        site.panel("main").wait_for_state("on");
        assert_eq!(board.mode(), Some(P430.mode));

        site.busctl(&["call", "org.paneld", "/org/paneld/panel/main", "org.paneld.Panel1", "PowerOff"]).ok();
        assert_eq!((board.mode(), board.level("LCD_VDD")), (None, false));
        assert_eq!(atomic_commits() == before, legacy == "1");
        // The console comes back once the daemon has closed the card, which no program can prevent.
        let trace = board.trace();
        trace.judge(&P430);
        assert!(trace.at("data 0") < trace.at("LCD_VDD 1"));
    }
}

/// Puts `mark probe` into the trace at each probe of a connector, for as long as this lives.
struct Probes;

impl Probes {
    fn trace(status: &str) -> Self {
        sh(&format!(
            "echo {status} | tee /sys/class/drm/card*-Virtual-1/status; cd /sys/kernel/tracing
            grep -q drm/probe kprobe_events || echo 'p:drm/probe drm_helper_probe_single_connector_modes' >>kprobe_events
            echo 1 >events/drm/probe/enable"
        ))
        .ok();
        Self
    }
}

impl Drop for Probes {
    fn drop(&mut self) {
        sh(
            "echo 0 >/sys/kernel/tracing/events/drm/probe/enable; echo detect | tee /sys/class/drm/card*-Virtual-1/status",
        );
    }
}

#[test]
fn a_connector_is_probed_once_and_again_after_vdd_only_if_it_was_unplugged() {
    let (probe, on, data, off) = ("mark probe", "LCD_VDD 1", "data 1", "data 0");
    for (status, expected) in [
        ("detect", &[probe, on, data, off, on, data, off][..]),
        ("off", &[probe, on, probe, data, off, on, probe, data, off]),
    ] {
        let (board, _probes) = (Board::reset(), Probes::trace(status));
        let site = lit(&wired(P430.model, "", MINIMAL));
        ["off", "on"].into_iter().for_each(|command| drop(site.panelctl(&[command]).ok()));
        let trace = finish(&board, site, &P430);
        let seen: Vec<_> =
            trace.0.iter().map(|seen| &*seen.what).filter(|it| [probe, on, data, off].contains(it)).collect();
        assert_eq!(seen, expected);
    }
}

/// An unbind of bochs while its card is open leaves the guest's kernel unsound.
mod alone {
    use super::*;

    #[test]
    fn two_panels_share_a_pwm_chip_and_one_outlives_the_loss_of_the_others_card() {
        let board = Board::reset();
        let second = format!(
            "[panel.side]
        profile = {:?}
        gpio = {{ vdd = {{ chip = \"signage\", line = 10 }}, vblon = {{ chip = \"signage\", line = 11 }} }}
        pwm = {{ device = \"0-0040\", channel = 1 }}
        drm = {{ driver = \"bochs-drm\" }}
        faults = {{ retries = [\"100ms\", \"1s\"] }}",
            P430.model
        );
        let mut site = lit(&format!("{}\n{second}", config(P430.model)));
        let side = site.panel("side");
        side.wait_for_state("on");
        assert_eq!(side.get("Mode"), "3840x2160@60");

        board.mark("unbind");
        let device = sh(&format!("cd {BOCHS}; device=$(echo 0000:*); echo $device >unbind; echo $device")).ok();
        board.wait_for("line11 0");
        side.wait_for_fault("device");
        sh(&format!("echo {} >{BOCHS}/bind", device.trim())).ok();
        board.wait_for("line11 1");
        side.wait_for_state("on");

        let trace = board.trace();
        let moves = trace.moves_after("mark unbind");
        assert!(moves.iter().all(|it| it.starts_with("line1")), "{moves:?}");
        site.stop(Kill::TERM).ok();
        let mut trace = board.trace();
        // These entries don't say which channel they are of.
        trace.0.retain(|seen| !seen.is("pwm"));
        trace.judge(&P430);
    }
}
