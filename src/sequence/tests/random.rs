//! Random profiles, wirings, requests and slow devices, played through the sequencer and put before the judge.

use std::cell::Cell;
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::judge::{Datasheet, Rule, Seen};
use crate::profile::{Edge, Signal};
use crate::sequence::{Due, Level, Machine, Plan};

const US: fn(u64) -> Duration = Duration::from_micros;
const CASES: u32 = 1500;

/// The rules that datasheets have, and some that few do. Each says whether it may have a maximum.
const RULES: [(&str, &str, bool); 22] = [
    ("vdd.on", "data.on", true),
    ("data.on", "vblon.on", true),
    ("vblon.off", "data.off", true),
    ("data.off", "vdd.off", true),
    ("vdd.off", "vdd.on", false),
    ("vdd.on", "control.on", true),
    ("control.off", "vdd.off", true),
    ("data.on", "i2c.on", false),
    ("i2c.off", "data.off", false),
    ("vddb.on", "pdim.on", true),
    ("pdim.on", "vblon.on", true),
    ("vblon.off", "pdim.off", true),
    ("pdim.off", "vddb.off", true),
    ("vddb.off", "vddb.on", false),
    ("control.on", "data.on", true),
    ("data.off", "control.off", true),
    ("vdd.on", "vddb.on", true),
    ("vddb.off", "vdd.off", true),
    ("vdd.on", "vblon.on", true),
    ("vblon.off", "vblon.on", false),
    ("data.off", "data.on", false),
    ("data.on", "data.off", false),
];

#[derive(Debug, Clone, Copy)]
enum Request {
    Level(Level),
    I2c(bool),
}

#[derive(Debug, Clone)]
struct Case {
    rules: Vec<Rule>,
    wired: Vec<&'static str>,
    /// VDD's shortest ramp, the board's rise, and the rails' fall.
    ramps: (u64, u64, u64),
    /// Each after a pause.
    requests: Vec<(u64, Request)>,
    /// How long each call to a device takes. After the last of them, none takes any time.
    calls: Vec<u64>,
}

fn span() -> impl Strategy<Value = u64> {
    prop_oneof![Just(0), 0..50_000u64, 0..1_000_000u64]
}

fn case() -> impl Strategy<Value = Case> {
    let rule = |(index, (from, to, limited)): (usize, (&'static str, &'static str, bool))| {
        let figures = (span(), prop::option::weighted(0.15, 20_000..2_000_000u64));
        let rule = figures.prop_map(move |(min, window)| Rule {
            from: from.into(),
            to: to.into(),
            min,
            max: window.filter(|_| limited).map(|window| min + window),
        });
        prop::option::weighted(if index < 14 { 0.8 } else { 0.15 }, rule)
    };
    let rules = RULES.into_iter().enumerate().map(rule).collect::<Vec<_>>();
    let wired = prop::sample::subsequence(vec!["control", "vddb", "pdim", "vblon", "i2c"], 0..=5);
    let level = prop::sample::select(vec![Level::Off, Level::Lcd, Level::Dark, Level::On, Level::On]);
    let request = prop_oneof![3 => level.prop_map(Request::Level), 1 => any::<bool>().prop_map(Request::I2c)];
    let calls = prop_oneof![Just(Vec::new()), vec(prop_oneof![4 => 0..3_000u64, 1 => span()], 0..80)];
    let requests = vec((prop_oneof![span(), 0..4_000_000u64], request), 0..25);
    (rules, wired, (1..1_000u64, 1_000..30_000u64, span()), requests, calls).prop_map(
        |(rules, wired, ramps, requests, calls)| {
            let (rules, wired) = (rules.into_iter().flatten().collect(), [vec!["vdd", "data"], wired].concat());
            Case { rules, wired, ramps, requests, calls }
        },
    )
}

impl Case {
    /// `None` where the planner refuses the rules.
    fn plan(&self) -> Option<Plan> {
        let (shortest, rise, fall) = self.ramps;
        let mut rules = format!("t = {{ ramp = \"vdd\", min = \"{shortest}us\", max = \"{rise}us\" }}\n");
        for (number, Rule { from, to, min, max }) in self.rules.iter().enumerate() {
            let max = max.map(|max| format!(", max = \"{max}us\"")).unwrap_or_default();
            rules += &format!("r{number} = {{ from = \"{from}\", to = \"{to}\", min = \"{min}us\"{max} }}\n");
        }
        let has = |signal| self.wired.contains(&signal);
        let keys = |signals: &[&'static str], value: &dyn Fn(&str) -> String| {
            let keys =
                signals.iter().filter(|signal| has(signal)).map(|signal| format!("{signal} = \"{}\"", value(signal)));
            keys.collect::<Vec<_>>().join(", ")
        };
        let wiring = [
            format!("gpio = {{ {} }}", keys(&["vdd", "control", "vddb", "vblon"], &str::to_uppercase)),
            format!("fall = {{ {} }}", keys(&["vdd", "vddb"], &|_| format!("{fall}us"))),
            if has("pdim") { "pwm = { device = \"pwm\" }" } else { "" }.into(),
            if has("i2c") { "vcom = { bus = \"i2c-0\" }" } else { "" }.into(),
        ];
        Plan::of_panel(&super::config(&rules, &wiring.join("\n")).unwrap().panels[0]).ok().map(|(plan, _)| plan)
    }

