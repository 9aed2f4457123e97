//! The signals that a profile names, and waits in frames.

use std::collections::BTreeSet;

use super::{MS, config, plan, problems, told};
use crate::format::Hertz;
use crate::profile::Signal;
use crate::sequence::{Due, Level, Machine, Plan};

const RAMP: &str = "t1 = { ramp = 'vdd', max = '10ms' }";
const LINES: &str = "gpio.vdd = 'A'\ngpio.vblon = 'B'";
const HPD: &str = "t3 = { from = 'vdd.on', to = 'hpd.on', max = '200ms' }\n[signals]\nhpd.kind = 'input'";

fn names(signals: &BTreeSet<Signal>) -> String {
    signals.iter().map(Signal::name).collect::<Vec<_>>().join(" ")
}

#[test]
fn with_no_rule_a_signal_is_up_inside_its_sides_supply_and_the_light_inside_it() {
    let rules = format!("{RAMP}\n[signals]\nstrap.kind = 'line'\nboost = {{ kind = 'rail', side = 'backlight' }}");
    let plan =
        plan(&rules, &format!("{LINES}\ngpio.vddb = 'C'\ngpio.strap = 'D'\ngpio.boost = 'E'\nrise.boost = '30ms'"));
    let up =
        ["0 vdd.on", "0 vddb.on", "0 boost.on order", "10 strap.on order", "10 data.on order", "30 vblon.on order"];
    assert_eq!(told(plan.power_up()), up);
    let down = [
        "0 vblon.off",
        "0 boost.off order",
        "0 strap.off order",
        "50 data.off 3 frames",
        "50 vdd.off order",
        "50 vddb.off order",
    ];
    assert_eq!(told(plan.power_down()), down);
    assert_eq!(names(plan.signals(Level::Dark)), "vdd strap data vddb");
}

#[test]
fn a_rail_that_comes_before_vdd_sits_out_its_off_time() {
    let rules = format!(
        "{RAMP}\na = {{ from = 'io.on', to = 'vdd.on', min = '5ms' }}\nb = {{ from = 'vdd.off', to = 'vdd.on', min = '1s' }}\n[signals]\nio.kind = 'rail'"
    );
    let mut machine = Machine::new(plan(&rules, &format!("{LINES}\ngpio.io = 'C'")), BTreeSet::new(), Level::On, MS(0));
    assert_eq!(machine.due(MS(0)), Due::At(MS(1050)));
}

#[test]
fn an_input_is_awaited_where_it_is_wired_and_waited_out_where_it_is_not() {
    let rules = format!("{RAMP}\n{HPD}");
    assert_eq!(
        told(plan(&rules, &format!("{LINES}\ngpio.hpd = 'C'")).power_up())[1..3],
        ["10 hpd.on t3", "10 data.on order"]
    );
    assert_eq!(told(plan(&rules, LINES).power_up())[1], "210 data.on t3");
}

#[test]
fn a_maximum_that_the_panel_may_make_us_miss_is_told_or_refused() {
    let with = |rules: &str| problems(&format!("{RAMP}\n{rules}\n{HPD}"), &format!("{LINES}\ngpio.hpd = 'C'"));
    let late = with("t2 = { from = 'vdd.on', to = 'data.on', max = '100ms' }");
    assert!(
        matches!(&late[..], [(true, message)] if message.contains("as late as the datasheet allows, t2")),
        "{late:?}"
    );
    let early = with(
        "t2 = { from = 'vdd.on', to = 'data.on', min = '100ms' }\nt4 = { from = 'hpd.on', to = 'data.on', max = '50ms' }",
    );
    assert!(matches!(&early[..], [(false, message)] if message.contains("t4 max can't be kept")), "{early:?}");
}

#[test]
fn an_edge_that_opens_a_maximum_waits_for_an_input_that_its_end_needs() {
    let rules = format!(
        "{RAMP}\na = {{ from = 'hpd.on', to = 'vblon.on', min = '0ms' }}\nb = {{ from = 'data.on', to = 'vblon.on', max = '1s' }}\n{HPD}"
    );
    let steps = plan(&rules, &format!("{LINES}\ngpio.hpd = 'C'"));
    let hpd = steps.power_up()[1].edge;
    assert!(hpd.signal.is_input() && steps.precedes(hpd, Signal::Data.on()));
}

#[test]
fn writes_are_adopted_only_where_a_line_or_the_last_process_shows_them() {
    let rules = format!(
        "{RAMP}\na = {{ from = 'chip.on', to = 'data.on', min = '1ms' }}\n[signals]\nchip = {{ kind = 'i2c', address = 0x20, writes = [[1, 2]] }}"
    );
    let plan = plan(&rules, &format!("{LINES}\ni2c.chip = 0"));
    let adopted = |found: &[Signal], known: bool| {
        let mut up = found.iter().copied().collect();
        plan.complete(&mut up, |_| known);
        names(&up)
    };
    assert_eq!(adopted(&[Signal::Vdd, Signal::Data, Signal::Vblon], false), "vdd chip data vblon");
    assert_eq!(adopted(&[Signal::Vdd, Signal::Data], false), "vdd data");
    assert_eq!(adopted(&[Signal::Vdd], true), "vdd chip");
    assert_eq!(adopted(&[], true), "");
}

