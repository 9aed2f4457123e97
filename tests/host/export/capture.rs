//! Made-up recordings, and `panelctl verify`'s verdict on them. Times are in milliseconds.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::Folder;
use crate::support::panelctl;

#[derive(Clone)]
pub struct Capture {
    /// Each channel's name, and its level from each microsecond on.
    channels: Vec<(String, BTreeMap<i64, bool>)>,
    start: i64,
    end: i64,
}

fn micros(milliseconds: f64) -> i64 {
    (milliseconds * 1e3).round() as i64
}

impl Capture {
    pub fn lasting(end: f64) -> Self {
        Self { channels: Vec::new(), start: 0, end: micros(end) }
    }

    /// A lawful cycle of the P650, and VDD's return. Each minimum has 10 ms to spare, but T3 has more.
    pub fn lawful() -> Self {
        Self::lasting(2400.0)
            .line("vdd", &[100.0, 1220.0, 2230.0])
            .line("data", &[150.0, 1210.0])
            .line("vddb", &[100.0, 1220.0])
            .line("pdim", &[360.0, 1210.0])
            .line("vblon", &[800.0, 1200.0])
    }

    /// Low at first, and flipped at each of these times. It replaces a channel of that name.
    pub fn line(mut self, name: &str, flips: &[f64]) -> Self {
        let flips = flips.iter().zip([true, false].into_iter().cycle()).map(|(time, level)| (micros(*time), level));
        self = self.without(name);
        self.channels.push((name.into(), [(i64::MIN, false)].into_iter().chain(flips).collect()));
        self
    }

    /// Pulses between two times; low before and after.
    pub fn toggling(self, name: &str, [from, to]: [f64; 2], period: f64, duty: f64) -> Self {
        let rises = (0..).map(|nth| from + f64::from(nth) * period).take_while(|rise| *rise < to);
        self.line(name, &rises.flat_map(|rise| [rise, (rise + period * duty).min(to)]).collect::<Vec<_>>())
    }

    pub fn without(mut self, name: &str) -> Self {
        self.channels.retain(|channel| channel.0 != name);
        self
    }

    pub fn renamed(mut self, old: &str, new: &str) -> Self {
        self.channels.iter_mut().find(|channel| channel.0 == old).unwrap().0 = new.into();
        self
    }

    pub fn inverted(mut self, name: &str) -> Self {
        let levels = &mut self.channels.iter_mut().find(|channel| channel.0 == name).unwrap().1;
        levels.values_mut().for_each(|level| *level = !*level);
        self
    }

    pub fn between(self, start: f64, end: f64) -> Self {
        Self { start: micros(start), end: micros(end), ..self }
    }

    pub fn names(&self) -> Vec<&str> {
        self.channels.iter().map(|channel| &channel.0[..]).collect()
    }

    pub fn levels(&self, micros: i64) -> Vec<u8> {
        self.channels.iter().map(|channel| (*channel.1.range(..=micros).next_back().unwrap().1).into()).collect()
    }

    /// The first and the last microsecond, and each at which a level changes.
    pub fn rows(&self) -> Vec<(i64, Vec<u8>)> {
        let changes = self.channels.iter().flat_map(|channel| channel.1.range(self.start..self.end));
        let times: BTreeSet<i64> = changes.map(|change| *change.0).chain([self.start, self.end]).collect();
        times.into_iter().map(|time| (time, self.levels(time))).collect()
    }

    pub fn vcd(&self) -> String {
        let mut text = "$timescale 1us $end\n$scope module bench $end\n".to_owned();
        for (code, name) in ('a'..).zip(self.names()) {
            text += &format!("$var wire 1 {code} {name} $end\n");
        }
        text += "$upscope $end\n$enddefinitions $end\n";
        for (time, levels) in self.rows() {
            text += &format!("#{time}\n");
            text.extend(('a'..).zip(levels).map(|(code, level)| format!("{level}{code}\n")));
        }
        text
    }

    #[track_caller]
    pub fn judged(&self, subject: &str, options: &[&str]) -> Judged {
        let folder = Folder::new();
        Judged::of(subject, &folder.write("capture.vcd", self.vcd()), options)
    }
}

#[derive(Debug)]
pub struct Judged {
    pub code: i32,
    pub report: Value,
}

impl Judged {
    #[track_caller]
    pub fn of(subject: &str, recording: &str, options: &[&str]) -> Self {
        let output = panelctl(&[&["--json", "verify", subject, recording], options].concat());
        Self {
            code: output.code,
            report: serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{output:?}")),
        }
    }

    fn rules(&self) -> impl Iterator<Item = &Value> {
        self.report["rules"].as_array().unwrap().iter()
    }

    #[track_caller]
    pub fn rule(&self, symbol: &str) -> &Value {
        self.rules().find(|rule| rule["rule"] == symbol).unwrap_or_else(|| panic!("no {symbol} in {:#}", self.report))
    }

    /// A rule's worst gap and its margin.
    #[track_caller]
    pub fn figures(&self, symbol: &str) -> [f64; 2] {
        ["worst_ms", "margin_ms"]
            .map(|key| self.rule(symbol)[key].as_f64().unwrap_or_else(|| panic!("{:#}", self.report)))
    }

    pub fn notes(&self) -> String {
        let notes = self.report["notes"].as_array().unwrap().iter();
        notes.map(|note| note.as_str().unwrap()).collect::<Vec<_>>().join("\n")
    }

    /// The symbols of the rules with this verdict.
    pub fn with(&self, verdict: &str) -> String {
        let rules = self.rules().filter(|rule| rule["verdict"] == verdict);
        rules.map(|rule| rule["rule"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    /// Asserts that just these rules fail, and that the exit status says whether any does.
    #[track_caller]
    pub fn fails(self, symbols: &str) -> Self {
        assert_eq!((&self.with("fail")[..], self.code), (symbols, i32::from(!symbols.is_empty())), "{:#}", self.report);
        self
    }

    #[track_caller]
    pub fn passes(self) -> Self {
        self.fails("")
    }
}
