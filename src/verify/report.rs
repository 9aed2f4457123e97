//! The verdict on a recording, rule by rule, as a table or as JSON.

use std::fmt;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::findings::{Finding, Spans, Verdict};
use super::judge::Tally;
use super::probes::Probe;
use super::recording::Nanos;
use super::trace::{Levels, Trace};
use super::{Capture, notes, seconds, signed, volts};
use crate::export::{INFERRED, Table, limits, marked, milliseconds};
use crate::format::{plain, quoted, show_duration};

impl Verdict {
    /// Programs know three words, and what is unclear has not been seen to hold.
    fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Unclear | Self::NotSeen => "not seen",
        }
    }
}

pub struct Report {
    pub(super) model: String,
    span: (Nanos, Nanos),
    channels: Vec<Reading>,
    pub(super) findings: Vec<Finding>,
    pub(super) notes: Vec<String>,
}

/// How a channel was read. The pairs are a fall's and a rise's.
struct Reading {
    probe: Probe,
    toggles: bool,
    levels: Option<Levels>,
    allowed: [Option<Duration>; 2],
    measured: [Option<Duration>; 2],
}

impl Report {
    pub(super) fn new(capture: &Capture, findings: Vec<Finding>) -> Self {
        let reading = |(probe, trace): &(Probe, Trace)| {
            let allowed = [probe.signal.off(), probe.signal.on()].map(|edge| capture.ramps.get(&edge).copied());
            let ramps = trace.ramps.as_ref().filter(|_| allowed[1].is_none());
            let measured = ramps.map_or([None; 2], |ramps| ramps.longest.map(|length| length.map(notes::to_configure)));
            Reading { probe: probe.clone(), toggles: trace.toggles, levels: trace.levels, allowed, measured }
        };
        let (model, channels) = (capture.target.profile.model.clone(), capture.channels.iter().map(reading).collect());
        Self { model, span: capture.span, channels, notes: notes::all(capture, &findings), findings }
    }

    /// `NotSeen` if the recording shows no rule at all, or, when `strict`, if it misses one that it could have shown.
    pub fn verdict(&self, strict: bool) -> Verdict {
        let missed = self.findings.iter().any(|finding| finding.showable && finding.verdict == Verdict::NotSeen);
        if let Some(verdict) = [Verdict::Fail, Verdict::Unclear].into_iter().find(|verdict| self.count(*verdict) > 0) {
            verdict
        } else if self.count(Verdict::Pass) == 0 || strict && missed {
            Verdict::NotSeen
        } else {
            Verdict::Pass
        }
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.findings.iter().filter(|finding| finding.verdict == verdict).count()
    }

    /// `3 passed, 1 failed, 7 not seen`.
    pub(super) fn summary(&self) -> String {
        let [passed, failed, unclear, unseen] =
            [Verdict::Pass, Verdict::Fail, Verdict::Unclear, Verdict::NotSeen].map(|kind| self.count(kind));
        let unclear = if unclear > 0 { format!("{unclear} unclear, ") } else { String::new() };
        format!("{passed} passed, {failed} failed, {unclear}{unseen} not seen")
    }

    /// Each key of the configuration that the ramps give a value for, with its rail.
    fn to_configure(&self) -> Vec<(&str, &str, String)> {
        let of = |(side, key)| {
            let text = |time| format!("{}ms", milliseconds(time));
            self.channels.iter().filter_map(move |it| Some((key, it.probe.signal.name(), text(it.measured[side]?))))
        };
        [(1_usize, "rise"), (0, "fall")].into_iter().flat_map(of).collect()
    }

