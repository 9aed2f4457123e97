//! Tells the sequencer where to go, and begins the edges that it says are due.
//!
//! The edge of a line is made here; `link`, `light`, `awaiting` and `writing` say when theirs are made. An edge
//! that failed counts as made: a rise, so that it is undone; a fall, after a second try, so that the power-down goes on.

use std::collections::BTreeSet;
use std::time::Duration;

use super::stagger::Stagger;
use crate::config::Role;
use crate::control::call::Call;
use crate::control::code::Code;
use crate::control::facts::{Facts, Falls, Move, PowerFacts};
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::control::setup::Setup;
use crate::format::Hertz;
use crate::profile::{Edge, Own, Signal};
use crate::sequence::{Due, Feed, Level, Machine, Plan, Time};

/// An edge was made, or has failed, at some instant from `began` to `ended`.
#[derive(Debug, Clone, Copy)]
pub struct Made {
    pub edge: Edge,
    pub began: Time,
    pub ended: Time,
    pub ok: bool,
}

impl Made {
    pub fn by_now(edge: Edge, began: Time, ok: bool, pass: &Pass) -> Self {
        Self { edge, began, ended: pass.now(), ok }
    }
}

pub struct Power {
    machine: Machine,
    /// The rules of a new configuration, until the panel is at rest to take them.
    next_plan: Option<Plan>,
    moving: Vec<Moving>,
    stagger: Stagger,
    /// The faults' ceiling as last obeyed.
    ceiling: Level,
    /// Since when the panel has been wanted on without having power: `start_delay` counts from then.
    wanted_since: Option<Time>,
    /// The direction and the first edge's time of the sequence that runs.
    sequence: Option<(bool, Time)>,
    /// What a screen that has failed says of the signal counts only if it is newer than this.
    data_fell: Time,
    log_edges: bool,
    /// The inputs and writes that the process before this one had up, until the panel has been observed.
    inherited: BTreeSet<String>,
    /// Since when the lines are known to have been off, likewise.
    found_off_since: Option<Time>,
    has_observed: bool,
    /// `adopted`, `falls` and `moves` are kept here. The rest is the sequencer's, as of its last change.
    facts: PowerFacts,
}

struct Moving {
    edge: Edge,
    rule: String,
    last_try: bool,
}

impl Power {
    pub fn new(plan: &Plan, inherited: BTreeSet<String>, log_edges: bool, now: Time) -> Self {
        let mut power = Self {
            machine: Machine::new(plan.clone(), BTreeSet::new(), Level::Off, now),
            next_plan: None,
            moving: Vec::new(),
            stagger: Stagger::new(plan),
            ceiling: Level::On,
            wanted_since: None,
            sequence: None,
            data_fell: now,
            log_edges,
            inherited,
            found_off_since: None,
            has_observed: false,
            facts: PowerFacts::default(),
        };
        power.restate();
        power
    }

    pub fn facts(&self) -> PowerFacts {
        self.facts
    }

    /// Starts the sequencer from the signals that were found up.
    pub fn observe(&mut self, mut up: BTreeSet<Signal>, pass: &mut Pass) {
        let known = self.unheld();
        pass.setup.plan.complete(&mut up, |signal| known.contains(signal.name()));
        self.inherited.clear();
        self.facts.moves += 1;
        if !up.is_empty() {
            let found = format!("found with {} up", up.iter().map(|it| it.name()).collect::<Vec<_>>().join(", "));
            pass.out.record(Topic::Note, "adopted", &found);
            pass.out.say(Kind::ADOPTED, &found);
        }
        (self.facts.adopted, self.facts.falls) = (up.contains(&Signal::Vdd), Falls::Clean);
        self.machine = Machine::new(pass.setup.plan.clone(), up, Level::On, pass.now());
        self.found_off_since.take().into_iter().for_each(|since| self.machine.backdate(since));
        self.has_observed = true;
        self.stagger.replan(&pass.setup.plan);
        (self.next_plan, self.ceiling) = (None, Level::On);
        self.restate();
    }

    pub fn was_off_since(&mut self, since: Time) {
        self.found_off_since = Some(since);
    }

    /// `None` unless every signal is known to be down.
    pub fn off_since(&self) -> Option<Time> {
        self.machine.off_since().filter(|_| self.has_observed && self.facts.falls != Falls::Failed)
    }

    /// The names of the inputs and writes that are up.
    pub fn unheld(&self) -> BTreeSet<String> {
        let up = self.machine.up().filter(|signal| signal.is_unheld()).map(|signal| signal.to_string());
        up.chain(self.inherited.iter().cloned()).collect()
    }

