//! The verdict on a recording, rule by rule, as a table or as JSON.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde_json::{Value, json};

use super::judge::{Sighting, Tally, What};
use super::nanos;
use super::probes::Probe;
use super::recording::Nanos;
use crate::export::{INFERRED, Table, Target, limits, marked, milliseconds};
use crate::format::{plain, quoted, show_duration};
use crate::profile::{Edge, Rule, Signal};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Pass,
    Fail,
    NotSeen,
}

impl Verdict {
    fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::NotSeen => "not seen",
        }
    }
}

pub struct Report {
    model: String,
    span: (Nanos, Nanos),
    probes: Vec<Probe>,
    ramps: BTreeMap<Edge, Duration>,
    findings: Vec<Finding>,
    notes: Vec<String>,
}

struct Finding {
    symbol: String,
    inferred: bool,
    spans: Spans,
    min: Duration,
    max: Option<Duration>,
    tally: Tally,
    /// Why it failed or wasn't seen, where the figures don't say.
    cause: Option<String>,
    /// A recording of this board could show it.
    showable: bool,
}

enum Spans {
    Ramp(Signal),
    Gap(Edge, Edge),
}

impl Finding {
    fn verdict(&self) -> Verdict {
        match self.tally {
            Tally { seen: 0, .. } => Verdict::NotSeen,
            Tally { broken: 0, .. } => Verdict::Pass,
            _ => Verdict::Fail,
        }
    }
}

impl Report {
    pub(super) fn new(
        target: &Target,
        span: (Nanos, Nanos),
        probes: Vec<Probe>,
        ramps: BTreeMap<Edge, Duration>,
        tallies: impl Iterator<Item = (Rule, Tally)>,
    ) -> Self {
        let ramp_findings = target.profile.ramps.iter().map(|ramp| Finding {
            symbol: ramp.symbol.clone(),
            inferred: ramp.inferred,
            spans: Spans::Ramp(ramp.rail),
            min: ramp.min,
            max: ramp.max,
            tally: Tally::default(),
            cause: Some("needs an oscilloscope".into()),
            showable: false,
        });
        let gap_findings = tallies.map(|(rule, tally)| {
            let signals = [rule.from.signal, rule.to.signal];
            let absent = |signal: &&Signal| probes.iter().all(|probe| probe.signal != **signal);
            let unwired =
                signals.iter().filter(absent).find(|signal| target.panel.is_some_and(|panel| !panel.wired(**signal)));
            let cause = match (unwired, signals.iter().find(absent)) {
                (Some(signal), _) => Some(format!("{signal} is not wired")),
                (None, Some(signal)) => Some(format!("no channel for {signal}")),
                (None, None) => tally.worst.and_then(|worst| cause(&rule, &worst)),
            };
            let Rule { symbol, from, to, min, max, inferred, .. } = rule;
            Finding {
                symbol,
                inferred,
                spans: Spans::Gap(from, to),
                min,
                max,
                tally,
                cause,
                showable: unwired.is_none(),
            }
        });
        let findings: Vec<Finding> = ramp_findings.chain(gap_findings).collect();
        let notes = findings.iter().filter_map(|finding| ramp_note(target, &ramps, finding)).collect();
        Self { model: target.profile.model.clone(), span, probes, ramps, findings, notes }
    }

    /// `NotSeen` if the recording shows no rule at all, or, when `strict`, if it misses one that it could have shown.
    pub fn verdict(&self, strict: bool) -> Verdict {
        let missed = self.findings.iter().any(|finding| finding.showable && finding.verdict() == Verdict::NotSeen);
        if self.count(Verdict::Fail) > 0 {
            Verdict::Fail
        } else if self.count(Verdict::Pass) == 0 || strict && missed {
            Verdict::NotSeen
        } else {
            Verdict::Pass
        }
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.findings.iter().filter(|finding| finding.verdict() == verdict).count()
    }