    pub fn json(&self, strict: bool) -> Value {
        let from_nanos = |time: Nanos| time as f64 / 1e6;
        let channels = self.channels.iter().map(|Reading { probe, toggles, levels, allowed, .. }| {
            json!({
                "signal": probe.signal.name(),
                "channel": probe.channel.name,
                "inverted": probe.inverted,
                "toggles": toggles,
                "rise_ms": allowed[1].map(milliseconds),
                "fall_ms": allowed[0].map(milliseconds),
                "low_volts": levels.map(|levels| levels.low),
                "high_volts": levels.filter(|levels| !levels.stays_low).map(|levels| levels.high),
            })
        });
        let rules = self.findings.iter().map(|finding| {
            let (ramp, from, to) = match finding.spans {
                Spans::Ramp(rail) => (Some(rail.to_string()), None, None),
                Spans::Gap(from, to) => (None, Some(from.to_string()), Some(to.to_string())),
                Spans::Steady(rail) => (None, Some(rail.on().to_string()), Some(rail.off().to_string())),
            };
            let worst = finding.tally.worst;
            json!({
                "rule": finding.symbol,
                "inferred": finding.inferred,
                "ramp": ramp,
                "from": from,
                "to": to,
                "min_ms": milliseconds(finding.min),
                "max_ms": finding.max.map(milliseconds),
                "verdict": finding.verdict.name(),
                "unclear": finding.verdict == Verdict::Unclear,
                "seen": finding.tally.seen,
                "broken": finding.tally.broken,
                "worst_ms": worst.and_then(|worst| worst.gap).map(from_nanos),
                "margin_ms": worst.and_then(|worst| worst.margin).map(from_nanos),
                "at_ms": worst.map(|worst| from_nanos(worst.at)),
                "cause": finding.cause,
            })
        });
        let mut configuration = Value::Object(Map::new());
        self.to_configure().into_iter().for_each(|(key, rail, time)| configuration[key][rail] = time.into());
        json!({
            "model": self.model,
            "verdict": self.verdict(strict).name(),
            "start_ms": from_nanos(self.span.0),
            "end_ms": from_nanos(self.span.1),
            "channels": channels.collect::<Value>(),
            "rules": rules.collect::<Value>(),
            "configuration": configuration,
            "notes": self.notes,
        })
    }

    fn channels(&self) -> Table {
        let mut table = Table::new(&["signal", "channel", "read"]);
        for Reading { probe, toggles, levels, allowed, .. } in &self.channels {
            let ramp = |time: Option<Duration>, verb| time.map(|time| format!("{verb} for {}", show_duration(time)));
            let levels = levels.map(|Levels { low, high, stays_low, .. }| match stays_low {
                true => format!("stays at {}", volts(low)),
                false => format!("low {}, high {}", volts(low), volts(high)),
            });
            let words = [probe.inverted.then(|| "inverted".into()), toggles.then(|| "on while it toggles".into())];
            let how = [levels].into_iter().chain(words).chain([ramp(allowed[1], "rises"), ramp(allowed[0], "falls")]);
            let how = how.flatten().reduce(|first, second| format!("{first}, {second}"));
            table.row([probe.signal.to_string(), quoted(&probe.channel.name), how.unwrap_or("as recorded".into())]);
        }
        table
    }

    fn rules(&self) -> Table {
        let mut table = Table::new(&["rule", "edges", "limit", ">worst", ">margin", ">at", "verdict"]);
        for finding in &self.findings {
            let Tally { seen, broken, worst } = finding.tally;
            let verdict = match finding.verdict {
                Verdict::Fail if seen > 1 => format!("FAIL {broken} of {seen} times"),
                Verdict::Fail => "FAIL".into(),
                Verdict::Unclear => "UNCLEAR".into(),
                verdict => verdict.name().into(),
            };
            let (edges, limit) = match finding.spans {
                Spans::Ramp(rail) => (format!("{rail} ramp"), limits(finding.min, finding.max)),
                Spans::Gap(from, to) => (format!("{from} → {to}"), limits(finding.min, finding.max)),
                Spans::Steady(rail) => (format!("{rail} while up"), "≥ 90 %".into()),
            };
            table.row([
                marked(&finding.symbol, finding.inferred),
                edges,
                limit,
                worst.and_then(|worst| worst.gap).map(signed).unwrap_or_default(),
                worst.and_then(|worst| worst.margin).map(signed).unwrap_or_default(),
                worst.map(|worst| seconds(worst.at)).unwrap_or_default(),
                finding.cause.iter().fold(verdict, |verdict, cause| format!("{verdict}: {cause}")),
            ]);
        }
        table
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}, recorded from {} to {}\n", plain(&self.model), seconds(self.span.0), seconds(self.span.1))?;
        writeln!(f, "{}\n{}", self.channels(), self.rules())?;
        let keys = self.to_configure();
        if !keys.is_empty() {
            writeln!(f, "For the configuration, once you have added each switch's own delay:\n")?;
            keys.iter().try_for_each(|(key, rail, time)| writeln!(f, "  {key}.{rail} = \"{time}\""))?;
            writeln!(f)?;
        }
        if self.findings.iter().any(|finding| finding.inferred) {
            writeln!(f, "{INFERRED}")?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {}", plain(note)))?;
        writeln!(f, "{}", self.summary())
    }
}
