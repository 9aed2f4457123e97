//! The planner on made-up panels. Expected times are worked out from the rules as they stand here.

mod judge;
mod own;
mod random;

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Due, Level, Machine, Plan, Step, check};
use crate::config::{Config, Sources};
use crate::format::Source;
use crate::profile::Signal;

const MS: fn(u64) -> Duration = Duration::from_millis;

const BACKLIGHT: &str = r#"gpio = { vdd = "A", vddb = "B", vblon = "C" }
pwm = { device = "pwm" }"#;

const LVDS: &str = r#"
t1 = { ramp = "vdd", min = "0.5ms", max = "10ms" }
t2 = { from = "vdd.on", to = "data.on", min = "1ms", max = "50ms" }
t3 = { from = "data.on", to = "vblon.on", min = "200ms" }
t4 = { from = "vblon.off", to = "data.off", min = "100ms" }
t5 = { from = "data.off", to = "vdd.off", min = "1ms", max = "50ms" }
t7 = { from = "vdd.off", to = "vdd.on", min = "1s" }
"#;

const LONG_BACKLIGHT: &str = r#"
t2 = { from = "vdd.on", to = "data.on", min = "20ms" }
t3 = { from = "data.on", to = "vblon.on", min = "100ms" }
T1 = { ramp = "vddb", min = "20ms" }
T2 = { from = "vddb.on", to = "pdim.on", min = "500ms" }
T3 = { from = "pdim.on", to = "vblon.on", min = "300ms" }
"#;

fn config(rules: &str, wiring: &str) -> Result<Config, String> {
    let profile = format!(
        r#"model = "made-up"
[timing]
clock = {{ typical = "148.5MHz" }}
horizontal = {{ active = 1920, total = {{ typical = 2200 }} }}
vertical = {{ active = 1080, total = {{ typical = 1125 }} }}
[backlight]
frequency = {{ min = "100Hz", max = "1kHz" }}
[vcom]
address = 0x74
max_clock = "350kHz"
control = 0x00
reset = 0x12
register = 0x01
shift = 1
bits = 7
warm_up = "1h"
pause = "100ms"
stores = 16
[sequence]
{rules}"#
    );
    let text = format!("[panel.main]\nprofile = \"made-up.toml\"\ndrm = {{ driver = \"any\" }}\n{wiring}");
    let profiles = [("made-up.toml".into(), Source { name: "made-up.toml".into(), text: profile })].into();
    Config::from_sources(&Sources { config: Source { name: "paneld.toml".into(), text }, profiles })
        .map_err(|it| it.to_string())
}

fn plan(rules: &str, wiring: &str) -> Plan {
    Plan::of_panel(&config(rules, wiring).unwrap().panels[0]).unwrap().0
}

fn problems(rules: &str, wiring: &str) -> Vec<(bool, String)> {
    check(&config(rules, wiring).unwrap()).into_iter().map(|problem| (problem.warning, problem.message)).collect()
}

fn told(steps: Vec<Step>) -> Vec<String> {
    steps
        .iter()
        .map(|step| format!("{} {} {}", step.start.as_secs_f64() * 1000.0, step.edge, step.rule).trim().into())
        .collect()
}

