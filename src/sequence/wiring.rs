//! What a plan needs to know of a board.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::format::Hertz;
use crate::profile::{Edge, Profile, Signal};

/// Our choice: a rail's decay is the board's figure, and this is slow for one with a discharge path.
const DEFAULT_FALL: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub struct Wiring<'a> {
    pub profile: &'a Profile,
    pub wired: BTreeSet<Signal>,
    /// How long each rail's edge takes at the longest.
    pub ramps: BTreeMap<Edge, Duration>,
    pub frame_rate: Hertz,
}

impl<'a> Wiring<'a> {
    /// A rail rises for the datasheet's longest ramp, else for its shortest.
    pub fn new(profile: &'a Profile, is_wired: impl Fn(Signal) -> bool, frame_rate: Hertz) -> Self {
        let wired: BTreeSet<_> = profile.all_signals().into_iter().filter(|signal| is_wired(*signal)).collect();
        let rises = profile.ramps.iter().map(|ramp| (ramp.rail.on(), ramp.max.unwrap_or(ramp.min)));
        let falls =
            profile.all_signals().into_iter().filter(|signal| signal.is_rail()).map(|rail| (rail.off(), DEFAULT_FALL));
        Self { profile, wired, ramps: rises.chain(falls).collect(), frame_rate }
    }

    pub fn shortest_ramp(&self, edge: Edge) -> Duration {
        self.profile.ramps.iter().find(|ramp| ramp.rail.on() == edge).map(|ramp| ramp.min).unwrap_or_default()
    }
}
