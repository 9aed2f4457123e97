//! Reads a file into the traces of its probes: once if it has logic levels, and twice if it has volts, whose levels the
//! first reading finds.

use super::probes::Probe;
use super::recording::{Error, Nanos, Recording};
use super::trace::{Histogram, Kind, Levels, Logic, Rail, Sustained, Threshold, Trace};
use super::{Options, Source, volts};
use crate::format::quoted;

/// After so many samples that are all logic levels, a file is not expected to have volts.
const SURELY_LOGIC: u64 = 100_000;

/// A channel at its first reading.
struct FirstPass {
    logic: Logic,
    is_inverted: bool,
    /// How often it has been 0 and 1, until it shows another value.
    counts: [u64; 2],
    histogram: Option<Histogram>,
    /// For a rail.
    sustained: Option<Sustained>,
    /// A simulator's line that nothing has driven yet is no signal. It has been so since this time.
    undriven: Option<Option<Nanos>>,
}

/// A trace that is finished once it is given the end of the whole capture, over all files.
pub type Unfinished = Box<dyn FnOnce(Nanos) -> Trace>;

enum Analogue {
    Rail(Box<Rail>),
    Logic(Box<Threshold>),
}

impl FirstPass {
    fn set(&mut self, now: Nanos, value: f64) {
        match &mut self.histogram {
            Some(histogram) => {
                histogram.add(value, 1);
                self.sustained.iter_mut().for_each(|sustained| sustained.add(now, value));
            }
            None if value == 0.0 || value == 1.0 => {
                if let Some(since) = self.undriven.take().flatten().filter(|since| *since < now) {
                    self.logic.set(since, Some(false));
                }
                self.counts[value as usize] += 1;
                self.logic.set(now, Some((value == 1.0) != self.is_inverted));
            }
            None if value.is_nan() => {
                self.undriven.iter_mut().for_each(|since| _ = since.get_or_insert(now));
                self.logic.set(now, None);
            }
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
) -> Result<(Vec<Unfinished>, (Nanos, Nanos)), Error> {
    let (has_spikes, wires) =
        (!recording.is_history(), probes.iter().map(|probe| probe.channel.wire).collect::<Vec<_>>());
    let first_pass = |probe: &&Probe| FirstPass {
        logic: Logic::new(probe.kind, probe.pace, 0, has_spikes),
        is_inverted: probe.inverted,
        counts: [0; 2],
        histogram: options.levels.contains_key(&probe.signal).then(Histogram::default),
        sustained: (probe.signal.is_rail() && !probe.inverted).then(Sustained::default),
        undriven: (has_spikes && !recording.may_have_volts()).then_some(None),
    };
    let mut channels: Vec<_> = probes.iter().map(first_pass).collect();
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
        analogue.push(
            channel
                .histogram
                .as_ref()
                .map(|histogram| prepare(probe, histogram, &channel.sustained, period, options))
                .transpose()?,
        );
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
    // One channel's file of changes may end with its last, and the level then holds while the other files go on.
    let is_open = matches!(&channels[..], [only] if only.logic.changed_at() == end);
    let finish = |(channel, analogue): (FirstPass, _)| -> Unfinished {
        Box::new(move |end_of_all| match analogue {
            Some((_, Analogue::Rail(rail))) => rail.finish(end),
            Some((_, Analogue::Logic(logic))) => logic.finish(end),
            None => channel.logic.finish(if is_open { end_of_all } else { end }),
        })
    };
    Ok((channels.into_iter().zip(analogue).map(finish).collect(), (start, end)))
}

/// A rail's channel that is inverted can only be its enable line.
fn prepare(
    probe: &Probe,
    histogram: &Histogram,
    sustained: &Option<Sustained>,
    period: Nanos,
    options: &Options,
) -> Result<(Levels, Analogue), Error> {
    let (is_rail, given) = (sustained.is_some(), options.levels.get(&probe.signal).copied());
    if histogram.over * 100 > histogram.count() && (is_rail || given.is_none()) {
        let name = quoted(&probe.channel.name);
        return Err(Error::new(format!(
            "channel {name} is beyond the instrument's range, so its level is unknown; record it with a wider one"
        )));
    }
    let mut levels = histogram.levels(is_rail, given);
    if let Some(high) = sustained.as_ref().and_then(|it| it.beyond(levels.high)).filter(|_| given.is_none()) {
        levels = Levels { shelf: levels.shelf, ..histogram.levels(is_rail, Some((levels.low, high))) };
    }
    if let Some(swing) = histogram.small_swing(levels).filter(|_| probe.kind == Kind::Video && given.is_none()) {
        let [from, to, middle] = [swing.0, swing.1, swing.0.midpoint(swing.1)].map(|it| volts(it).replace(" V", ""));
        let other = if levels.stays_low {
            String::new()
        } else {
            format!("; only if that is noise on an enable line, data=0:{middle}")
        };
        return Err(Error::new(format!(
            "channel {} moves between {from} and {to} V. If it is LVDS that toggles, give --levels data={from}:{to}{other}",
            quoted(&probe.channel.name)
        )));
    }
    Ok((
        levels,
        match is_rail {
            true => Analogue::Rail(Box::new(Rail::new(levels, probe.rise.clone()))),
            false => {
                Analogue::Logic(Box::new(Threshold::new(levels, Logic::new(probe.kind, probe.pace, period, true))))
            }
        },
    ))
}
