//! The exported device tree, under the kernel's own panel drivers.

use super::{GLASS, PWM};
use crate::rig::Arm;

/// tests/arm/panel.toml, with all that a table can say of the wires.
fn profile(mapping: &str) -> String {
    include_str!("../../arm/panel.toml")
        .replace("back = 26 }", "back = 46, back_includes_sync = true, polarity = 'negative' }")
        .replace("[picture]", &format!("data_enable = 'negative'\nclock_edge = 'rising'\n{mapping}\n[picture]"))
}

/// What the kernel's log has of the panel, and the PL111's register of polarities once it is lit.
fn light(profile: &str, driver: &str) -> (Vec<String>, u32) {
    let arm = Arm::boot_with(profile, driver);
    arm.sh(&format!("readlink /sys/bus/platform/devices/panel/driver | grep {}", driver.replace("dpi", "simple")));
    arm.start(PWM);
    arm.wait_for_state("on");
    let timing = arm.register(0x1002_0008);
    arm.stop().judge(&GLASS);
    let log = arm.sh("dmesg | grep -E 'panel-(simple|lvds)|WARNING.*drivers/(gpu|video)' | cut -d: -f2- || true");
    (log.lines().map(|line| line.trim().into()).collect(), timing >> 11 & 0xf)
}

/// From the lowest bit: a negative vsync, a negative hsync, data driven on the falling edge, a negative data-enable.
const STATED: u32 = 0b1110;

#[test]
fn panel_dpi_takes_the_tree_and_the_controller_gets_each_polarity() {
    let (log, polarities) = light(&profile(""), "panel-dpi");
    // Its binding has no property for either, so it says this of every panel.
    assert_eq!(log, ["Specify missing bus_format", "Expected bpc in {6,8} but got: 0"]);
    assert_eq!(polarities, STATED);
}

#[test]
fn panel_lvds_takes_the_tree_with_no_warning() {
    assert_eq!(light(&profile("mapping = 'vesa-24'"), "panel-lvds"), (vec![], STATED));
}
