//! `panelctl verify` on an oscilloscope's volts. Times are in milliseconds.

use std::fs::{self, File};
use std::io::Write;
use std::process::Command;

use super::capture::Judged;
use super::{Folder, assert_has, tool};
use crate::support::{Site, panelctl, program, run};
use crate::terminal::Terminal;

const P650: &str = "P650QVN06.0";

/// One cycle of the P650 and VDD's return, sampled twice a millisecond.
#[derive(Clone, Copy)]
struct Scope {
    rail: f64,
    /// From 0 to 100 %, in a straight line.
    rise: f64,
    /// The decay's time constant.
    decay: f64,
    light: f64,
    /// When the rail sinks by a third for 5 ms.
    dip: f64,
}

const LAWFUL: Scope = Scope { rail: 12.0, rise: 20.0, decay: 20.0, light: 850.0, dip: f64::INFINITY };

impl Scope {
    fn volts(self, channel: &str, time: f64) -> f64 {
        let risen = |since: f64| ((time - since) / self.rise).clamp(0.0, 1.0);
        let during = |from: f64, to: f64| f64::from(u8::from((from..to).contains(&time)));
        let (full, share) = match channel {
            "vdd" if time < 1300.0 => (self.rail, risen(100.0) - during(self.dip, self.dip + 5.0) / 3.0),
            "vdd" => (self.rail, ((1300.0 - time) / self.decay).exp().max(risen(2400.0))),
            "data" => (1.8, during(180.0, 1260.0)),
            _ => (3.3, during(self.light, 1200.0)),
        };
        full * (share + 0.004 * (time * 2.1).sin())
    }

    fn csv(self, channels: &[&str]) -> String {
        let mut text = format!("Time,{}\n(ms){}\n\n", channels.join(","), ",(V)".repeat(channels.len()));
        for time in (0..5200).map(|nth| f64::from(nth) / 2.0) {
            let cell = |row, channel: &&str| format!("{row},{:.3}", self.volts(channel, time));
            text += &(channels.iter().fold(time.to_string(), cell) + "\n");
        }
        text
    }

    fn file(self, folder: &Folder) -> String {
        folder.write("scope.csv", self.csv(&["vdd", "data", "vblon"]))
    }

    #[track_caller]
    fn judged(self, options: &[&str]) -> Judged {
        Judged::of(P650, &self.file(&Folder::new()), options)
    }
}

#[track_caller]
fn assert_gaps(judged: &Judged, gaps: &[(&str, f64)]) {
    for (rule, gap) in gaps {
        assert!((judged.figures(rule)[0] - gap).abs() < 1.0, "{rule} is not {gap}: {:#}", judged.report);
    }
}

/// The ramp ends at 118 ms. The decay takes ln 10 time constants, and the second ramp reaches 10 % at 2402 ms.
const GAPS: [(&str, f64); 4] = [("t1", 16.0), ("t2", 62.0), ("t3", 670.0), ("t7", 1056.0)];

