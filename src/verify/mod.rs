//! Judges a recording against a profile, whoever drove the lines.
//!
//! The `intake` reads each file's `recording` into a `trace` for each of the `probes`. The traces are replayed together
//! in the order of time, before the `judge`, and the `report` says what came of it.

mod findings;
mod intake;
mod judge;
mod notes;
mod probes;
mod recording;
mod report;
mod svg;
#[cfg(test)]
mod tests;
mod trace;

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::export::{Target, checks};
use crate::format::Hertz;
use crate::profile::{Edge, Rule, Signal};
pub use findings::Verdict;
use judge::{Judge, Settling, Tally};
use probes::Probe;
pub use probes::{Mapping, signal_named};
pub use recording::Error;
use recording::{Channel, Nanos, Recording};
pub use report::Report;
use trace::{Change, Kind, Replay, Trace};

/// What an instrument calls a channel in a file that has no other.
const NAMELESS: [&str; 6] = ["d0", "volt", "volts", "voltage", "value", "ampl"];
const ALWAYS: RangeInclusive<Nanos> = Nanos::MIN..=Nanos::MAX;

#[derive(Debug, Clone, Default)]
pub struct Options {
    pub map: Vec<Mapping>,
    /// The sample rate of a CSV that has no times.
    pub rate: Option<Hertz>,
    /// How long after its recorded edge a rail has finished moving.
    pub ramps: BTreeMap<Edge, Duration>,
    /// The longest pause in a channel's toggling or bouncing.
    pub idle: BTreeMap<Signal, Duration>,
    /// The volts at which a signal is off, and on.
    pub levels: BTreeMap<Signal, (f64, f64)>,
}

/// One file of a recording.
pub trait Source {
    /// Its name without folder or extension.
    fn stem(&self) -> String;
    /// Reads from the start. A file with volts is opened twice.
    fn open(&self) -> io::Result<Box<dyn Read + '_>>;
    /// Says that the file won't be opened again, so that a pipe need not be copied any further.
    fn is_not_needed_again(&self) {}
}

/// A recording that has been read.
pub struct Capture<'a> {
    target: &'a Target<'a>,
    options: &'a Options,
    span: (Nanos, Nanos),
    channels: Vec<(Probe, Trace)>,
    /// The ramps to allow for.
    ramps: BTreeMap<Edge, Duration>,
}

impl<'a> Capture<'a> {
    /// Several files are channels of one acquisition, on one clock.
    pub fn read(target: &'a Target<'a>, sources: &[&dyn Source], options: &'a Options) -> Result<Self, Error> {
        let (mut recordings, mut all) = (Vec::new(), Vec::new());
        for (file, source) in sources.iter().enumerate() {
            let open = || Recording::open(source.open()?, options.rate);
            let recording = open().map_err(|error| error.in_file(file))?;
            let stem = (recording.channels.len() == 1).then(|| source.stem());
            all.extend(recording.channels.iter().map(|channel| of_file(channel, file, stem.clone())));
            recordings.push(recording);
        }
        let probes = probes::probes(target, &all, recordings.iter().all(Recording::is_history), options)?;

        let (mut channels, mut spans) = (Vec::new(), Vec::new());
        for (file, (source, recording)) in sources.iter().zip(recordings).enumerate() {
            let probes: Vec<_> = probes.iter().filter(|probe| probe.channel.file == file).collect();
            if !probes.is_empty() {
                let (traces, span) =
                    intake::read(*source, recording, &probes, options).map_err(|error| error.in_file(file))?;
                channels.extend(probes.into_iter().cloned().zip(traces));
                spans.push(span);
            }
        }
        let span = spans.iter().fold(spans[0], |all, span| (all.0.min(span.0), all.1.max(span.1)));
        if spans.iter().any(|one| spans.iter().any(|other| one.1 < other.0)) {
            return Err(Error::new("the files' times don't overlap, so they are not channels of one acquisition"));
        }
        let mut channels: Vec<_> = channels.into_iter().map(|(probe, finish)| (probe, finish(span.1))).collect();
        channels.sort_by_key(|(probe, _)| probe.signal);
        Ok(Self { target, options, span, ramps: ramps(target, &channels, options), channels })
    }

    pub fn report(&mut self) -> Result<Report, Error> {
        let tallies = self.judge(ALWAYS, |_, _, _| {})?;
        let mut findings = findings::all(self, tallies);
        // The user who gives `--idle` has said what the toggling is.
        let is_doubtful = |(probe, trace): &(Probe, Trace)| {
            trace.if_toggling.is_some() && !self.options.idle.contains_key(&probe.signal)
        };
        if let Some(doubtful) = self.channels.iter().position(is_doubtful) {
            self.swap_readings(doubtful);
            let other = self.judge(ALWAYS, |_, _, _| {})?;
            self.swap_readings(doubtful);
            findings::mark_unclear(&mut findings, &other);
        }
        Ok(Report::new(self, findings))
    }

    fn swap_readings(&mut self, channel: usize) {
        let Trace { changes, if_toggling, .. } = &mut self.channels[channel].1;
        if_toggling.iter_mut().for_each(|other| std::mem::swap(changes, other));
    }

