//! `panelctl verify` on logic captures as they really come: at either resting level, with spikes, bounce or no end.

use super::capture::{Capture, Judged};
use super::{Folder, assert_has};
use crate::support::panelctl;

const P650: &str = "P650QVN06.0";

/// `data` flips at the first times, every `step` for the span, and then at the last times.
fn with_data(first: &[f64], [from, to]: [u32; 2], step: usize, last: &[f64]) -> Capture {
    let toggling: Vec<_> = (from..=to).step_by(step).map(f64::from).collect();
    Capture::lawful().line("data", &[first, &toggling, last].concat())
}

fn csv(capture: &Capture, heading: &str, micros_per_unit: f64) -> String {
    let row = |(micros, levels): (i64, Vec<u8>)| {
        levels.iter().fold((micros as f64 / micros_per_unit).to_string(), |row, level| format!("{row},{level}")) + "\n"
    };
    format!("{heading},{}\n{}", capture.names().join(","), capture.rows().into_iter().map(row).collect::<String>())
}

/// The option that a note advises.
fn advice(judged: &Judged) -> String {
    judged.notes().split_once("--idle ").unwrap().1.split(' ').next().unwrap().into()
}

#[test]
fn a_sync_that_rests_high_is_no_signal_until_it_toggles() {
    let judged = with_data(&[150.0], [400, 1210], 2, &[1220.0]).judged(P650, &[]).fails("t3");
    assert_eq!(judged.figures("t3"), [400.0, -240.0]);
}

#[test]
fn a_clock_that_parks_high_has_stopped() {
    assert_eq!(with_data(&[], [150, 1210], 1, &[]).judged(P650, &[]).passes().figures("t3"), [650.0, 10.0]);
    with_data(&[], [150, 1100], 1, &[]).judged(P650, &[]).fails("t4");
}

#[test]
fn a_lone_spike_is_no_edge_and_is_named() {
    let early = with_data(&[150.0, 150.001], [165, 1210], 1, &[]).judged(P650, &[]).fails("t3");
    assert_eq!(early.figures("t3"), [635.0, -5.0]);
    let crosstalk = Capture::lawful().line("data", &[100.0, 100.002, 150.0, 1210.0]).judged(P650, &[]).passes();
    assert_has(&crosstalk.notes(), &["data has a lone spike at 0.100000 s, 2 µs wide"]);
}

#[test]
fn bounce_is_named_and_its_advice_hides_no_real_fault() {
    let relay = Capture::lawful().line("vdd", &[94.0, 95.5, 97.0, 98.5, 100.0, 1220.0, 2230.0]);
    let judged = relay.judged(P650, &[]);
    assert_eq!(judged.code, 1);
    assert_has(&judged.notes(), &["vdd bounces for 6 ms from 0.094000 s"]);
    relay.judged(P650, &["--idle", &advice(&judged)]).passes();
    assert_eq!(relay.line("data", &[137.0, 1210.0]).judged(P650, &["--idle", &advice(&judged)]).code, 1);
}

#[test]
fn an_aliased_clock_is_named_with_the_option_that_allows_it() {
    let beats = (1500..12100).filter(|tenth| tenth % 400 < 340).map(|tenth| f64::from(tenth) / 10.0);
    let capture = Capture::lawful().line("data", &beats.collect::<Vec<_>>());
    let judged = capture.judged(P650, &[]);
    assert_eq!(judged.code, 1);
    assert_has(&judged.notes(), &["the likely cause is an aliased clock"]);
    capture.judged(P650, &["--idle", &advice(&judged)]).passes();
}

#[test]
fn a_file_that_ends_at_its_last_change_hides_no_light_without_a_signal() {
    let (folder, capture) = (Folder::new(), with_data(&[], [150, 1101], 1, &[]).between(0.0, 1200.0));
    let judged = Judged::of(P650, &folder.write("cut.csv", csv(&capture, "Time [s]", 1e6)), &[]).fails("t4");
    assert!(judged.figures("t4")[0] < -90.0, "{judged:?}");
}

#[test]
fn times_are_taken_under_any_heading_with_a_unit_and_never_guessed() {
    let folder = Folder::new();
    for (heading, micros) in
        [("Zeit [s]", 1e6), ("Temps (ms)", 1e3), ("t [µs]", 1.0), ("Время (мс)", 1e3), ("elapsed_ms", 1e3), ("ms", 1e3)]
    {
        let file = folder.write("times.csv", csv(&Capture::lawful(), heading, micros));
        assert_eq!(Judged::of(P650, &file, &[]).passes().figures("t3"), [650.0, 10.0]);
    }
    let output = panelctl(&["verify", P650, &folder.write("times.csv", csv(&Capture::lawful(), "Zeit", 1e6))]);
    assert!(!output.fails(1, "unit").contains("--rate"));
    let last = folder.write("last.csv", "vdd,data,Zeit\n0,0,0\n1,0,100\n1,1,110\n1,0,900\n");
    assert!(!panelctl(&["verify", P650, &last]).fails(1, "\"Zeit\"").contains("--rate"));
}

#[test]
fn pulses_just_before_a_pwm_or_a_level_are_not_its_start() {
    let pwm: Vec<_> = (615..1205).step_by(2).map(f64::from).chain([1210.0]).collect();
    let after = |pulses: &[f64]| Capture::lawful().line("pdim", &[pulses, &pwm].concat()).judged(P650, &[]);
    assert_eq!(after(&[590.0, 590.001, 600.0, 600.001]).fails("T3").figures("T3")[0], 185.0);
    assert_eq!(after(&[595.0, 595.02]).rule("T3")["unclear"], true);
    Capture::lawful().line("vblon", &[775.0, 775.001, 785.0, 785.001, 800.0, 1200.0]).judged(P650, &[]).passes();
}

#[test]
fn a_brief_pulse_on_hpd_is_neither_its_coming_nor_its_going() {
    let edp = |hpd: &[f64]| {
        let capture = Capture::lasting(900.0).line("vdd", &[100.0]).line("hpd", hpd).line("data", &[400.0]);
        capture.judged("template-edp", &[])
    };
    edp(&[200.0, 600.0, 600.7]).passes();
    edp(&[110.0, 110.02, 350.0]).fails("t3");
}

#[test]
fn a_level_holds_past_the_end_of_its_own_file_of_changes() {
    let folder = Folder::new();
    let file = |name: &str, rows: &str| folder.write(&format!("{name}.csv"), format!("Time [ms],{name}\n0,0\n{rows}"));
    let (vdd, data) = (file("vdd", "100,1\n1500,0\n"), file("data", "180,1\n1400,0\n"));
    Judged::of(P650, &vdd, &[&data, &file("vblon", "900,1\n")]).fails("t4");
    assert_eq!(
        Judged::of(P650, &vdd, &[&data, &file("vblon", "900,1\n1300,0\n")]).passes().with("pass"),
        "t2 t3 t4 t5"
    );
}

#[test]
fn a_line_that_nothing_has_driven_yet_is_no_signal() {
    let vcd = Capture::lawful().line("data", &[400.0, 1210.0]).vcd();
    let (before, after) = vcd.split_once("#400000").unwrap();
    let folder = Folder::new();
    Judged::of(P650, &folder.write("z.vcd", format!("{}#400000{after}", before.replace("0e\n", "ze\n"))), &[])
        .fails("t3");
}