#[test]
fn waits_count_from_a_ramps_real_end_on_a_rail_of_either_sign() {
    for rail in [12.0, 3.3, -7.0] {
        let judged = Scope { rail, ..LAWFUL }.judged(&[]).passes();
        assert_gaps(&judged, &GAPS);
        assert!((judged.report["channels"][0]["high_volts"].as_f64().unwrap() / rail - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_slow_ramp_and_a_slow_decay_break_their_rules() {
    assert_gaps(&Scope { rise: 40.0, ..LAWFUL }.judged(&[]).fails("t1"), &[("t1", 32.0)]);
    Scope { rise: 50.0, ..LAWFUL }.judged(&[]).fails("t1 t2");
    Scope { decay: 50.0, ..LAWFUL }.judged(&[]).fails("t7");
}

#[test]
fn every_ramp_that_breaks_its_rule_is_counted() {
    let mut csv = "Time [ms],vdd\n".to_owned();
    for (nth, rise) in [40.0, 20.0, 45.0, 50.0, 55.0].into_iter().enumerate() {
        for time in 0..1500 {
            let share = if time < 300 { (f64::from(time - 100) / rise).clamp(0.0, 1.0) } else { 0.0 };
            csv += &format!("{},{:.3}\n", nth as i32 * 1500 + time, 12.0 * share);
        }
    }
    let folder = Folder::new();
    let judged = Judged::of(P650, &folder.write("scope.csv", csv), &[]).fails("t1");
    assert_eq!([&judged.rule("t1")["broken"], &judged.rule("t1")["seen"]], [4, 5]);
}

#[test]
fn ramps_too_quick_to_measure_are_counted_and_told_beside_a_slow_one() {
    let mut csv = "Time [ms],vdd\n".to_owned();
    for (nth, rise) in [45.0, 0.01, 0.01, 20.0].into_iter().enumerate() {
        for time in (0..13_000).map(|tenth| f64::from(tenth) / 10.0) {
            let share = if time < 200.0 { ((time - 50.0) / rise).clamp(0.0, 1.0) } else { 0.0 };
            csv += &format!("{:.1},{:.3}\n", nth as f64 * 1300.0 + time, 12.0 * share);
        }
    }
    let folder = Folder::new();
    let judged = Judged::of(P650, &folder.write("scope.csv", csv), &[]).fails("t1");
    assert_eq!([&judged.rule("t1")["broken"], &judged.rule("t1")["seen"]], [3, 4]);
    assert_has(judged.rule("t1")["cause"].as_str().unwrap(), &["too quick to measure"]);
}

#[test]
fn a_ramp_too_quick_for_the_sample_rate_is_not_seen() {
    let judged = Scope { rise: 0.45, ..LAWFUL }.judged(&[]).passes();
    assert_eq!(judged.rule("t1")["verdict"], "not seen");
    assert_has(judged.rule("t1")["cause"].as_str().unwrap(), &["too quick for the sample rate"]);
}

#[test]
fn a_rail_that_dips_fails() {
    let judged = Scope { dip: 850.0, ..LAWFUL }.judged(&[]).fails("dip");
    assert!((judged.rule("dip")["at_ms"].as_f64().unwrap() - 850.0).abs() < 1.0, "{judged:?}");
}

#[test]
fn the_levels_and_the_ramps_to_configure_are_printed() {
    let folder = Folder::new();
    let text = panelctl(&["verify", P650, &LAWFUL.file(&folder), "--levels", "vdd=0:12V"]).ok();
    assert_has(&text, &["low 0 V, high 12 V", "rise.vdd = \"19ms\""]);
    let fall = text.split_once("fall.vdd = \"").unwrap().1.split_once("ms").unwrap().0.parse().unwrap();
    assert!((46.05..51.0).contains(&fall), "{text}");
    assert_gaps(&LAWFUL.judged(&["--levels", "vdd=0:6"]).passes(), &[("t1", 8.0), ("t2", 71.0)]);
}

#[test]
fn a_file_for_each_channel_and_a_pipe_give_the_same_gaps() {
    let folder = Folder::new();
    let file = |name: &str| folder.write(&format!("{name}.csv"), LAWFUL.csv(&[name]).replace(name, "Channel A"));
    assert_gaps(&Judged::of(P650, &file("vdd"), &[&file("data"), &file("vblon")]).passes(), &GAPS);
    let piped = format!(r#"cat "$1" | "$0" --json verify {P650} -"#);
    let report = run(Command::new("sh").args(["-c", &piped]).arg(program("panelctl")).arg(LAWFUL.file(&folder))).json();
    assert_gaps(&Judged { code: 0, report }, &GAPS);
}

/// `UPDATE_PICTURES=1` draws it anew.
#[test]
fn the_manual_shows_what_is_printed_and_drawn() {
    let folder = Folder::new();
    let file = Scope { light: 809.0, ..LAWFUL }.file(&folder);
    let (printed, drawn) = (panelctl(&["verify", P650, &file]), panelctl(&["verify", P650, &file, "--svg"]));
    assert_eq!((printed.code, drawn.code), (1, 1));
    let docs = concat!(env!("CARGO_MANIFEST_DIR"), "/docs");
    if std::env::var_os("UPDATE_PICTURES").is_some() {
        fs::write(format!("{docs}/capture.svg"), &drawn.stdout).unwrap();
    }
    assert!(drawn.stdout == fs::read_to_string(format!("{docs}/capture.svg")).unwrap(), "the picture is stale");
    tool("rsvg-convert", &[&format!("{docs}/capture.svg"), "-o", &folder.path("capture.png")]);
    let manual = fs::read_to_string(format!("{docs}/verify.md")).unwrap();
    for row in manual.split("```text\n").nth(1).unwrap().lines().take_while(|row| *row != "```") {
        assert_has(&printed.stdout, &[&row.split_whitespace().collect::<Vec<_>>().join(" ")]);
    }
}

#[test]
fn a_terminal_shows_the_progress_of_a_long_reading() {
    let folder = Folder::new();
    tool("mkfifo", &[&folder.path("long.csv")]);
    let (mut terminal, mut verify) = Terminal::run(&Site::empty(), &["verify", P650, &folder.path("long.csv")]);
    let mut pipe = File::create(folder.path("long.csv")).unwrap();
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| terminal.wait_for("reading long: "));
        writeln!(pipe, "Time [s],vdd,data\n0,0,0\n1,1,0").unwrap();
        (2..).take_while(|_| !watcher.is_finished()).for_each(|time| writeln!(pipe, "{time},1,1").unwrap());
    });
    drop(pipe);
    assert_has(&verify.finish().ok(), &["1 passed"]);
}

/// The lawful cycle, with other volts on one channel.
fn altered(folder: &Folder, channel: &str, volts: impl Fn(f64, f64) -> f64) -> String {
    let rows = (0..5200).map(|nth| f64::from(nth) / 2.0).map(|time| {
        let cell =
            |name| if name == channel { volts(time, LAWFUL.volts(name, time)) } else { LAWFUL.volts(name, time) };
        format!("{time},{:.3},{:.3},{:.3}\n", cell("vdd"), cell("data"), cell("vblon"))
    });
    folder.write("altered.csv", "Time [ms],vdd,data,vblon\n".to_owned() + &rows.collect::<String>())
}

#[test]
fn a_rail_that_sags_for_longer_than_it_is_up_fails() {
    let folder = Folder::new();
    let sag = altered(&folder, "vdd", |time, volts| if (300.0..1190.0).contains(&time) { 10.0 } else { volts });
    Judged::of(P650, &sag, &[]).fails("dip");
}

#[test]
fn a_sync_of_which_the_samples_catch_only_some_pulses_is_not_taken_for_an_enable_line() {
    let folder = Folder::new();
    let sync = altered(&folder, "data", |time, volts| if time >= 400.0 && time % 50.0 == 0.0 { 0.0 } else { volts });
    let judged = Judged::of(P650, &sync, &[]);
    assert_eq!((judged.code, &judged.rule("t3")["unclear"]), (1, &true.into()));
    assert_has(&judged.notes(), &["aliased", "--idle data=53ms"]);
    Judged::of(P650, &sync, &["--idle", "data=53ms"]).fails("t3");
    // It may have begun 49 ms before the first pulse that is seen, which would break t2.
    let is_pulse = |time: f64| (200.0..1260.0).contains(&time) && time % 50.0 == 0.0;
    let early = altered(&folder, "data", |time, _| 1.8 * f64::from(u8::from(is_pulse(time))));
    assert_eq!(Judged::of(P650, &early, &["--idle", "data=53ms"]).rule("t2")["unclear"], true);
}

#[test]
fn an_lvds_wire_is_not_on_at_its_common_mode() {
    let folder = Folder::new();
    let swing = |time: f64| if time < 400.0 { 0.0 } else { 0.175f64.copysign(time % 1.0 - 0.25) };
    let wire = altered(&folder, "data", |time, volts| if volts > 1.0 { 1.2 + swing(time) } else { 0.0 });
    let refusal = panelctl(&["verify", P650, &wire]).fails(1, "--levels ");
    Judged::of(P650, &wire, &["--levels", refusal.split("--levels ").nth(1).unwrap().split(';').next().unwrap()])
        .fails("t3");
}

#[test]
fn the_configured_rise_counts_after_an_enable_line_with_a_slope() {
    let folder = Folder::new();
    let site = folder.write("site.toml", super::site(P650, "rise.vdd = '30ms'"));
    let line = Scope { rail: 3.3, rise: 2.0, ..LAWFUL }.csv(&["vdd", "data"]).replace("vdd", "LCD_VDD");
    let judged = Judged::of(&site, &folder.write("line.csv", line), &[]).passes();
    assert_gaps(&judged, &[("t2", 50.0)]);
    assert_eq!(judged.rule("t1")["verdict"], "not seen");
}