    /// The inputs' edges that are under way, each with how long the datasheet lets it take.
    pub fn awaited_inputs(&self) -> Vec<(Edge, Duration)> {
        let inputs = self.moving.iter().map(|moving| moving.edge).filter(|edge| edge.signal.is_input());
        inputs.map(|edge| (edge, self.machine.plan().input_timeout(edge).unwrap_or_default())).collect()
    }

    /// The inputs that have come and are to stay. One that answers the signal has how long the datasheet lets it take.
    pub fn standing_inputs(&self) -> Vec<(Role, Option<Duration>)> {
        let plan = self.machine.plan();
        let stands = |signal: &Signal| signal.is_input() && !self.machine.is_dropping(*signal);
        let input_timeout = |edge| plan.input_timeout(edge).filter(|_| plan.precedes(Signal::Data.on(), edge));
        self.machine
            .up()
            .filter(stands)
            .filter_map(|input| Some((Role::of(input)?, input_timeout(input.on()))))
            .collect()
    }

    pub fn writer(&self) -> Option<Own> {
        self.moving.iter().find_map(|moving| match moving.edge.signal {
            Signal::Own(own) if own.kind == crate::profile::Kind::I2c => Some(own),
            _ => None,
        })
    }

    pub fn count_frames_at(&mut self, rate: Hertz) {
        self.machine.count_frames_at(rate);
    }

    pub fn replan(&mut self, plan: &Plan) {
        // The new lines may have been another panel's.
        (self.next_plan, self.found_off_since) = (Some(plan.clone()), None);
    }

    pub fn granted_turn(&mut self, number: u64, from: Time) {
        self.stagger.granted(number, from, &mut self.machine);
    }

