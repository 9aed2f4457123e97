//! The verdict on each rule, with its cause.

use std::time::Duration;

use super::judge::{Sighting, Tally, What};
use super::trace::{Dip, Trace};
use super::{Capture, brief, nanos, volts};
use crate::profile::{Edge, Ramp, Rule, Signal};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Pass,
    Fail,
    /// The recording can be read so that the rule is kept, and so that it is broken.
    Unclear,
    NotSeen,
}

#[derive(Clone)]
pub struct Finding {
    pub symbol: String,
    pub inferred: bool,
    pub spans: Spans,
    pub min: Duration,
    pub max: Option<Duration>,
    pub tally: Tally,
    pub verdict: Verdict,
    /// Why it failed or wasn't seen, where the figures don't say.
    pub cause: Option<String>,
    /// A logic analyser on this board could show it.
    pub showable: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Spans {
    Ramp(Signal),
    Gap(Edge, Edge),
    /// The time for which a rail is up.
    Steady(Signal),
}

impl Tally {
    fn verdict(&self) -> Verdict {
        match self.worst {
            None => Verdict::NotSeen,
            Some(worst) if worst.is_broken() => Verdict::Fail,
            Some(worst) if worst.is_unclear() => Verdict::Unclear,
            Some(_) => Verdict::Pass,
        }
    }
}

impl Finding {
    fn new(symbol: &str, spans: Spans, tally: Tally, cause: Option<String>) -> Self {
        let (symbol, verdict) = (symbol.into(), tally.verdict());
        Self { symbol, inferred: false, spans, min: Duration::ZERO, max: None, tally, verdict, cause, showable: false }
    }

    pub fn concerns(&self, signal: Signal) -> bool {
        matches!(self.spans, Spans::Gap(from, to) if from.signal == signal || to.signal == signal)
    }
}

pub fn all(capture: &Capture, tallies: Vec<(Rule, Tally)>) -> Vec<Finding> {
    let ramps = capture.target.profile.ramps.iter().map(|ramp| of_ramp(capture, ramp));
    let gaps = tallies.into_iter().map(|(rule, tally)| of_gap(capture, rule, tally));
    ramps.chain(gaps).chain(capture.channels.iter().filter_map(|(probe, trace)| of_dips(probe.signal, trace))).collect()
}

/// What the other reading of a channel would fail is not passed.
pub fn mark_unclear(findings: &mut [Finding], other: &[(Rule, Tally)]) {
    let gaps = findings.iter_mut().filter(|finding| matches!(finding.spans, Spans::Gap(..)));
    for (finding, _) in
        gaps.zip(other).filter(|(finding, (_, other))| finding.verdict != Verdict::Fail && other.broken > 0)
    {
        (finding.verdict, finding.cause) =
            (Verdict::Unclear, Some("it fails if data is on only while it toggles".into()));
    }
}

fn of_gap(capture: &Capture, rule: Rule, tally: Tally) -> Finding {
    let signals = [rule.from.signal, rule.to.signal];
    let absent = |signal: &&Signal| capture.channels.iter().all(|(probe, _)| probe.signal != **signal);
    let unwired = signals.iter().filter(absent).find(|it| capture.target.panel.is_some_and(|panel| !panel.wired(**it)));
    let cause = match (unwired, signals.iter().find(absent)) {
        (Some(signal), _) => Some(format!("{signal} is not wired")),
        (None, Some(signal)) => Some(format!("no channel for {signal}")),
        (None, None) => tally.worst.and_then(|worst| cause(&rule, &worst)),
    };
    let Rule { symbol, from, to, min, max, inferred, .. } = rule;
    Finding {
        inferred,
        min,
        max,
        showable: unwired.is_none(),
        ..Finding::new(&symbol, Spans::Gap(from, to), tally, cause)
    }
}

fn cause(rule: &Rule, worst: &Sighting) -> Option<String> {
    let (first, second) = (rule.from.signal, rule.to.signal);
    Some(match worst.what {
        What::Measured => return None,
        What::OutOfOrder if rule.to.on => format!("{second} was on while {first} was off"),
        What::OutOfOrder => format!("{first} was on while {second} was off"),
        What::Overdue => format!("{} never came", rule.to),
        What::Blurred(doubt) => format!("its edges are known only to {}", brief(doubt)),
        What::CutOff(signal) => format!("the recording ends before it shows whether {signal} had stopped"),
    })
}

fn of_ramp(capture: &Capture, ramp: &Ramp) -> Finding {
    let trace = capture.channels.iter().find(|(probe, _)| probe.signal == ramp.rail).map(|(_, trace)| trace);
    let sighting = |(length, start): (i64, i64)| {
        let margin = (length - nanos(ramp.min)).min(ramp.max.map_or(i64::MAX, |max| nanos(max) - length));
        Sighting {
            from: Some(start),
            at: start + length,
            gap: Some(length),
            margin: Some(margin),
            what: What::Measured,
        }
    };
    let mut tally = Tally::default();
    let ramps = trace.and_then(|trace| trace.ramps.as_ref());
    if let Some(((extremes, count), broken)) = ramps.and_then(|ramps| ramps.rises.zip(Some(ramps.broken))) {
        extremes.into_iter().take(count as usize).for_each(|rise| tally.note(sighting(rise)));
        (tally.seen, tally.broken) = (count, broken);
    }
    let cause = match ramps.map(|ramps| ramps.too_quick) {
        Some(_) if capture.ramps.contains_key(&ramp.rail.on()) => {
            tally = Tally::default();
            Some("the channel is the rail's enable line".into())
        }
        Some(Some((rise @ (bound, _), count @ 1..))) => {
            let (seen, broken) = (tally.seen + count, tally.broken + count);
            tally.note(sighting(rise));
            (tally.seen, tally.broken) = (seen, broken);
            let which = if seen == count { "it is" } else { "the quickest is" };
            Some(format!("{which} over within {}, too quick to measure", brief(bound)))
        }
        _ if tally.broken > 0 => None,
        None if trace.is_none() && capture.channels.iter().any(|(_, it)| it.levels.is_some()) => {
            Some(format!("no channel for {}", ramp.rail))
        }
        None => Some("needs an oscilloscope".into()),
        Some(None) => None,
        Some(Some(((bound, _), _))) => {
            tally = Tally::default();
            Some(format!("too quick for the sample rate: it is over within {}", brief(bound)))
        }
    };
    Finding {
        inferred: ramp.inferred,
        min: ramp.min,
        max: ramp.max,
        ..Finding::new(&ramp.symbol, Spans::Ramp(ramp.rail), tally, cause)
    }
}

/// Every rule takes a rail to be up until it is switched off.
fn of_dips(rail: Signal, trace: &Trace) -> Option<Finding> {
    let ((Dip { at, length, depth }, count), levels) = trace.ramps.as_ref()?.dip.zip(trace.levels)?;
    let worst = Sighting { from: Some(at + length), at, gap: Some(length), margin: None, what: What::Measured };
    let cause = format!("{rail} dips to {} for {}", volts(levels.volts(1.0 - depth)), brief(length));
    Some(Finding::new(
        "dip",
        Spans::Steady(rail),
        Tally { seen: count, broken: count, worst: Some(worst) },
        Some(cause),
    ))
}