#[test]
fn an_lvds_panel_gets_its_data_inside_both_maxima() {
    let plan = plan(LVDS, r#"gpio = { vdd = "A", vblon = "C" }"#);
    assert_eq!(told(plan.power_up()), ["0 vdd.on", "11 data.on t2", "211 vblon.on t3"]);
    assert_eq!(told(plan.power_down()), ["0 vblon.off", "100 data.off t4", "101 vdd.off t5"]);
    assert_eq!(plan.next_power_up()[0].start, MS(101 + 50 + 1000));
}

#[test]
fn the_longer_chain_sets_the_time_of_the_light() {
    let steps = told(plan(LONG_BACKLIGHT, BACKLIGHT).power_up());
    assert_eq!(steps, ["0 vdd.on", "0 vddb.on", "20 data.on t2", "520 pdim.on T2", "820 vblon.on T3"]);
}

#[test]
fn the_gaps_across_an_unwired_signal_add_up() {
    let steps = told(plan(LONG_BACKLIGHT, r#"gpio = { vdd = "A", vddb = "B", vblon = "C" }"#).power_up());
    assert_eq!(steps.last().unwrap(), "820 vblon.on T2+T3");
}

#[test]
fn without_vblon_the_signal_that_lights_keeps_its_rules() {
    let plan = plan(LVDS, r#"gpio = { vdd = "A", vddb = "B" }"#);
    assert_eq!(told(plan.power_up()), ["0 vdd.on", "11 data.on t2", "211 vddb.on t3"]);
    assert_eq!(told(plan.power_down())[..2], ["0 vddb.off", "150 data.off t4"], "the rail falls for 50 ms");
}

#[test]
fn an_edge_that_opens_a_maximum_waits_for_the_other_chain() {
    let rules = LONG_BACKLIGHT.replace(r#"min = "100ms""#, r#"min = "100ms", max = "300ms""#);
    let steps = told(plan(&rules, BACKLIGHT).power_up());
    // The light is due at 820, and the plan keeps 20 ms of the maximum in hand.
    assert_eq!(steps[2..], ["520 pdim.on T2", "540 data.on t3 max", "820 vblon.on T3"]);
}

#[test]
fn a_maker_may_want_the_enable_before_the_pwm() {
    let rules = r#"T3 = { from = "vblon.on", to = "pdim.on", min = "10ms" }"#;
    assert_eq!(told(plan(rules, BACKLIGHT).power_up())[3..], ["0 vblon.on order", "10 pdim.on T3"]);
}

#[test]
fn rules_that_contradict_each_other_are_named() {
    let rules = format!("{LONG_BACKLIGHT}T9 = {{ from = \"vblon.on\", to = \"vddb.on\", min = \"1ms\" }}");
    let [(false, message)] = &problems(&rules, BACKLIGHT)[..] else { panic!("not one error") };
    assert!(message.contains("T9 contradicts T2 and T3"), "{message}");
}

#[test]
fn a_ramp_that_leaves_no_window_is_refused_and_a_narrow_one_is_told() {
    let with_rise = |rise| problems(LVDS, &format!("gpio = {{ vdd = \"A\" }}\nrise = {{ vdd = \"{rise}\" }}"));
    assert!(matches!(&with_rise("50ms")[..], [(false, message)] if message.contains("t2 leaves no safe window")));
    assert!(matches!(&with_rise("49ms")[..], [(true, message)] if message.contains("t2 leaves only 0.5 ms")));
    assert_eq!(with_rise("10ms"), []);
}

#[test]
fn a_refusal_names_the_longest_ramp_that_works() {
    let hint = |rules: &str| check(&config(rules, "gpio = { vdd = 'A', vddb = 'B' }").unwrap()).remove(0).hint.unwrap();
    let rules = "t1 = { ramp = 'vdd', min = '0.5ms', max = '20ms' }\nt2 = { from = 'vdd.on', to = 'data.on', min = '30ms', max = '45ms' }";
    assert!(hint(rules).contains("rise.vdd is at most 15.4 ms:"), "{}", hint(rules));
    assert!(Plan::of_panel(&config(rules, "gpio.vdd = 'A'\nrise.vdd = '15.4ms'").unwrap().panels[0]).is_ok());
    assert!(Plan::of_panel(&config(rules, "gpio.vdd = 'A'\nrise.vdd = '15.5ms'").unwrap().panels[0]).is_err());
    assert!(hint("t = { from = 'vddb.off', to = 'vdd.off', max = '20ms' }").contains("fall.vddb is at most 19.9 ms"));
}

#[test]
fn a_rail_with_no_ramp_is_told_unless_the_site_states_one() {
    let rules = "t2 = { from = 'vdd.on', to = 'data.on', min = '1ms' }";
    assert!(matches!(&problems(rules, BACKLIGHT)[..], [(true, message)] if message.contains("vdd has no ramp")));
    assert_eq!(problems(rules, &format!("{BACKLIGHT}\nrise.vdd = '5ms'")), []);
}

#[test]
fn a_missed_maximum_is_told_and_the_panel_goes_down() {
    let mut machine = Machine::new(plan(LVDS, r#"gpio = { vdd = "A" }"#), BTreeSet::new(), Level::On, MS(0));
    assert_eq!(machine.due(MS(0)), Due::At(MS(1050)));
    machine.begin(Signal::Vdd.on());
    machine.finish(Signal::Vdd.on(), MS(1050), MS(1050));
    assert_eq!(machine.due(MS(1101)), Due::Missed { edge: Signal::Data.on(), rule: "t2".into() });
    assert!(matches!(machine.due(MS(1101)), Due::Edge { edge, .. } if edge == Signal::Vdd.off()));
}

#[test]
fn a_lit_panel_is_adopted_and_one_out_of_order_is_unwound() {
    let due = |up: &[Signal]| {
        Machine::new(plan(LONG_BACKLIGHT, BACKLIGHT), up.iter().copied().collect(), Level::On, MS(0)).due(MS(0))
    };
    assert_eq!(due(&[Signal::Vdd, Signal::Data, Signal::Vddb, Signal::Pdim, Signal::Vblon]), Due::Nothing);
    assert!(matches!(due(&[Signal::Vdd, Signal::Vblon]), Due::Edge { edge, .. } if edge == Signal::Vblon.off()));
}