    /// What holds the power-up back, where that is no rule of the datasheet.
    pub fn awaits(&self, facts: &Facts, setup: &Setup) -> Option<&'static str> {
        if facts.next([self.start_time(setup)]).is_some() {
            Some("powers up after its start_delay")
        } else {
            self.stagger.is_waiting(facts.now.time).then_some("goes on when the stagger gives it its turn")
        }
    }

    pub fn deadline(&self, facts: &Facts, setup: &Setup) -> Option<Time> {
        let due =
            (facts.may_drive() && !self.is_idle(facts.heading(), facts)).then(|| self.machine.next(facts.now.time));
        let edge = if let Some(Due::At(time)) = due { Some(time) } else { None };
        facts.next([self.start_time(setup), self.stagger.deadline(), edge])
    }

    fn start_time(&self, setup: &Setup) -> Option<Time> {
        self.wanted_since.map(|since| since + setup.panel.start_delay)
    }

    fn is_idle(&self, goal: Level, facts: &Facts) -> bool {
        let rests = self.facts.rests[goal as usize] && self.facts.can_pause && !self.facts.descending;
        rests && !facts.wants_i2c && self.stagger.is_idle()
    }

    /// Has the sequencer answer at once what can't wait for a request: a fault, or a signal that others have moved.
    pub fn react(&mut self, is_setting_mode: bool, pass: &mut Pass) {
        let facts = pass.facts;
        self.machine.set_feed(match (is_setting_mode && facts.has_data(), facts.is_broken()) {
            (true, _) => Feed::Restarting,
            (false, true) => Feed::Broken,
            (false, false) => Feed::Sound,
        });
        if !facts.may_drive() {
            return;
        }
        let mut floor = if facts.ceiling < self.ceiling { facts.ceiling } else { Level::On };
        self.ceiling = facts.ceiling;
        let (_, changed) = facts.signal.changed;
        let restarted = facts.has_good_signal() && Some(changed) > facts.power.data_since;
        if restarted {
            self.machine.renew_data(changed, pass.config().faults.link_timeout);
        }
        if restarted || facts.is_broken() {
            floor = floor.min(Level::Dark);
            // Each power cycle ends the player, which may do the same again at its next start.
            if facts.power.lowest_powered == Level::On && facts.keeps_data() && facts.heading() > Level::Off {
                let cause = "another program has changed the signal, and a maximum ties that to the light";
                pass.fail(Code::Timing, cause.into());
            }
        }
        if facts.is_broken() && facts.signal.sure && !facts.signal.runs && !facts.power.may_lack_data {
            floor = Level::Off;
        }
        // Missing a maximum does less harm than power under a signal.
        let is_unstoppable = facts.has_stray_signal() && !pass.setup.has_line(Role::Link);
        if is_unstoppable && self.machine.awaited().contains(&Signal::Vdd) {
            floor = Level::Off;
        }
        if floor < Level::On {
            self.machine.abort(floor);
            self.restate();
        }
        // With no `link`, or one that may be stuck, a signal that another program starts on a powered panel is
        // `data.on`.
        let unstarted = facts.is_powered() && !facts.has_data() && facts.power.data_move.is_none();
        let reaches_panel = match pass.setup.has_line(Role::Link) {
            true => facts.power.falls == Falls::Failed && changed > self.data_fell,
            false => facts.screen_works() || changed > self.data_fell,
        };
        if unstarted && facts.signal.runs && reaches_panel {
            self.finish(Made::by_now(Signal::Data.on(), pass.now(), true, pass), pass);
            if facts.power.descending {
                self.machine.abort(Level::On);
                self.restate();
            }
        } else if facts.power.descending {
            self.step(pass);
        }
    }

    /// Begins one edge at most.
    pub fn step(&mut self, pass: &mut Pass) {
        self.stagger.remind(pass.now(), pass.out);
        if !pass.facts.may_drive() {
            return;
        }
        let goal = self.goal(pass);
        if self.is_idle(goal, pass.facts) && self.next_plan.is_none() {
            // A power-down pauses while it waits for the card, and is one sequence all the same.
            self.sequence.take_if(|_| goal == pass.facts.heading());
            return;
        }
        self.machine.ask(goal);
        self.machine.want_i2c(pass.facts.wants_i2c);
        self.stop_awaiting();
        self.stagger.step(goal, self.moving.iter().map(|moving| moving.edge), &mut self.machine, pass.out);
        if let Some(plan) = self.next_plan.take_if(|_| self.machine.rests_at(goal) && self.machine.can_pause()) {
            self.stagger.replan(&plan);
            self.machine.replan(plan);
        }
        loop {
            match self.machine.due(pass.now()) {
                Due::Edge { edge, rule, .. } if self.stagger.allows(edge, &mut self.machine, pass.now(), pass.out) => {
                    self.begin(Moving { edge, rule, last_try: false }, pass);
                }
                Due::Edge { .. } if !pass.out.awaits_quick_end() => continue,
                Due::Missed { edge, rule } => self.missed(edge, &rule, pass),
                _ => {}
            }
            return self.restate();
        }
    }

    /// Nothing falls while a rise is under way, and the panel may take its time. So a descent doesn't wait for an input,
    /// unless a maximum does.
    fn stop_awaiting(&mut self) {
        let is_needless =
            |edge: &Edge| edge.on && self.machine.is_descending() && !self.machine.awaited().contains(&edge.signal);
        let needless: Vec<_> = self.awaited_inputs().into_iter().map(|(edge, _)| edge).filter(is_needless).collect();
        needless.into_iter().for_each(|edge| self.cancel(edge));
    }

    fn cancel(&mut self, edge: Edge) {
        self.moving.retain(|moving| moving.edge != edge);
        self.machine.cancel(edge);
        self.facts.moves += 1;
    }

    /// The highest level on the way to the heading that can be had at this instant.
    fn goal(&mut self, pass: &Pass) -> Level {
        let (facts, heading) = (pass.facts, pass.facts.heading());
        if heading == Level::Off || facts.is_powered() {
            self.wanted_since = None;
        } else {
            self.wanted_since.get_or_insert(pass.now());
            let delayed = facts.next([self.start_time(pass.setup)]).is_some();
            let no_signal = facts.card.ours && facts.signal.sure && !facts.signal.runs;
            if delayed || facts.aim.unread || !(no_signal || pass.may_borrow_signal()) {
                return Level::Off;
            }
        }
        if heading == Level::Off && facts.has_data() && !can_stop_signal(pass) {
            // Stopping short of the signal, rather than waiting inside a power-down, lets a new request turn back.
            let must_wait = self.machine.plan().must_fall_in_one_go() && !facts.is_broken();
            return if must_wait { facts.power.lowest_powered.min(facts.ceiling.max(Level::Lcd)) } else { Level::Lcd };
        }
        if facts.is_broken() { heading.min(Level::Dark) } else { heading }
    }

    fn begin(&mut self, moving: Moving, pass: &mut Pass) {
        let edge = moving.edge;
        self.machine.begin(edge);
        self.moving.push(moving);
        self.facts.moves += 1;
        if let Some(role) = output(edge.signal) {
            pass.out.call(Caller::Power, Call::SetLine(role, edge.on));
        } else if edge.signal == Signal::I2c || self.machine.plan().is_bookkeeping(edge) {
            // The I2C window is only a permission.
            self.finish(Made::by_now(edge, pass.now(), true, pass), pass);
        }
    }

    pub fn line_was_set(&mut self, began: Time, ok: bool, pass: &mut Pass) {
        if let Some(moving) = self.moving.iter().find(|moving| output(moving.edge.signal).is_some()) {
            self.finish(Made::by_now(moving.edge, began, ok, pass), pass);
        }
    }

    pub fn finish(&mut self, Made { edge, began, ended, ok }: Made, pass: &mut Pass) {
        let moving = self.moving.iter().position(|moving| moving.edge == edge).map(|index| self.moving.remove(index));
        let moving = moving.unwrap_or(Moving { edge, rule: String::new(), last_try: false });
        if !ok && !edge.on && !moving.last_try {
            self.facts.falls = self.facts.falls.max(Falls::Stumbled);
            self.begin(Moving { last_try: true, ..moving }, pass);
            return self.restate();
        }
        self.facts.moves += 1;
        let missed_rule = self.machine.finish(edge, began, ended);
        self.stagger.made(edge, self.machine.plan(), pass.now());
        self.facts.adopted &= edge.signal != Signal::Vdd;
        if edge == Signal::Data.off() {
            self.data_fell = pass.now();
        }
        if ok {
            // A rise that was under way when a fault came must not bring on the edges that its maxima await.
            if edge.on && self.ceiling < Level::On && self.machine.is_descending() {
                self.machine.abort(self.ceiling);
            }
            self.tell_edge(&moving, ended, pass);
        } else {
            self.machine.abort(Level::Off);
            self.facts.falls = if edge.on { self.facts.falls } else { Falls::Failed };
            pass.out.record(Topic::Note, "failed", &edge.to_string());
        }
        if let Some(rule) = missed_rule {
            self.missed(edge, &rule, pass);
        }
        self.restate();
    }

    /// A rise was begun, but has not happened and will not.
    pub fn give_up(&mut self, edge: Edge) {
        self.cancel(edge);
        self.machine.abort(Level::Off);
        self.restate();
    }

    fn missed(&self, edge: Edge, rule: &str, pass: &mut Pass) {
        let awaited = self.awaited_inputs().first().map(|(input, _)| format!(": {input} was still awaited"));
        pass.fail(
            Code::Timing,
            format!("{edge} did not come within the maximum of {rule}{}", awaited.unwrap_or_default()),
        );
    }

    fn tell_edge(&mut self, Moving { edge, rule, .. }: &Moving, time: Time, pass: &mut Pass) {
        let is_real = !self.machine.plan().is_bookkeeping(*edge);
        pass.out.record_at(time, Topic::Edge, &edge.to_string(), if is_real { rule } else { "no longer counts" });
        if self.log_edges && is_real {
            self.sequence.take_if(|(on, _)| *on != edge.on && edge.signal != Signal::I2c);
            let (_, first) = *self.sequence.get_or_insert((edge.on, time));
            let milliseconds = time.saturating_sub(first).as_secs_f64() * 1000.0;
            pass.out.say(Kind::EDGE, &format!("{milliseconds:7.1} ms  {edge:11} {rule}"));
        }
    }

    fn restate(&mut self) {
        let machine = &self.machine;
        let moving = |signal| self.moving.iter().find(|moving| moving.edge.signal == signal);
        let as_fact = |moving: &Moving| Move { on: moving.edge.on, last_try: moving.last_try };
        let descending = machine.is_descending();
        self.facts = PowerFacts {
            vdd_since: machine.up_since(Signal::Vdd),
            data_since: machine.up_since(Signal::Data),
            i2c_since: machine.up_since(Signal::I2c),
            pdim_up: machine.is_up(Signal::Pdim),
            data_move: moving(Signal::Data).map(as_fact),
            pdim_move: moving(Signal::Pdim).map(as_fact),
            lit: machine.plan().signals(Level::On).iter().all(|signal| machine.is_up(*signal)),
            descending,
            dropping_data: descending && machine.is_dropping(Signal::Data),
            can_pause: machine.can_pause(),
            rests: [Level::Off, Level::Lcd, Level::Dark, Level::On].map(|level| machine.rests_at(level)),
            lowest_powered: machine.plan().lowest_powered(),
            awaits_data: !machine.can_pause() && machine.awaited().contains(&Signal::Data),
            data_allowed_from: machine.is_up(Signal::Data).then(|| machine.allows_from(Signal::Data.on())).flatten(),
            may_lack_data: machine.plan().may_lack_data(),
            discharged: machine.discharged(),
            ..self.facts
        };
    }
}

fn output(signal: Signal) -> Option<Role> {
    Role::of(signal).filter(|role| !role.is_input())
}

fn can_stop_signal(pass: &Pass) -> bool {
    let facts = pass.facts;
    let overdue = !facts.signal.runs && !facts.power.may_lack_data;
    facts.card.ours || pass.setup.has_line(Role::Link) || overdue || !facts.screen_works()
}