    pub fn json(&self, strict: bool) -> Value {
        let from_nanos = |time: Nanos| time as f64 / 1e6;
        let ramp = |edge| self.ramps.get(&edge).copied().map(milliseconds);
        let channels = self.probes.iter().map(|probe| {
            json!({
                "signal": probe.signal.name(),
                "channel": probe.channel.name,
                "inverted": probe.inverted,
                "rise_ms": ramp(probe.signal.on()),
                "fall_ms": ramp(probe.signal.off()),
            })
        });
        let rules = self.findings.iter().map(|finding| {
            let (ramp, from, to) = match finding.spans {
                Spans::Ramp(rail) => (Some(rail.to_string()), None, None),
                Spans::Gap(from, to) => (None, Some(from.to_string()), Some(to.to_string())),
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
                "verdict": finding.verdict().name(),
                "seen": finding.tally.seen,
                "broken": finding.tally.broken,
                "worst_ms": worst.and_then(|worst| worst.gap).map(from_nanos),
                "margin_ms": worst.and_then(|worst| worst.margin).map(from_nanos),
                "at_ms": worst.map(|worst| from_nanos(worst.at)),
                "cause": finding.cause,
            })
        });
        json!({
            "model": self.model,
            "verdict": self.verdict(strict).name(),
            "start_ms": from_nanos(self.span.0),
            "end_ms": from_nanos(self.span.1),
            "channels": channels.collect::<Value>(),
            "rules": rules.collect::<Value>(),
            "notes": self.notes,
        })
    }

    fn channels(&self) -> Table {
        let mut table = Table::new(&["signal", "channel", "read"]);
        for probe in &self.probes {
            let ramp = |edge, verb| self.ramps.get(&edge).map(|time| format!("{verb} for {}", show_duration(*time)));
            let inverted = probe.inverted.then(|| "inverted".to_owned());
            let how = [inverted, ramp(probe.signal.on(), "rises"), ramp(probe.signal.off(), "falls")];
            let how = how.into_iter().flatten().reduce(|first, second| format!("{first}, {second}"));
            table.row([probe.signal.to_string(), quoted(&probe.channel.name), how.unwrap_or("as recorded".into())]);
        }
        table
    }

    fn rules(&self) -> Table {
        let mut table = Table::new(&["rule", "edges", "limit", ">worst", ">margin", ">at", "verdict"]);
        for finding in &self.findings {
            let Tally { seen, broken, worst } = finding.tally;
            let verdict = match finding.verdict() {
                Verdict::Fail if seen > 1 => format!("FAIL {broken} of {seen} times"),
                Verdict::Fail => "FAIL".into(),
                verdict => verdict.name().into(),
            };
            table.row([
                marked(&finding.symbol, finding.inferred),
                match finding.spans {
                    Spans::Ramp(rail) => format!("{rail} ramp"),
                    Spans::Gap(from, to) => format!("{from} → {to}"),
                },
                limits(finding.min, finding.max),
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
        if self.findings.iter().any(|finding| finding.inferred) {
            writeln!(f, "{INFERRED}")?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {}", plain(note)))?;
        let [passed, failed, unseen] = [Verdict::Pass, Verdict::Fail, Verdict::NotSeen].map(|kind| self.count(kind));
        writeln!(f, "{passed} passed, {failed} failed, {unseen} not seen")
    }
}

fn cause(rule: &Rule, worst: &Sighting) -> Option<String> {
    let (first, second) = (rule.from.signal, rule.to.signal);
    match worst.what {
        What::Measured => None,
        What::OutOfOrder if rule.to.on => Some(format!("{second} was on while {first} was off")),
        What::OutOfOrder => Some(format!("{first} was on while {second} was off")),
        What::Overdue => Some(format!("{} never came", rule.to)),
    }
}

/// Warns of a pass that a ramp which the datasheet allows would undo.
fn ramp_note(target: &Target, ramps: &BTreeMap<Edge, Duration>, finding: &Finding) -> Option<String> {
    let Spans::Gap(from, _) = finding.spans else { return None };
    let ramp = target.profile.ramps.iter().find(|ramp| ramp.rail.on() == from && !ramps.contains_key(&from))?;
    let room = finding.tally.worst?.gap?.saturating_sub(nanos(finding.min));
    (finding.verdict() == Verdict::Pass && room < nanos(ramp.max.unwrap_or(ramp.min))).then(|| {
        let (symbol, rail, room) = (&finding.symbol, from.signal, signed(room));
        format!("{symbol} holds only if {rail} had risen {room} after its recorded edge; give --rise {rail}=TIME")
    })
}

/// Rounded to a microsecond, away from zero if it is negative, so that no miss reads as 0.
fn signed(time: Nanos) -> String {
    format!("{} ms", time.div_euclid(1000) as f64 / 1000.0)
}

fn seconds(time: Nanos) -> String {
    format!("{:.6} s", time as f64 / 1e9)
}
