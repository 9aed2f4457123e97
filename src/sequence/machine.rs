//! The sequencer: it says which edge is due, and is told when that edge really happened.
//!
//! A request may come at any instant. Two habits keep every rule whatever the requests: a descent, once asked for, is
//! finished before anything rises again; and an edge that a maximum awaits is made before anything falls.

use std::collections::{BTreeMap, BTreeSet};

use super::gaps::{Gap, ORDER};
use super::window::Bound;
use super::{Level, Plan, Time};
use crate::format::Hertz;
use crate::profile::{Edge, Side, Signal, frames};

#[derive(Debug, Clone, PartialEq)]
pub enum Due {
    /// Call `begin`, make the edge, and call `finish`. The rule is the last one that held it back.
    Edge {
        edge: Edge,
        rule: String,
        inferred: bool,
    },
    /// A maximum ran out before its edge was made. The machine powers down, and then goes back to its goal.
    Missed {
        edge: Edge,
        rule: String,
    },
    /// Nothing before this time, unless something is asked or finishes.
    At(Time),
    Nothing,
}

/// What has become of the signal while `data` counts as up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Feed {
    Sound,
    /// Nothing that follows it rises.
    Broken,
    /// It may start again at any instant, so nothing that it follows falls either.
    Restarting,
}

pub struct Machine {
    plan: Plan,
    goal: Level,
    /// The lowest level asked for since the machine last was at or below it.
    floor: Level,
    up: BTreeSet<Signal>,
    moving: BTreeSet<Edge>,
    /// When each edge was last switched.
    switched: BTreeMap<Edge, Time>,
    /// The maxima that run, with their ends.
    deadlines: Vec<(Bound, Time)>,
    /// Here a gap counts from the clock's origin. An edge with none is put off until further notice.
    deferred: BTreeMap<Edge, Option<Gap>>,
    wants_i2c: bool,
    feed: Feed,
    /// Of the signal that runs.
    frame_rate: Option<Hertz>,
}

impl Machine {
    /// Takes over a panel whose signals are as found. Nobody knows for how long they have been so, so every wait counts
    /// from now; and if no sequence could rest there, the panel is powered down first.
    pub fn new(plan: Plan, up: BTreeSet<Signal>, goal: Level, now: Time) -> Self {
        let is_up = |edge: Edge| up.contains(&edge.signal);
        let out_of_order = |wait: &Bound| wait.from.on && wait.to.on && is_up(wait.to) && !is_up(wait.from);
        let half_done = |limit: &Bound| is_up(limit.from) != is_up(limit.to);
        let sound = !plan.waits.iter().any(out_of_order) && !plan.limits.iter().any(half_done);
        Self {
            goal,
            floor: if sound { goal } else { Level::Off },
            moving: BTreeSet::new(),
            switched: plan.wired.iter().flat_map(|signal| [(signal.on(), now), (signal.off(), now)]).collect(),
            deadlines: Vec::new(),
            deferred: BTreeMap::new(),
            wants_i2c: false,
            feed: Feed::Sound,
            frame_rate: None,
            plan,
            up,
        }
    }

    /// For a panel that was found with no rail up, and is known to have been so since then.
    pub fn backdate(&mut self, since: Time) {
        if !self.up().any(Signal::is_rail) {
            let down = self.switched.iter_mut().filter(|(edge, _)| !self.up.contains(&edge.signal));
            down.for_each(|(_, time)| *time = since.min(*time));
        }
    }