    /// Counts what is seen inside the window. `watch` gets every change.
    fn judge(
        &mut self,
        window: RangeInclusive<Nanos>,
        mut watch: impl FnMut(Nanos, Signal, Change),
    ) -> Result<Vec<(Rule, Tally)>, Error> {
        let Self { target, ramps, channels, .. } = self;
        let settling = |edge: Edge| {
            let latest = ramps.get(&edge).copied().unwrap_or_default();
            let shortest = target.profile.ramps.iter().find(|ramp| ramp.rail.on() == edge).map(|ramp| ramp.min);
            Settling { soonest: nanos(latest.min(shortest.unwrap_or_default())), latest: nanos(latest) }
        };
        let recorded = channels.iter().map(|(probe, _)| probe.signal).collect();
        let rules = checks(target.profile, &recorded, |signal| target.panel.is_some_and(|panel| !panel.wired(signal)));
        let written = channels.iter().filter(|(probe, _)| probe.kind == Kind::Bus && probe.signal != Signal::I2c);
        let mut judge = Judge::new(rules, settling, written.map(|(probe, _)| probe.signal).collect(), window);
        replay(channels, |time, signal, change| {
            watch(time, signal, change);
            judge.take(time, signal, change);
        })
        .map_err(|error| {
            Error::new(format!("can't keep the edges in a temporary file, in $TMPDIR or /tmp: {error}"))
        })?;
        Ok(judge.finish(self.span.1).collect())
    }
}

/// A channel that has a file to itself goes by that file's name too.
fn of_file(channel: &Channel, file: usize, stem: Option<String>) -> Channel {
    let mut channel = Channel { file, ..channel.clone() };
    let is_nameless = NAMELESS.contains(&channel.name.to_lowercase().as_str());
    if let Some(stem) = stem.filter(|_| channel.path == channel.name || is_nameless) {
        if is_nameless {
            channel.name.clone_from(&stem);
        }
        channel.path = stem;
    }
    channel
}

/// Hands over the changes of all channels in the order of time. Of one instant's, a channel's end comes last.
fn replay(channels: &mut [(Probe, Trace)], mut take: impl FnMut(Nanos, Signal, Change)) -> io::Result<()> {
    let mut replays: Vec<(Signal, Replay<'_>, _)> = Vec::new();
    for (probe, trace) in channels {
        let mut replay = trace.changes.replay()?;
        let first = replay.next()?;
        replays.push((probe.signal, replay, first));
    }
    let order = |next: &Option<(Nanos, Change)>| next.map(|(time, change)| (time, change == Change::Lost));
    while let Some((signal, replay, next)) =
        replays.iter_mut().filter(|it| it.2.is_some()).min_by_key(|it| order(&it.2))
    {
        std::mem::replace(next, replay.next()?).into_iter().for_each(|(time, change)| take(time, *signal, change));
    }
    Ok(())
}

/// A logic channel shows an instant: a rail's crossing of the analyser's threshold, or its enable line. Only where it is
/// known to be the line is a ramp added without being asked for. A channel with ramps of its own is the rail,
/// unless it has a logic level and is far quicker than the rail is said to be.
fn ramps(target: &Target, channels: &[(Probe, Trace)], options: &Options) -> BTreeMap<Edge, Duration> {
    let mut ramps = BTreeMap::new();
    if let Some(panel) = target.panel {
        ramps.extend(panel.profile.ramps.iter().map(|ramp| (ramp.rail.on(), ramp.max.unwrap_or(ramp.min))));
        ramps.extend(panel.rise.iter().map(|(rail, time)| (rail.on(), *time)));
        ramps.extend(panel.fall.iter().map(|(rail, time)| (rail.off(), *time)));
    }
    let is_line = |(probe, trace): &&(Probe, Trace)| {
        let is_logic = trace.levels.is_some_and(|levels| (0.0..5.5).contains(&levels.high));
        let is_quick = |rise: Nanos| ramps.get(&probe.signal.on()).is_some_and(|said| rise < nanos(*said) / 10);
        let rises = trace.ramps.as_ref().and_then(|it| it.rises);
        probe.at_line && rises.is_none_or(|([_, (slowest, _)], _)| is_logic && is_quick(slowest))
    };
    let lines: Vec<_> = channels.iter().filter(is_line).map(|(probe, _)| probe.signal).collect();
    ramps.retain(|edge: &Edge, _| lines.contains(&edge.signal));
    ramps.extend(&options.ramps);
    ramps
}

fn nanos(duration: Duration) -> Nanos {
    duration.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

/// Rounded to a microsecond, away from zero if it is negative, so that no miss reads as 0.
fn signed(time: Nanos) -> String {
    format!("{} ms", time.div_euclid(1000) as f64 / 1000.0)
}

/// A short time in the unit that suits it.
fn brief(time: Nanos) -> String {
    match time {
        ..1000 => format!("{time} ns"),
        1000..1_000_000 => format!("{} µs", (time / 10) as f64 / 100.0),
        _ => signed(time),
    }
}

fn seconds(time: Nanos) -> String {
    format!("{:.6} s", time as f64 / 1e9)
}

fn volts(volts: f64) -> String {
    format!("{} V", (volts * 100.0).round() / 100.0 + 0.0)
}
