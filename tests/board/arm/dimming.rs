//! A device tree's brightness table, and the PWM drivers of Rockchip and Amlogic.

use super::GLASS;
use crate::rig::{Arm, Trace};

fn last_duty(trace: &Trace) -> f64 {
    trace.all("pwm").last().unwrap().pwm().expect("an enabled channel").0
}

#[test]
fn a_backlight_follows_the_device_trees_table_or_the_sites_curve() {
    let arm = Arm::boot();
    assert_eq!(arm.sh("cat /sys/class/backlight/backlight/scale").trim(), "non-linear");
    let duty_at = |brightness| {
        arm.sh(&format!(
            "panelctl brightness {brightness}; panelctl backlight off; panelctl on; panelctl backlight on; panelctl on"
        ));
        last_duty(&arm.trace())
    };
    arm.start("backlight.device = 'backlight'");
    arm.wait_for_state("on");
    // A lightness of 50 is a duty of 22.5 %, between the steps of 20 and 30.
    assert_eq!([0, 50, 100].map(duty_at), [5.0, 20.0, 100.0]);
    // A reload raises the least duty to between the steps of 10 and 15.
    arm.sh("echo \"backlight.duty.min = '12%'\" >>/etc/paneld/paneld.toml; kill -HUP $(cat /pid)");
    arm.sh("until grep -q reloaded /log; do sleep 0.1; done");
    assert_eq!(duty_at(0), 15.0);
    arm.stop();

    // By this curve that is step 8.
    arm.start("backlight = { device = 'backlight', curve = [0, 2, 4, 6, 8, 10, 12, 14, 16, 28, 100] }");
    arm.wait_for_state("on");
    assert_eq!(duty_at(50), 40.0);
    arm.stop().judge(&GLASS);
}

#[test]
fn rockchips_and_amlogics_channels_rest_low() {
    for (device, at_rest) in [("48000000.pwm", "pwm 1 0"), ("48001000.pwm", "pwm 0")] {
        let arm = Arm::boot();
        arm.start(&format!("pwm.device = '{device}'\nbrightness = 50"));
        arm.wait_for_state("on");
        assert!((last_duty(&arm.trace()) - 22.5).abs() < 0.1);
        arm.sh("panelctl off; panelctl on");
        let trace = arm.stop();
        trace.judge(&GLASS);
        assert_eq!(trace.all("pdim 1").len(), 2, "{trace}");
        assert!(trace.all("pwm").last().unwrap().is(at_rest), "{trace}");
    }
}