    /// The record, the number of misses that the machine told, and the machine at rest after the last request.
    fn play(&self, plan: Plan, last: Level) -> (Vec<Seen>, usize, Machine) {
        let mut machine = Machine::new(plan, BTreeSet::new(), Level::On, US(0));
        let all = self.requests.iter().copied().chain([(0, Request::I2c(false)), (0, Request::Level(last))]);
        let mut requests: VecDeque<_> =
            all.scan(0, |at, (pause, request)| Some((*at += pause, (*at, request)).1)).collect();
        let (mut now, mut misses, mut calls) = (0, 0, self.calls.iter());
        let (mut record, mut under_way) = (Vec::new(), Vec::<(u64, u64, Edge)>::new());
        for _ in 0..10_000 {
            while let Some((_, request)) = requests.pop_front_if(|(at, _)| *at <= now) {
                match request {
                    Request::Level(level) => machine.ask(level),
                    Request::I2c(wanted) => machine.want_i2c(wanted),
                }
            }
            for (ended, began, edge) in under_way.extract_if(.., |(ended, ..)| *ended <= now) {
                misses += machine.finish(edge, US(began), US(ended)).iter().count();
            }
            let timer = match machine.due(US(now)) {
                Due::Edge { edge, .. } => {
                    let ended = now + calls.next().filter(|_| edge.signal != Signal::I2c).unwrap_or(&0);
                    let ramp = match edge.to_string().as_str() {
                        "vdd.on" => self.ramps.1,
                        "vdd.off" | "vddb.off" => self.ramps.2,
                        _ => 0,
                    };
                    machine.begin(edge);
                    under_way.push((ended, now, edge));
                    record.push(Seen { edge: edge.to_string(), began: now, ended, settled: ended + ramp });
                    Some(now)
                }
                Due::Missed { .. } => Some((misses += 1, now).1),
                Due::At(time) => Some(time.as_nanos().div_ceil(1000) as u64),
                Due::Nothing => None,
            };
            let events = under_way.iter().map(|call| call.0).chain(requests.front().map(|request| request.0));
            match events.chain(timer).min() {
                Some(next) => now = next,
                None => return (record, misses, machine),
            }
        }
        panic!("the machine never comes to rest");
    }
}

#[test]
fn no_rule_is_broken_whatever_is_asked_and_whenever() {
    let config = Config { cases: CASES, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let (planned, with_misses) = (Cell::new(0), Cell::new(0));
    let test = |(case, last): (Case, Level)| {
        let Some(plan) = case.plan() else { return Ok(()) };
        let (record, misses, machine) = case.play(plan, last);
        let sheet = Datasheet { rules: case.rules.clone(), wired: case.wired.clone(), shortest_ramp: case.ramps.0 };
        prop_assert_eq!(sheet.broken_minimum(&record), None, "{:?}", record);
        let overruns = sheet.overruns(&record);
        if case.calls.is_empty() {
            prop_assert_eq!((overruns, misses), (Vec::new(), 0), "quick devices miss no maximum: {:?}", record);
        } else {
            prop_assert!(overruns.is_empty() || misses > 0, "{overruns:?} went untold: {record:?}");
        }
        let up = |signal: &&&str| {
            record
                .iter()
                .rfind(|seen| seen.edge.starts_with(&format!("{signal}.")))
                .is_some_and(|seen| seen.edge.ends_with(".on"))
        };
        let expected = if last == Level::On { case.wired.iter().filter(|signal| **signal != "i2c").count() } else { 0 };
        prop_assert_eq!(case.wired.iter().filter(up).count(), expected, "the last request wins");
        prop_assert!(machine.rests_at(last));
        planned.set(planned.get() + 1);
        with_misses.set(with_misses.get() + u32::from(misses > 0));
        Ok(())
    };
    let cases = (case(), prop::sample::select(vec![Level::Off, Level::On]));
    TestRunner::new(config).run(&cases, test).unwrap_or_else(|failure| panic!("{failure}"));
    assert!(planned.get() > CASES * 3 / 4 && with_misses.get() > 5, "{planned:?} planned, {with_misses:?} with misses");
}
