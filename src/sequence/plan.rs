//! What each edge waits for on one board, and which signals each level of power has.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::gaps::{Gap, Gaps, light};
use super::window::{Bound, Network};
use super::wiring::Wiring;
use crate::format::{Hertz, Problem};
use crate::profile::Signal::{self, Data, I2c, Pdim, Vblon, Vddb};
use crate::profile::{Edge, Side};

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
    /// The rate at which the waits count their frames.
    pub(super) frame_rate: Hertz,
    input_timeout: BTreeMap<Edge, Duration>,
    levels: [BTreeSet<Signal>; 4],
}

/// A plan with its warnings, or why there is none.
pub type Planned = Result<(Plan, Vec<Problem>), Vec<Problem>>;

impl Plan {
    pub(super) fn new(wiring: &Wiring) -> Planned {
        let mut gaps = Gaps::new(wiring.profile, &wiring.wired)?;
        let bare = Self::of_gaps(&gaps, wiring)?;
        let light = light(&wiring.wired);
        if !wiring.wired.contains(&light) {
            return Ok(bare);
        }
        let frames =
            Duration::from_millis((f64::from(DARK_FRAMES) * 1000.0 / wiring.frame_rate.0).round() as u32 as u64);
        gaps.at_least(light.off(), Data.off(), Gap::ours(&format!("{DARK_FRAMES} frames"), frames));
        // Our own rule gives way to a maximum.
        Ok(Self::of_gaps(&gaps, wiring).ok().filter(|(_, warnings)| warnings.len() == bare.1.len()).unwrap_or(bare))
    }

    fn of_gaps(gaps: &Gaps, wiring: &Wiring) -> Planned {
        let bounds = |gaps: &BTreeMap<(Edge, Edge), Gap>, ramp: &dyn Fn(Edge) -> Duration| -> Vec<Bound> {
            let bound =
                |(from, to), gap: &Gap| Bound { from, to, gap: Gap { time: gap.time + ramp(from), ..gap.clone() } };
            gaps.iter().map(|(ends, gap)| bound(*ends, gap)).collect()
        };
        let waits = bounds(&gaps.min, &|edge| wiring.ramps.get(&edge).copied().unwrap_or_default());
        let limits = bounds(&gaps.max, &|edge| wiring.shortest_ramp(edge));
        let mut problems = Vec::new();
        let network = Network::new(&waits, &limits, &mut problems);
        problems.extend(
            network
                .derived_waits()
                .find(|wait| wait.to.signal.is_input() && !wait.gap.time.is_zero())
                .map(|wait| unkeepable(&wait)),
        );
        if problems.iter().any(|problem| !problem.warning) {
            return Err(problems);
        }
        let light = light(&wiring.wired);
        let keeping = |keep: &dyn Fn(Signal) -> bool| {
            resting(wiring.wired.iter().copied().filter(|signal| *signal != I2c && keep(*signal)), gaps)
        };
        let is_of_lcd = |signal: Signal| signal.side() == Side::Lcd;
        let in_the_dark = |signal: Signal| signal != light && (is_of_lcd(signal) || signal.kind().is_none());
        let levels = [BTreeSet::new(), keeping(&is_of_lcd), keeping(&in_the_dark), keeping(&|_| true)];
        let (wired, ramps, input_timeout) = (wiring.wired.clone(), wiring.ramps.clone(), gaps.input_timeout.clone());
        let mut plan =
            Self { wired, ramps, waits, limits, network, frame_rate: wiring.frame_rate, input_timeout, levels };
        plan.derive_waits();
        Ok((plan, problems))
    }

    fn derive_waits(&mut self) {
        self.waits.extend(self.network.derived_waits());
        for wait in self.network.unsure_waits().collect::<Vec<_>>() {
            if !self.precedes(wait.to, wait.from) {
                self.waits.push(wait);
            }
        }
    }

    /// Whether the second edge waits for the first, also by way of others.
    pub fn precedes(&self, first: Edge, second: Edge) -> bool {
        let mut reached = BTreeSet::new();
        let mut open = vec![first];
        while let Some(edge) = open.pop() {
            let next = self.waits.iter().filter(|wait| wait.from == edge && wait.to.on == edge.on).map(|wait| wait.to);
            open.extend(next.filter(|next| reached.insert(*next)));
        }
        reached.contains(&second)
    }

    /// How long the datasheet lets an input take; `None` for a fall that nothing waits for.
    pub fn input_timeout(&self, edge: Edge) -> Option<Duration> {
        let is_awaited = edge.on || self.waits.iter().any(|wait| wait.from == edge);
        is_awaited.then(|| self.input_timeout.get(&edge).copied().unwrap_or_default())
    }

    /// Whether nothing happens at this edge but that a signal no longer counts as up.
    pub fn is_bookkeeping(&self, edge: Edge) -> bool {
        !edge.on && edge.signal.is_unheld() && !(edge.signal.is_input() && self.input_timeout(edge).is_some())
    }

    /// Adds the inputs and writes, which no output shows, to the signals that were found up. One is up if all before it
    /// are, and if it is `known` to be or something that waits for it is. A signal is no proof of writes: it may be the
    /// boot console's.
    pub fn complete(&self, up: &mut BTreeSet<Signal>, known: impl Fn(Signal) -> bool) {
        let follows = |signal: Signal, later: &Signal| {
            (*later != Data || signal.is_input()) && self.precedes(signal.on(), later.on())
        };
        let shown = |signal: &Signal| known(*signal) || up.iter().any(|later| follows(*signal, later));
        let likely: Vec<_> = self.wired.iter().copied().filter(|signal| signal.is_unheld()).filter(shown).collect();
        let is_next = |signal: Signal, up: &BTreeSet<Signal>| {
            let mut before = self.waits.iter().filter(|wait| wait.to == signal.on() && wait.from.on);
            !up.is_empty() && !up.contains(&signal) && before.all(|wait| up.contains(&wait.from.signal))
        };
        while let Some(next) = likely.iter().find(|signal| is_next(**signal, up)) {
            up.insert(*next);
        }
    }

    /// The signals that are up at a level. I2C is in none: it comes and goes by itself.
    pub fn signals(&self, level: Level) -> &BTreeSet<Signal> {
        &self.levels[level as usize]
    }

    /// Whether this edge makes the backlight draw a surge of current: a supply's, or the one that may light it.
    pub fn surges(&self, edge: Edge) -> bool {
        let comes_first = |wait: &Bound| wait.from == edge && [Vddb.on(), Vblon.on()].contains(&wait.to);
        let is_supply = edge.on && edge.signal.is_rail() && edge.signal.side() == Side::Backlight;
        is_supply || edge == Vblon.on() || (edge == Pdim.on() && !self.waits.iter().any(comes_first))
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

    /// Whether a player can stop the signal for long, and keep the screen, with no rule broken.
    pub fn may_be_blanked(&self, has_link: bool) -> bool {
        self.lowest_powered() < Level::On && (has_link || self.may_lack_data())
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

/// The panel times its inputs, so a maximum from one holds only if nothing else can be late.
fn unkeepable(wait: &Bound) -> Problem {
    let Bound { from, to, gap } = wait;
    let message = format!(
        "{} can't be kept: it holds only if {to} comes {} or more after {from}, and the panel times that",
        gap.rule,
        crate::format::show_duration(gap.time)
    );
    Problem::new(message, &gap.place).hint("check these rules against the datasheet, or leave the input unwired")
}
