//! Judges a recording against a profile, whoever drove the lines.
//!
//! The `recording` is read as levels, levels become edges (`activity`), the edges of all channels are put back in the
//! order of time, and the `judge` holds them to the `checks`.

mod activity;
mod judge;
mod probes;
mod recording;
mod report;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::io::Read;
use std::time::Duration;

use crate::export::{Target, checks};
use crate::format::Hertz;
use crate::profile::{Edge, Signal};
use activity::{Activity, Change, Kind};
use judge::{Judge, Settling};
use probes::Probe;
pub use probes::{Mapping, signal_named};
use recording::{Error, Level, Nanos, Recording};
pub use report::{Report, Verdict};

/// How many edges may wait for another channel's to be decided. Only a channel that flickers to `x` comes near it.
const MOST_WAITING: usize = 200_000;

#[derive(Debug, Clone, Default)]
pub struct Options {
    pub map: Vec<Mapping>,
    /// The sample rate of a CSV that has no times.
    pub rate: Option<Hertz>,
    /// How long after its recorded edge a rail has finished moving.
    pub ramps: BTreeMap<Edge, Duration>,
    /// The longest low that is still a pause in a channel's toggling.
    pub idle: BTreeMap<Signal, Duration>,
}

pub fn verify(target: &Target, source: impl Read, options: &Options) -> Result<Report, Error> {
    let recording = Recording::open(source, options.rate)?;
    let probes = probes::probes(target, &recording.channels, recording.is_history(), options)?;
    let ramps = ramps(target, &probes, options);
    let settling = |edge: Edge| {
        let latest = ramps.get(&edge).copied().unwrap_or_default();
        let shortest = target.profile.ramps.iter().find(|ramp| ramp.rail.on() == edge).map(|ramp| ramp.min);
        Settling { soonest: nanos(latest.min(shortest.unwrap_or_default())), latest: nanos(latest) }
    };
    let recorded = probes.iter().map(|probe| probe.signal).collect();
    let is_unwired = |signal| target.panel.is_some_and(|panel| !panel.wired(signal));
    let written =
        probes.iter().filter(|probe| probe.kind == Kind::Bus && probe.signal != Signal::I2c).map(|it| it.signal);
    let mut timeline = Timeline {
        channels: probes.iter().map(|probe| (probe.signal, Activity::new(probe.kind, probe.pace))).collect(),
        waiting: Waiting::default(),
        judge: Judge::new(checks(target.profile, &recorded, is_unwired), settling, written.collect()),
    };
    let wires: Vec<usize> = probes.iter().map(|probe| probe.channel.wire).collect();
    let (start, end) = recording.play(&wires, &mut |now, index, level| {
        let level = match (level, probes[index].inverted) {
            (Level::High, true) => Level::Low,
            (Level::Low, true) => Level::High,
            (level, _) => level,
        };
        timeline.set(now, index, level)
    })?;
    // sigrok-cli writes such a column of times when it converts from another format.
    if start == end {
        return Err(Error::new("every sample has the same time, so no gap can be measured"));
    }
    Ok(Report::new(target, (start, end), probes, ramps, timeline.finish(end).finish(end)))
}

/// The ramps to allow for. A channel shows an instant: a rail's crossing of the analyser's threshold, or its enable
/// line. Only where it is known to be the line is a ramp added without being asked for.
fn ramps(target: &Target, probes: &[Probe], options: &Options) -> BTreeMap<Edge, Duration> {
    let mut ramps = BTreeMap::new();
    if let Some(panel) = target.panel {
        ramps.extend(panel.profile.ramps.iter().map(|ramp| (ramp.rail.on(), ramp.max.unwrap_or(ramp.min))));
        ramps.extend(panel.rise.iter().map(|(rail, time)| (rail.on(), *time)));
        ramps.extend(panel.fall.iter().map(|(rail, time)| (rail.off(), *time)));
    }
    ramps.retain(|edge: &Edge, _| probes.iter().any(|probe| probe.signal == edge.signal && probe.at_line));
    ramps.extend(&options.ramps);
    ramps
}

fn nanos(duration: Duration) -> Nanos {
    duration.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

/// Passes changes to the judge once no channel can tell an earlier one.
struct Timeline {
    channels: Vec<(Signal, Activity)>,
    waiting: Waiting,
    judge: Judge,
}

/// Changes by their time, and then in the order that they were told.
#[derive(Default)]
struct Waiting {
    changes: BTreeMap<(Nanos, u64), (Signal, Change)>,
    told: u64,
}

impl Waiting {
    fn of(&mut self, signal: Signal) -> impl FnMut(Nanos, Change) {
        move |time, change| {
            self.told += 1;
            self.changes.insert((time, self.told), (signal, change));
        }
    }
}

impl Timeline {
    fn set(&mut self, now: Nanos, index: usize, level: Level) -> Result<(), Error> {
        let (signal, activity) = &mut self.channels[index];
        if activity.level() == level {
            return Ok(());
        }
        activity.set(now, level, &mut self.waiting.of(*signal));
        if !self.waiting.changes.is_empty() {
            self.wait_until(now);
        }
        if self.waiting.changes.len() > MOST_WAITING {
            let seconds = now as f64 / 1e9;
            return Err(Error::new(format!(
                "near {seconds} s, more than {MOST_WAITING} edges come too close to judge"
            )));
        }
        Ok(())
    }

    fn wait_until(&mut self, now: Nanos) {
        for (signal, activity) in &mut self.channels {
            activity.wait_until(now, &mut self.waiting.of(*signal));
        }
        let decided = self.channels.iter().filter_map(|(_, activity)| activity.undecided()).min().unwrap_or(now);
        while let Some(first) = self.waiting.changes.first_entry().filter(|first| first.key().0 <= decided) {
            let ((time, _), (signal, change)) = first.remove_entry();
            self.judge.take(time, signal, change);
        }
    }

    fn finish(mut self, end: Nanos) -> Judge {
        self.wait_until(end);
        for (signal, activity) in &mut self.channels {
            activity.end(&mut self.waiting.of(*signal));
        }
        self.wait_until(end);
        self.judge
    }
}
