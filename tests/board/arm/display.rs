//! The PL111: the sequence, the pictures, the real frame rate, and the console.

use serde_json::json;

use super::{GLASS, PWM};
use crate::rig::Arm;

#[test]
fn a_panel_lights_shows_its_patterns_and_cycles_by_the_rules() {
    let arm = Arm::boot();
    arm.start(PWM);
    let status = arm.wait_for_state("on");
    assert_eq!(status["mode"], "800x480@60");
    assert!((status["frame_rate"].as_f64().unwrap() - 60.0).abs() < 0.1, "{status}");
    assert!(arm.sh("panelctl status").contains("800x480@60, measured at 60.0"));

    let black = arm.screendump();
    assert_eq!((black.len(), black[0].len()), (480, 800));
    assert!(black.concat().iter().all(|pixel| *pixel == [0; 3]));
    arm.sh("panelctl pattern red");
    assert!(arm.screendump().concat().iter().all(|pixel| *pixel == [255, 0, 0]));
    arm.sh("panelctl pattern bars");
    let bars: Vec<_> =
        arm.screendump()[100].iter().skip(50).step_by(100).map(|pixel| pixel.map(|it| it / 128)).collect();
    assert_eq!(bars, [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]]);

    arm.sh("panelctl pattern off; panelctl off; panelctl on; echo pull-up >/lines/sim_gpio3/pull");
    assert_eq!(arm.wait_for_state("fault")["faults"], json!(["backlight"]));
    let trace = arm.stop();
    trace.judge(&GLASS);
    assert_eq!(trace.all("LCD_VDD 1").len(), 2);
    // The driver's mode-set ends only with its first frame or two. The measurement takes ten.
    assert!(trace.gap("data 1", "BL_VBLON 1") < GLASS.t3 + 50.0, "the light is held up:\n{trace}");
}

/// QEMU's PL111 makes 60 frames a second, whatever its clock is set to.
#[test]
fn a_driver_that_sends_another_rate_than_it_took_never_gets_the_light() {
    let arm = Arm::boot();
    arm.sh("sed -i 's/typical = \"60Hz\", max = \"65Hz\"/typical = \"52Hz\", max = \"55Hz\"/; s/33.264/28.829/' /panel.toml");
    arm.start(&format!("{PWM}\nfaults.retries = ['1s']"));
    let status = arm.wait_for_status("latched");
    assert_eq!(status["faults"], json!(["device"]));
    let reason = status["reason"].as_str().unwrap();
    assert!(reason.contains("800x480@52") && reason.contains("really runs at 60.0"), "{reason}");
    let trace = arm.stop();
    trace.judge(&GLASS);
    assert_eq!((trace.all("LCD_VDD 1").len(), trace.all("BL_VBLON 1").len()), (2, 0));
}

#[test]
fn a_hotplug_hands_the_screen_to_the_console_unless_the_shipped_unit_has_run() {
    // The kernel sends the event from a work queue, within a second of the change.
    let hotplug = "cd /sys/class/drm/card0-*; echo off >status; echo on >status; sleep 3";
    let arm = Arm::boot();
    arm.start(PWM);
    arm.wait_for_state("on");
    arm.sh("echo Y >/sys/module/drm_kms_helper/parameters/fbdev_emulation");
    let owner = || arm.sh("grep -m1 'allocated by' /sys/kernel/debug/dri/0/state");
    let paneld = owner();

    arm.sh("eval \"$(sed -n 's/^ExecStart=//p' /usr/lib/systemd/system/paneld-console.service)\"");
    arm.mark("hotplug");
    arm.sh(hotplug);
    assert_eq!((owner(), arm.trace().moves_after("mark hotplug")), (paneld.clone(), vec![]));

    arm.sh("echo Y >/sys/module/drm_kms_helper/parameters/fbdev_emulation");
    arm.sh(hotplug);
    assert!(owner() != paneld || !arm.trace().moves_after("mark hotplug").is_empty(), "the hotplug came to nothing");
}
