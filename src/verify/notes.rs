//! What a reader of the verdicts should know: what was left out, the likely cause of a failure, and what to do.

use std::time::Duration;

use super::findings::{Finding, Spans, Verdict};
use super::judge::What;
use super::probes::Probe;
use super::recording::Nanos;
use super::trace::{Kind, Stutter, Trace};
use super::{Capture, brief, nanos, seconds, signed, volts};
use crate::profile::Signal;

const MS: Nanos = 1_000_000;

pub fn all(capture: &Capture, findings: &[Finding]) -> Vec<String> {
    let mut notes: Vec<_> = findings.iter().filter_map(|finding| of_unseen_ramp(capture, finding)).collect();
    for (probe, trace) in &capture.channels {
        let has = |verdict| findings.iter().any(|finding| finding.verdict == verdict && finding.concerns(probe.signal));
        notes.extend(of_spikes(probe.signal, trace));
        notes.extend(
            trace
                .stutter
                .filter(|_| has(Verdict::Fail) || (has(Verdict::Unclear) && trace.spikes.are_periodic()))
                .map(|stutter| of_stutter(probe, stutter)),
        );
        notes.extend(of_rail(probe.signal, trace));
        if trace.if_toggling.is_some()
            && !trace.spikes.are_periodic()
            && has(Verdict::Unclear)
            && !capture.options.idle.contains_key(&probe.signal)
        {
            notes.push(
                "data can be read two ways: it toggles for less than a frame, and rests high. If it is an enable line that \
                 bounces, say so with --idle data=10ms; if it is a clock or a sync, record it at a higher rate"
                    .into(),
            );
        }
    }
    notes.extend(findings.iter().filter(|finding| finding.verdict == Verdict::Unclear).filter_map(of_unclear));
    notes
}

/// Warns of a pass that a ramp which the datasheet allows would undo.
fn of_unseen_ramp(capture: &Capture, finding: &Finding) -> Option<String> {
    let Spans::Gap(from, _) = finding.spans else { return None };
    let is_seen = capture.channels.iter().any(|(probe, trace)| probe.signal == from.signal && trace.ramps.is_some());
    let is_unknown = !is_seen && !capture.ramps.contains_key(&from);
    let ramp = capture.target.profile.ramps.iter().find(|ramp| ramp.rail.on() == from && is_unknown)?;
    let room = finding.tally.worst?.gap?.saturating_sub(nanos(finding.min));
    (finding.verdict == Verdict::Pass && room < nanos(ramp.max.unwrap_or(ramp.min))).then(|| {
        let (symbol, rail, room) = (&finding.symbol, from.signal, signed(room));
        format!("{symbol} holds only if {rail} had risen {room} after its recorded edge; give --rise {rail}=TIME")
    })
}

fn of_spikes(signal: Signal, Trace { spikes, .. }: &Trace) -> Vec<String> {
    let name = |&(at, width): &(Nanos, Nanos)| {
        format!("{signal} has a lone spike at {}, {} wide, which is taken for no edge", seconds(at), brief(width))
    };
    let more = spikes.count - spikes.named.len() as u64;
    spikes.named.iter().map(name).chain((more > 0).then(|| format!("{signal} has {more} more spikes"))).collect()
}

fn of_stutter(Probe { signal, kind, .. }: &Probe, Stutter { at, length, widest, .. }: Stutter) -> String {
    let (at, length, idle) = (seconds(at), brief(length), widest / MS + widest / (20 * MS) + 1);
    let option = format!("--idle {signal}={idle}ms");
    match kind {
        Kind::Line => format!(
            "{signal} bounces for {length} from {at}, as a relay's contact does. If the panel's own supply doesn't, {option} allows it"
        ),
        Kind::Video => format!(
            "data stops and starts for {length} from {at}: the likely cause is an aliased clock, too fast for the sample rate. \
             {option} allows that, but hides any drop-out as short; data enable or a sync shows more"
        ),
        _ => format!(
            "{signal} toggles slowly for {length} from {at}. If that is a slow or aliased PWM, or a contact's bounce, {option} allows it"
        ),
    }
}

fn of_rail(rail: Signal, trace: &Trace) -> Vec<String> {
    let Some((ramps, levels)) = trace.ramps.as_ref().zip(trace.levels) else { return Vec::new() };
    let bump = ramps.bump.map(|bump| {
        format!(
            "{rail} reaches {} for {} from {}, and falls back",
            volts(levels.volts(bump.depth)),
            brief(bump.length),
            seconds(bump.at)
        )
    });
    let shelf = levels.shelf.map(|shelf| {
        let [low, high] = [shelf, levels.high].map(|level| volts(level).replace(' ', ""));
        format!("{rail} lingers at {}, which is not taken for off; only if its regulator rests there, give --levels {rail}={low}:{high}", volts(shelf))
    });
    bump.into_iter().chain(shelf).collect()
}

fn of_unclear(finding: &Finding) -> Option<String> {
    let remedy = match finding.tally.worst?.what {
        What::CutOff(_) => "the file ends too soon after its last change; record on for a moment",
        What::Blurred(_) => {
            "its margin is less than the doubt in its edges, from the sample rate, from bounce or from a sync's period; record at a higher rate, probe a quicker signal, or widen the gap"
        }
        _ => return None,
    };
    Some(format!("{} can't be judged: {remedy}", finding.symbol))
}

/// The `rise` or `fall` for a ramp of this length from 10 to 90 %: from its very start, and rounded up to two digits.
pub fn to_configure(length: Nanos) -> Duration {
    let micros = (length as u64 / 8 * 9).div_ceil(1000).max(1);
    let step = 10_u64.pow(micros.ilog10().saturating_sub(1));
    Duration::from_micros(micros.div_ceil(step) * step)
}
