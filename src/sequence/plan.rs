//! What each edge waits for on one board, and which signals each level of power has.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::gaps::{Gap, Gaps, light};
use super::window::{Bound, Network};
use crate::config::Panel;
use crate::format::{Hertz, Problem, Problems};
use crate::profile::Signal::{self, Data, I2c, Pdim, Vblon, Vdd, Vddb};
use crate::profile::{Edge, Profile};

/// Our choice: a rail's decay is the board's figure, and this is slow for one with a discharge path.
const DEFAULT_FALL: Duration = Duration::from_millis(50);

/// Our choice: the signal outlasts the light by this many frames, so that no leftover picture shows.
const DARK_FRAMES: u32 = 3;

/// How much of a panel is powered.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    Off,
    /// The LCD has power and its signal; the backlight has nothing.
    Lcd,
    /// All but the light.
    Dark,
    On,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    pub(super) wired: BTreeSet<Signal>,
    /// How long each rail's edge takes at the longest.
    pub(super) ramps: BTreeMap<Edge, Duration>,
    pub(super) waits: Vec<Bound>,
    pub(super) limits: Vec<Bound>,
    pub(super) network: Network,
    levels: [BTreeSet<Signal>; 4],
}

/// What a plan needs to know of the board.
struct Wiring {
    wired: BTreeSet<Signal>,
    ramps: BTreeMap<Edge, Duration>,
    frame_rate: Option<Hertz>,
}

impl Plan {
    /// For a board that wires the backlight's three signals, and any other that the rules name.
    pub fn of_profile(profile: &Profile) -> Result<Self, Problems> {
        let named = profile.rules.iter().flat_map(|rule| [rule.from.signal, rule.to.signal]);
        let wired = named.chain([Vdd, Data, Vddb, Pdim, Vblon]).collect();
        let mut wiring = Wiring { wired, ramps: default_ramps(profile), frame_rate: profile.timing.frame_rate.typical };
        let plan = Self::new(profile, &wiring).or_else(|_| {
            // The profile is sound if the quickest board can keep it.
            wiring.ramps.iter_mut().for_each(|(edge, ramp)| *ramp = shortest_ramp(profile, *edge));
            Self::new(profile, &wiring)
        });
        plan.map(|(plan, _)| plan).map_err(Problems)
    }

    pub fn of_panel(panel: &Panel) -> Result<Self, Problems> {
        Self::with_warnings(panel).map(|(plan, _)| plan).map_err(Problems)
    }

    pub(super) fn with_warnings(panel: &Panel) -> Result<(Self, Vec<Problem>), Vec<Problem>> {
        let mut ramps = default_ramps(&panel.profile);
        ramps.extend(panel.rise.iter().map(|(rail, time)| (rail.on(), *time)));
        ramps.extend(panel.fall.iter().map(|(rail, time)| (rail.off(), *time)));
        let wired = Signal::ALL.into_iter().filter(|signal| panel.wired(*signal)).collect();
        let name = |problems: Vec<Problem>| {
            let name = |old: Problem| Problem { message: format!("panel \"{}\": {}", panel.name, old.message), ..old };
            problems.into_iter().map(name).collect()
        };
        let wiring = Wiring { wired, ramps, frame_rate: Some(panel.mode.frame_rate()) };
        Self::new(&panel.profile, &wiring).map(|(plan, warnings)| (plan, name(warnings))).map_err(name)
    }

    fn new(profile: &Profile, wiring: &Wiring) -> Result<(Self, Vec<Problem>), Vec<Problem>> {
        let gaps = Gaps::new(&profile.rules, &wiring.wired)?;
        let bare = Self::of_gaps(&gaps, profile, wiring)?;
        let light = light(&wiring.wired);
        let Some(rate) = wiring.frame_rate.filter(|_| wiring.wired.contains(&light)) else { return Ok(bare) };
        let frames = Duration::from_millis((f64::from(DARK_FRAMES) * 1000.0 / rate.0).round() as u32 as u64);
        let mut gaps = gaps;
        gaps.at_least(light.off(), Data.off(), Gap::ours(&format!("{DARK_FRAMES} frames"), frames));
        // Our own rule gives way to a maximum.
        Ok(Self::of_gaps(&gaps, profile, wiring)
            .ok()
            .filter(|(_, warnings)| warnings.len() == bare.1.len())
            .unwrap_or(bare))
    }

