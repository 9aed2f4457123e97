//! Reads a file into the traces of its probes: once if it has logic levels, and twice if it has volts, whose levels the
//! first reading finds.

use super::probes::Probe;
use super::recording::{Error, Nanos, Recording};
use super::trace::{Histogram, Levels, Logic, Rail, Threshold, Trace};
use super::{Options, Source};
use crate::format::quoted;

/// After so many samples that are all logic levels, a file is not expected to have volts.
const SURELY_LOGIC: u64 = 100_000;

/// A channel at its first reading.
struct Tentative {
    logic: Logic,
    is_inverted: bool,
    /// How often it has been 0 and 1, until it shows another value.
    counts: [u64; 2],
    histogram: Option<Histogram>,
}

enum Analogue {
    Rail(Box<Rail>),
    Logic(Box<Threshold>),
}

impl Tentative {
    fn set(&mut self, now: Nanos, value: f64) {
        match &mut self.histogram {
            Some(histogram) => histogram.add(value, 1),
            None if value == 0.0 || value == 1.0 => {
                self.counts[value as usize] += 1;
                self.logic.set(now, Some((value == 1.0) != self.is_inverted));
            }
            None if value.is_nan() => self.logic.set(now, None),
            None => {
                let histogram = self.histogram.insert(Histogram::default());
                [(0.0, self.counts[0]), (1.0, self.counts[1]), (value, 1)]
                    .into_iter()
                    .for_each(|(volts, times)| histogram.add(volts, times));
            }
        }
    }
}

/// Returns a trace for each probe, and the file's first and last time.
pub fn read(
    source: &dyn Source,
    recording: Recording<'_>,
    probes: &[&Probe],
    options: &Options,
) -> Result<(Vec<Trace>, (Nanos, Nanos)), Error> {
    let (has_spikes, wires) =
        (!recording.is_history(), probes.iter().map(|probe| probe.channel.wire).collect::<Vec<_>>());
    let tentative = |probe: &&Probe| Tentative {
        logic: Logic::new(probe.kind, probe.pace, 0, has_spikes),
        is_inverted: probe.inverted,
        counts: [0; 2],
        histogram: options.levels.contains_key(&probe.signal).then(Histogram::default),
    };
    let mut channels: Vec<_> = probes.iter().map(tentative).collect();
    if !recording.may_have_volts() && channels.iter().all(|channel| channel.histogram.is_none()) {
        source.is_not_needed_again();
    }
    let mut samples = 0;
    let (start, end) = recording.play(&wires, &mut |now, index: usize, value| {
        channels[index].set(now, value);
        samples += 1;
        if samples == SURELY_LOGIC * wires.len() as u64 && channels.iter().all(|channel| channel.histogram.is_none()) {
            source.is_not_needed_again();
        }
    })?;
    // sigrok-cli writes such a column of times when it converts from another format.
    if start == end {
        return Err(Error::new("every sample has the same time, so no gap can be measured"));
    }

    let period = (end - start) / (samples / wires.len() as u64).saturating_sub(1).max(1) as Nanos;
    let mut analogue = Vec::new();
    for (probe, channel) in probes.iter().zip(&channels) {
        analogue
            .push(channel.histogram.as_ref().map(|histogram| prepare(probe, histogram, period, options)).transpose()?);
    }
    if analogue.iter().any(Option::is_some) {
        Recording::open(source.open()?, options.rate)?.play(&wires, &mut |now, index: usize, volts| {
            let Some((levels, channel)) = &mut analogue[index] else { return };
            match (channel, levels.share(volts)) {
                (Analogue::Rail(rail), share) => rail.set(now, share),
                (Analogue::Logic(logic), share) => {
                    logic.set(now, if probes[index].inverted { 1.0 - share } else { share })
                }
            }
        })?;
    }
    let finish = |(channel, analogue): (Tentative, _)| match analogue {
        Some((_, Analogue::Rail(rail))) => rail.finish(end),
        Some((_, Analogue::Logic(logic))) => logic.finish(end),
        None => channel.logic.finish(end),
    };
    Ok((channels.into_iter().zip(analogue).map(finish).collect(), (start, end)))
}

/// A rail's channel that is inverted can only be its enable line.
fn prepare(
    probe: &Probe,
    histogram: &Histogram,
    period: Nanos,
    options: &Options,
) -> Result<(Levels, Analogue), Error> {
    let (is_rail, given) = (probe.signal.is_rail() && !probe.inverted, options.levels.get(&probe.signal).copied());
    if histogram.over * 100 > histogram.count() && (is_rail || given.is_none()) {
        let name = quoted(&probe.channel.name);
        return Err(Error::new(format!(
            "channel {name} is beyond the instrument's range, so its level is unknown; record it with a wider one"
        )));
    }
    let levels = histogram.levels(is_rail, given);
    Ok((
        levels,
        match is_rail {
            true => Analogue::Rail(Box::new(Rail::new(levels))),
            false => {
                Analogue::Logic(Box::new(Threshold::new(levels, Logic::new(probe.kind, probe.pace, period, true))))
            }
        },
    ))
}