#[test]
fn frames_are_counted_in_the_panels_mode_or_in_a_slower_one_that_runs() {
    let rules = format!("{RAMP}\nt3 = {{ from = 'data.on', to = 'vblon.on', min = '12 frames' }}");
    assert_eq!(told(plan(&rules, LINES).power_up())[2], "210 vblon.on t3");
    assert_eq!(told(plan(&rules, &format!("{LINES}\nrefresh = '50Hz'")).power_up())[2], "250 vblon.on t3");
    let looser = config(&rules, &format!("{LINES}\nrefresh = '50Hz'\nsequence.t3.min = '220ms'")).unwrap_err();
    assert!(looser.contains("looser than the profile's 240 ms"), "{looser}");

    let light_at = |plan: Plan, hertz| {
        let mut machine = Machine::new(plan, [Signal::Vdd, Signal::Data].into(), Level::On, MS(0));
        machine.count_frames_at(Hertz(hertz));
        machine.due(MS(0))
    };
    assert_eq!([48.0, 75.0].map(|hertz| light_at(plan(&rules, LINES), hertz)), [Due::At(MS(250)), Due::At(MS(200))]);
}

#[test]
fn what_the_board_does_by_itself_is_given_all_its_time() {
    let rail = "r = { ramp = 'vgh', max = '5ms' }\na = { from = 'vgh.on', to = 'data.on', min = '20ms' }\n[signals]\nvgh.kind = 'rail'";
    assert_eq!(told(plan(&format!("{RAMP}\n{rail}"), LINES).power_up())[1], "35 data.on a");
    let rules = format!("{RAMP}\n{HPD}");
    assert_eq!(told(plan(&rules, &format!("{LINES}\nsequence.t3.max = '300ms'")).power_up())[1], "310 data.on t3");
    assert!(config(&rules, &format!("{LINES}\nsequence.t3.max = '20ms'")).unwrap_err().contains("looser"));
}

#[test]
fn after_a_restart_of_the_data_the_light_waits_for_all_that_follows_the_data() {
    let rules = format!(
        "{RAMP}\na = {{ from = 'data.on', to = 'lock.on', max = '300ms' }}\nb = {{ from = 'lock.on', to = 'disp.on', min = '20ms' }}\n\
         c = {{ from = 'disp.on', to = 'vblon.on', min = '100ms' }}\n[signals]\nlock.kind = 'input'\ndisp.kind = 'line'"
    );
    let plan = plan(&rules, &format!("{LINES}\ngpio.lock = 'C'\ngpio.disp = 'D'"));
    let mut machine = Machine::new(plan.clone(), plan.signals(Level::Dark).clone(), Level::On, MS(0));
    machine.renew_data(MS(5000), MS(50));
    assert_eq!(machine.due(MS(5000)), Due::At(MS(5420)));
}

#[test]
fn a_signal_that_another_program_starts_too_soon_hurries_nothing_that_follows_it() {
    let rules = format!(
        "{RAMP}\na = {{ from = 'vdd.on', to = 'data.on', min = '20ms' }}\nb = {{ from = 'data.on', to = 'disp.on', min = '0ms' }}\n\
         [signals]\ndisp.kind = 'line'"
    );
    let plan = plan(&rules, &format!("{LINES}\ngpio.disp = 'C'"));
    let mut machine = Machine::new(plan, BTreeSet::new(), Level::Dark, MS(0));
    machine.finish(Signal::Vdd.on(), MS(1000), MS(1000));
    machine.finish(Signal::Data.on(), MS(1004), MS(1004));
    assert_eq!(machine.due(MS(1004)), Due::At(MS(1030)));
}

#[test]
fn a_line_that_is_meant_to_end_low_is_refused() {
    for rule in ["from = 'reset.off', to = 'data.on', min = '1ms'", "from = 'vdd.on', to = 'reset.off', max = '1ms'"] {
        assert!(
            config(&format!("a = {{ {rule} }}\n[signals]\nreset.kind = 'line'"), LINES)
                .unwrap_err()
                .contains("active_low")
        );
    }
}

#[test]
fn rules_that_can_be_kept_but_may_not_be_meant_are_told() {
    let signals = "r = { ramp = 'avdd', max = '1ms' }\ns = { ramp = 'boost', max = '1ms' }\n[signals]\navdd.kind = 'rail'\nhpd.kind = 'input'\n\
                   boost = { kind = 'rail', side = 'backlight' }\nchip = { kind = 'i2c', address = 0x20, writes = [[1, 2]] }";
    for (rule, doubt) in [
        ("from = 'avdd.on', to = 'data.on', min = '1ms'", "no rule places its fall"),
        ("from = 'data.on', to = 'i2c.on', min = '1s'", "chip is written as soon as its supply is up"),
        ("from = 'hpd.on', to = 'data.on', max = '50ms'", "since hpd is not wired"),
        ("from = 'vdd.on', to = 'boost.on', max = '1s'", "powered down whenever the light goes off"),
    ] {
        let told = problems(
            &format!("{RAMP}\na = {{ {rule} }}\n{signals}"),
            &format!("{LINES}\ngpio.avdd = 'C'\ngpio.boost = 'D'\ni2c.chip = 0"),
        );
        assert!(matches!(&told[..], [(true, message)] if message.contains(doubt)), "{told:?}");
    }
    let fast = config(RAMP, &format!("{LINES}\nrefresh = '144Hz'")).unwrap().warnings.0;
    assert!(fast[0].message.contains("a clock of 356.4 MHz, and the profile gives only 148.5 MHz"));
}