    fn of_gaps(gaps: &Gaps, profile: &Profile, wiring: &Wiring) -> Result<(Self, Vec<Problem>), Vec<Problem>> {
        let bounds = |gaps: &BTreeMap<(Edge, Edge), Gap>, ramp: &dyn Fn(Edge) -> Duration| -> Vec<Bound> {
            let bound =
                |(from, to), gap: &Gap| Bound { from, to, gap: Gap { time: gap.time + ramp(from), ..gap.clone() } };
            gaps.iter().map(|(ends, gap)| bound(*ends, gap)).collect()
        };
        let mut waits = bounds(&gaps.min, &|edge| wiring.ramps.get(&edge).copied().unwrap_or_default());
        let limits = bounds(&gaps.max, &|edge| shortest_ramp(profile, edge));
        let mut problems = Vec::new();
        let network = Network::new(&waits, &limits, &mut problems);
        if problems.iter().any(|problem| !problem.warning) {
            return Err(problems);
        }
        waits.extend(network.derived_waits());
        let without = |dark: &[Signal]| {
            resting(wiring.wired.iter().copied().filter(|signal| *signal != I2c && !dark.contains(signal)), gaps)
        };
        let levels = [BTreeSet::new(), without(&[Vddb, Pdim, Vblon]), without(&[light(&wiring.wired)]), without(&[])];
        let plan = Self { wired: wiring.wired.clone(), ramps: wiring.ramps.clone(), waits, limits, network, levels };
        Ok((plan, problems))
    }

    /// The signals that are up at a level. I2C is in none: it comes and goes by itself.
    pub fn signals(&self, level: Level) -> &BTreeSet<Signal> {
        &self.levels[level as usize]
    }

    /// Whether this edge makes the backlight draw a surge of current: its supply's, or the one that may light it.
    pub fn surges(&self, edge: Edge) -> bool {
        let comes_first = |wait: &Bound| wait.from == edge && [Vddb.on(), Vblon.on()].contains(&wait.to);
        edge == Vddb.on() || edge == Vblon.on() || (edge == Pdim.on() && !self.waits.iter().any(comes_first))
    }

    /// The signals whose rise is a surge, or opens a maximum that can't be kept without one.
    pub fn leading_to_surges(&self) -> BTreeSet<Signal> {
        let mut found: BTreeSet<_> = self.wired.iter().copied().filter(|signal| self.surges(signal.on())).collect();
        let is_new = |found: &BTreeSet<Signal>, limit: &Bound| {
            let awaits = |signal: &Signal| self.leads_to(signal.on(), limit.to);
            limit.from.on && !found.contains(&limit.from.signal) && found.iter().any(awaits)
        };
        while let Some(limit) = self.limits.iter().find(|limit| is_new(&found, limit)) {
            found.insert(limit.from.signal);
        }
        found
    }

    /// Whether `end` is this edge, or can't be made without regard to it.
    pub(super) fn leads_to(&self, edge: Edge, end: Edge) -> bool {
        edge == end || self.network.trail(edge, end, Duration::ZERO).is_some()
    }

    /// The lowest level at which the LCD has power. A maximum that ties it to the backlight rules out those below.
    pub fn lowest_powered(&self) -> Level {
        [Level::Lcd, Level::Dark].into_iter().find(|level| !self.signals(*level).is_empty()).unwrap_or(Level::On)
    }

    /// Whether a power-down opens a maximum that it can't keep unless the signal can be stopped in time.
    pub fn must_fall_in_one_go(&self) -> bool {
        let awaits_data = |limit: &Bound| limit.from != Data.off() && self.leads_to(Data.off(), limit.to);
        self.limits.iter().any(|limit| !limit.from.on && awaits_data(limit))
    }

    /// Whether the LCD may stay powered for any time without its signal.
    pub fn may_lack_data(&self) -> bool {
        !self.limits.iter().any(|limit| limit.from == Data.off() || limit.to == Data.on())
    }
}

/// The most of these signals that a panel can rest at. It is none, if that leaves out the LCD's.
fn resting(signals: impl Iterator<Item = Signal>, gaps: &Gaps) -> BTreeSet<Signal> {
    // Each pair is a signal, and one that it can't be up without.
    let orders = gaps.min.keys().filter(|(from, to)| from.on == to.on);
    let orders = orders.map(|(from, to)| if from.on { (to.signal, from.signal) } else { (from.signal, to.signal) });
    let ties = gaps.max.keys().flat_map(|(from, to)| [(from.signal, to.signal), (to.signal, from.signal)]);
    let needs: Vec<_> = orders.chain(ties).filter(|(signal, _)| *signal != I2c).collect();
    let mut up: BTreeSet<_> = signals.collect();
    while let Some((signal, _)) = needs.iter().find(|(signal, needed)| up.contains(signal) && !up.contains(needed)) {
        up.remove(signal);
    }
    if up.contains(&Data) { up } else { BTreeSet::new() }
}

/// A rail rises for the datasheet's longest ramp, else for its shortest.
fn default_ramps(profile: &Profile) -> BTreeMap<Edge, Duration> {
    let rises = profile.ramps.iter().map(|ramp| (ramp.rail.on(), ramp.max.unwrap_or(ramp.min)));
    rises.chain([(Vdd.off(), DEFAULT_FALL), (Vddb.off(), DEFAULT_FALL)]).collect()
}

fn shortest_ramp(profile: &Profile, edge: Edge) -> Duration {
    profile.ramps.iter().filter(|ramp| ramp.rail.on() == edge).map(|ramp| ramp.min).max().unwrap_or_default()
}
