//! Where two features meet: heat and a fade, a request and a reload.

use jiff::{SignedDuration, Timestamp};
use rustix::time::{ClockId, clock_gettime};
use serde_json::json;

use super::{P650, config, start, wait_for_words};
use crate::support::Kill;

#[test]
fn the_heat_cap_is_reached_at_once_whatever_fade_runs() {
    let (_site, panel, care) = start(P650, "brightness = 100\nheat = { sensor = \"lm75\", interval = \"100ms\" }");
    panel.wait_for_state("on");
    let mark = panel.trace().len();
    panel.call("Fade", &(20.0, 30 * 60 * 1000));
    panel.simulate("SetTemperature", &49.9);
    care.wait_until("BrightnessCap", |cap| cap.as_f64().unwrap() < 32.0);
    let now = clock_gettime(ClockId::Monotonic);
    let capped = now.tv_sec as f64 + now.tv_nsec as f64 / 1e9;

    // CIE 1931: a lightness of 32 is 7.1 % of the light, over the duties from 5 %.
    let cool = |seen: &str| seen.strip_prefix("pdim ").is_some_and(|duty| duty.parse::<f64>().unwrap() <= 11.8);
    let (reached, _) = *panel.wait_for_trace(mark, cool).last().unwrap();
    // The promise is 2 s; the rest is for a busy host.
    let took = reached as f64 / 1e6 - capped;
    assert!(took <= 2.5, "the cap was reached after {took} s");
    assert_eq!(panel.get("State"), "on");
}

#[test]
fn an_off_that_was_resumed_does_not_return_when_the_schedule_is_taken_away() {
    let [from, to] = [-2, 2].map(|hours| (Timestamp::now() + SignedDuration::from_hours(hours)).strftime("%H:%M"));
    let (mut site, panel, care) = start(P650, &format!("schedule = {{ zone = \"UTC\", on = [\"{from}-{to}\"] }}"));
    panel.wait_for_state("on");
    site.panelctl(&["off"]).ok();
    site.panelctl(&["resume"]).ok();
    panel.wait_for_state("on");
    wait_for_words(&panel, "Reason", "on by the schedule");

    let mark = panel.trace().len();
    site.configure(&config(P650, ""));
    site.daemon().signal(Kill::HUP);
    panel.wait_until("Reason", |reason| !reason.as_str().unwrap().contains("schedule"));
    assert_eq!((panel.get("State"), care.get("ShouldBeLit")), (json!("on"), json!(true)));
    assert_eq!(panel.trace()[mark..], []);
}

#[test]
fn a_cancelled_tuning_does_not_hide_a_reloaded_vcom_value() {
    const T850: &str = "T850QVN03.4";
    let keys = |value: u8| format!("vcom = {{ bus = \"i2c-0\", value = {value} }}");
    let (mut site, panel, _) = start(T850, &keys(50));
    let vcom = panel.interface("org.paneld.Vcom1");
    panel.wait_for_state("on");
    vcom.call("BeginTuning", &"flicker-2dot");
    vcom.call("Tune", &(55, "flicker-2dot"));
    assert_eq!(vcom.call("EndTuning", &false), 50);

    site.configure(&config(T850, &keys(40)));
    site.daemon().signal(Kill::HUP);
    vcom.wait_for("Kept", 40);
    assert_eq!(vcom.call("Get", &()), 40);
}

#[test]
fn a_request_does_not_wait_for_a_lifted_cap_to_rise() {
    let keys = "brightness = 100\nfade = \"30min\"\nheat = { sensor = \"lm75\", interval = \"100ms\" }";
    let (_site, panel, care) = start(P650, keys);
    panel.wait_for_state("on");
    let mark = panel.trace().len();
    panel.simulate("SetTemperature", &49.9);
    panel.wait_for_trace(mark, |seen| {
        seen.strip_prefix("pdim ").is_some_and(|duty| duty.parse::<f64>().unwrap() < 50.0)
    });
    let mark = panel.trace().len();
    panel.simulate("SetTemperature", &25.0);
    care.wait_for("BrightnessCap", 100.0);
    panel.call("Fade", &(100.0, 0));
    panel.wait_for_trace(mark, |seen| seen == "pdim 100.0");
}

#[test]
fn a_brightness_that_was_resumed_does_not_return_when_the_schedule_is_taken_away() {
    let schedule = "brightness = 70\nschedule = { zone = \"UTC\", brightness = { \"00:00\" = 90 } }";
    let (mut site, panel, _) = start(P650, schedule);
    panel.wait_for_state("on");
    site.panelctl(&["brightness", "0"]).ok();
    site.panelctl(&["resume"]).ok();
    panel.wait_for("Brightness", 90.0);
    site.configure(&config(P650, "brightness = 70"));
    site.daemon().signal(Kill::HUP);
    assert_eq!(panel.wait_until("Brightness", |brightness| brightness != 90.0), 70.0);
}