    /// When the last signal fell, if all are down.
    pub fn off_since(&self) -> Option<Time> {
        self.switched.values().copied().max().filter(|_| self.rests_at(Level::Off))
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Takes other rules for the same wiring. Nothing may be under way.
    pub fn replan(&mut self, plan: Plan) {
        self.plan = plan;
    }

    pub fn ask(&mut self, level: Level) {
        self.goal = level;
        self.floor = self.floor.min(level);
    }

    /// For a fault: goes down to this level without first making the edges that maxima await, then back to the goal.
    pub fn abort(&mut self, level: Level) {
        self.floor = self.floor.min(level);
        let staying = self.plan.signals(self.floor);
        self.deadlines.retain(|(limit, _)| !limit.to.on || staying.contains(&limit.to.signal));
    }

    /// `i2c.on` is due once its rules allow, and `i2c.off` once this is false again. A descent waits for that.
    pub fn want_i2c(&mut self, wanted: bool) {
        self.wants_i2c = wanted;
    }

    pub fn set_feed(&mut self, feed: Feed) {
        self.feed = feed;
    }

    /// A player's mode may be slower than the panel's own, and then a wait in frames is longer.
    pub fn count_frames_at(&mut self, rate: Hertz) {
        self.frame_rate = Some(rate);
    }

    /// Puts off an edge that is due until `resume`, and says whether it could: a maximum that awaits it comes first.
    pub fn defer(&mut self, edge: Edge) -> bool {
        let free = !self.awaited().contains(&edge.signal);
        if free {
            self.deferred.insert(edge, None);
        }
        free
    }

    /// Lets the edges that were put off be made from this time on.
    pub fn resume(&mut self, from: Time, why: &str) {
        self.deferred.values_mut().for_each(|gap| *gap = Some(Gap::ours(why, from)));
    }

    pub fn begin(&mut self, edge: Edge) {
        self.moving.insert(edge);
    }

    /// An edge that was begun has not happened, and will not. Follow it with `abort`.
    pub fn cancel(&mut self, edge: Edge) {
        self.moving.remove(&edge);
    }

    /// The edge happened at some instant from `began` to `now`. One that failed is finished too, since it may have
    /// happened; follow it with `abort`. Returns the symbol of a maximum that it missed.
    pub fn finish(&mut self, edge: Edge, began: Time, now: Time) -> Option<String> {
        let missed = self.deadlines.iter().find(|(limit, end)| limit.to == edge && now > *end);
        let missed = missed.map(|(limit, _)| limit.gap.rule.clone());
        self.deadlines.retain(|(limit, _)| limit.to != edge);
        self.moving.remove(&edge);
        self.deferred.remove(&edge);
        self.switched.insert(edge, now);
        if edge.on {
            self.up.insert(edge.signal);
        } else {
            self.up.remove(&edge.signal);
        }
        let opened = self.plan.limits.iter().filter(|limit| limit.from == edge && !self.is_done(limit.to));
        let opened: Vec<_> = opened.map(|limit| (limit.clone(), began + limit.gap.time)).collect();
        self.deadlines.extend(opened);
        if missed.is_some() {
            self.abort(Level::Off);
        }
        missed
    }

    /// From when the rules allow an edge; `None` while one that comes before it is not done.
    pub fn allows_from(&self, edge: Edge) -> Option<Time> {
        self.earliest(edge, &[]).map(|(time, _)| time)
    }

    /// The data was broken, and is good again: the waits after it start anew. The profile's own signals that follow it
    /// have stayed up, so each counts from when it would have come, an input after all the time that it is given.
    pub fn renew_data(&mut self, now: Time, least_timeout: Time) {
        self.switched.insert(Signal::Data.on(), now);
        let mut following: Vec<_> = self.up().map(Signal::on).filter(|edge| self.follows_data(*edge)).collect();
        following.sort_by_cached_key(|edge| self.up().filter(|other| self.plan.precedes(other.on(), *edge)).count());
        for edge in following {
            let input_timeout =
                self.plan.input_timeout(edge).filter(|_| edge.signal.is_input()).map(|it| it.max(least_timeout));
            self.switched.insert(edge, self.allows_from(edge).unwrap_or(now) + input_timeout.unwrap_or_default());
        }
    }

    pub fn is_up(&self, signal: Signal) -> bool {
        self.up.contains(&signal)
    }

    pub fn up(&self) -> impl Iterator<Item = Signal> {
        self.up.iter().copied()
    }

    /// Whether the panel is at this level, with nothing under way.
    pub fn rests_at(&self, level: Level) -> bool {
        self.is_still() && self.powered().eq(self.plan.signals(level).iter().copied())
    }

    /// Whether the panel could be left as it is for a moment: no edge or I2C access is under way, and no maximum runs.
    pub fn can_pause(&self) -> bool {
        self.moving.is_empty() && self.deadlines.is_empty() && !self.is_up(Signal::I2c)
    }

    /// When every rail that was switched off has fallen.
    pub fn discharged(&self) -> Time {
        let falls = self.plan.ramps.iter().filter(|(edge, _)| !edge.on);
        falls.filter_map(|(edge, fall)| Some(*self.switched.get(edge)? + *fall)).max().unwrap_or_default()
    }

    /// When a signal that is up was switched on, or was found so.
    pub fn up_since(&self, signal: Signal) -> Option<Time> {
        self.is_up(signal).then(|| self.switched[&signal.on()])
    }

    /// Whether some signal has yet to fall.
    pub fn is_descending(&self) -> bool {
        let staying = self.plan.signals(self.floor);
        let mut rising = self.moving.iter().map(|edge| edge.signal).filter(|signal| *signal != Signal::I2c);
        self.powered().any(|signal| !staying.contains(&signal)) || rising.any(|signal| !staying.contains(&signal))
    }

    /// Whether a descent is under way that takes this signal down.
    pub fn is_dropping(&self, signal: Signal) -> bool {
        self.is_descending() && !self.plan.signals(self.floor).contains(&signal)
    }

    pub fn due(&mut self, now: Time) -> Due {
        if let Some(late) = self.deadlines.iter().position(|(_, end)| now > *end) {
            let (limit, _) = self.deadlines.remove(late);
            self.abort(Level::Off);
            return Due::Missed { edge: limit.to, rule: limit.gap.rule };
        }
        if !self.is_descending() {
            self.floor = self.goal;
        }
        self.next(now)
    }

    /// Like `due`, but changes nothing, and so tells of no missed maximum.
    pub fn next(&self, now: Time) -> Due {
        let wanted = self.wanted();
        let free = wanted.iter().filter(|edge| !self.moving.contains(edge));
        let times = free.filter_map(|edge| self.earliest(*edge, &wanted).map(|(time, gap)| (time, *edge, gap)));
        // Of the edges that are due, the light goes out first, and then the signals move in their own order.
        match times.min_by_key(|(time, edge, _)| ((*time).max(now), *edge != Signal::Vblon.off(), *edge)) {
            Some((time, edge, gap)) if time <= now => Due::Edge {
                edge,
                rule: gap.map_or(ORDER, |gap| &gap.rule).into(),
                inferred: gap.is_some_and(|gap| gap.inferred),
            },
            next => {
                let overruns = self.deadlines.iter().map(|(_, end)| *end + Time::from_nanos(1));
                next.map(|(time, ..)| time).into_iter().chain(overruns).min().map_or(Due::Nothing, Due::At)
            }
        }
    }

    /// The edges that lie between here and where the machine is heading.
    fn wanted(&self) -> Vec<Edge> {
        let staying = self.plan.signals(self.floor);
        let awaited = self.awaited();
        let descending = self.is_descending();
        let mut edges: Vec<_> = if !descending {
            staying.iter().map(|signal| signal.on()).collect()
        } else if !awaited.is_empty() || self.moving.iter().any(|edge| edge.on) {
            awaited.iter().map(|signal| signal.on()).collect()
        } else {
            self.powered().filter(|signal| !staying.contains(signal)).map(Signal::off).collect()
        };
        if !self.wants_i2c {
            edges.push(Signal::I2c.off());
        } else if !descending && staying.contains(&Signal::Data) && self.plan.wired.contains(&Signal::I2c) {
            edges.push(Signal::I2c.on());
        }
        edges.retain(|edge| !self.is_done(*edge));
        edges
    }

    /// The signals that must still rise for the maxima that run.
    pub fn awaited(&self) -> BTreeSet<Signal> {
        if self.deadlines.is_empty() {
            return BTreeSet::new();
        }
        let ends: Vec<_> = self.deadlines.iter().map(|(limit, _)| limit.to).filter(|edge| edge.on).collect();
        let awaited =
            |signal: &Signal| !self.is_up(*signal) && ends.iter().any(|end| self.plan.leads_to(signal.on(), *end));
        self.plan.wired.iter().copied().filter(awaited).collect()
    }

    /// When an edge may be made, and by which gap; `None` while an edge that comes before it is not done.
    fn earliest(&self, edge: Edge, wanted: &[Edge]) -> Option<(Time, Option<&Gap>)> {
        let is_undone = |wait: &Bound| wait.to == edge && wait.from.on == edge.on && !self.is_done(wait.from);
        // Where a signal in between never rose, no wait of its own keeps the order.
        let comes_first = |first: &Edge| !first.on && *first != edge && self.plan.precedes(*first, edge);
        // A fall that waits for nothing, as the light's mostly does, is spared the search.
        let may_follow = || !edge.on && self.plan.waits.iter().any(|wait| wait.to == edge && !wait.from.on);
        if self.plan.waits.iter().any(is_undone)
            || self.awaits_feed(edge)
            || (may_follow() && wanted.iter().any(comes_first))
        {
            return None;
        }
        let mut bounds = vec![match self.deferred.get(&edge) {
            Some(gap) => gap.as_ref().map(|gap| (gap.time, Some(gap)))?,
            None => (Time::ZERO, None),
        }];
        // Another program may have started the signal too soon, and that must not hurry what follows it.
        if self.follows_data(edge) {
            bounds.push(self.earliest(Signal::Data.on(), &[])?);
        }
        for Bound { from, to, gap } in &self.plan.waits {
            let stretch = |rate| frames(gap.frames, rate).saturating_sub(frames(gap.frames, self.plan.frame_rate));
            let time = || self.switched[from] + gap.time + self.frame_rate.map(stretch).unwrap_or_default();
            if *to == edge {
                bounds.push((time(), Some(gap)));
            } else if from.on != to.on && wanted.contains(to) {
                // An off time that holds a later edge back also holds back one that would start its maximum.
                bounds.extend(self.plan.network.trail(*to, edge, time()).map(|time| (time, Some(gap))));
            }
        }
        // Of equal waits the first is named: the LCD's before the backlight's, and a rule before one derived from it.
        bounds.into_iter().rev().max_by_key(|(time, gap)| (*time, gap.is_some_and(|gap| gap.rule != ORDER)))
    }

    /// Whether it is the rise of a profile's own signal, and comes after the data's.
    fn follows_data(&self, edge: Edge) -> bool {
        edge.on && edge.signal.kind().is_some() && self.plan.precedes(Signal::Data.on(), edge)
    }

    fn awaits_feed(&self, edge @ Edge { signal, on }: Edge) -> bool {
        match self.feed {
            Feed::Sound => false,
            _ if on => self.follows_data(edge),
            Feed::Broken => false,
            Feed::Restarting => signal.side() == Side::Lcd && self.plan.precedes(signal.on(), Signal::Data.on()),
        }
    }

    fn is_done(&self, edge: Edge) -> bool {
        self.is_up(edge.signal) == edge.on && !self.moving.iter().any(|moving| moving.signal == edge.signal)
    }

    fn is_still(&self) -> bool {
        self.moving.iter().all(|edge| edge.signal == Signal::I2c)
    }

    fn powered(&self) -> impl Iterator<Item = Signal> {
        self.up().filter(|signal| *signal != Signal::I2c)
    }
}
