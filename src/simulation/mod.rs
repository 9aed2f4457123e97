//! Years of a sign's life in virtual time, from one seed: the real controller on a modelled board, before a judge.
//!
//! `tests/simulate` runs it optimised, and tests/README.md says what it covers.

mod agenda;
mod board;
mod cards;
mod daemon;
mod judge;
mod script;
mod seen;
mod site;
mod watchers;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use crate::control::{Event, Request};
use agenda::Agenda;
use board::{Board, Happening};
use daemon::Daemon;
use script::Script;
use site::{DAY, SECOND, Site};

/// Far more than any one instant has to do.
const MOST_AT_ONCE: u32 = 10_000;
/// How many failures end a run early.
const MOST_FAILURES: usize = 20;

#[derive(Default)]
struct Tally {
    lives: u64,
    days: f64,
    events: u64,
    faults: u64,
    failures: Vec<(u64, String)>,
}

/// Lives one life. A broken promise comes with the trace that led to it, if that is kept.
fn live(seed: u64, traced: bool) -> Result<Tally, String> {
    let mut rng = fastrand::Rng::with_seed(seed % script::FEWER_KINDS);
    let (site, file) = Site::draw(&mut rng, script::breadth(seed));
    let mut agenda = Agenda::new(&site, rng, traced);
    let (mut board, mut daemon) = (Board::new(&site, &mut agenda), Daemon::new(&site, file));
    let mut script = Script::new(&site, seed, &mut agenda);
    daemon.lose_mains(5 * SECOND, &mut board, &mut agenda);
    let ending = catch_unwind(AssertUnwindSafe(|| play(&mut script, &mut daemon, &mut board, &mut agenda)));
    let cause = |panic: Box<dyn std::any::Any + Send>| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast::<&str>().map_or("a panic".into(), |message| message.to_string()),
    };
    match ending.map_err(cause).and(agenda.verdict.clone()) {
        Ok(()) => {
            let days = agenda.now as f64 / DAY as f64;
            Ok(Tally { lives: 1, days, events: daemon.events, faults: script.faults, failures: Vec::new() })
        }
        Err(broken) if traced => Err(format!("{broken}\n{}\n{}{broken}", site.describe(), agenda.trace())),
        Err(broken) => Err(broken),
    }
}

fn play(script: &mut Script, daemon: &mut Daemon, board: &mut Board, agenda: &mut Agenda<Happening>) {
    let mut at_once = 0;
    while !script.is_over() && agenda.verdict.is_ok() {
        let next = agenda.next_time().expect("the script has always a next step");
        let timer = daemon.next_timer().filter(|(time, _)| *time < next);
        let time = timer.map_or(next, |(time, _)| time);
        at_once = if time > agenda.now { 0 } else { at_once + 1 };
        assert!(at_once < MOST_AT_ONCE, "time stands still");
        agenda.advance(time);
        match timer.map(|(_, panel)| Happening::Deliver(panel, Event::Time, None)).or_else(|| agenda.take_next()) {
            Some(Happening::Deliver(panel, event, sending)) => daemon.deliver(panel, event, sending, board, agenda),
            Some(Happening::Land(landing)) => daemon.land(landing, board, agenda),
            Some(Happening::Daemon(happening)) => daemon.happen(happening, board, agenda),
            Some(Happening::Script(happening)) => script.happen(happening, daemon, board, agenda),
            Some(Happening::Cards(happening)) => {
                board.cards.happen(happening, agenda);
                board.tell_inputs(agenda);
            }
            Some(Happening::Watch(panel)) => {
                if let Some((look, ask)) = board.watchers.look(panel, agenda) {
                    daemon.ask(panel, Request::Content(look), ask, board, agenda);
                }
            }
            None => {}
        }
    }
}

/// Lives these lives on every processor, and fails with the trace of the first that breaks a promise.
fn run(seeds: Range<u64>) {
    let (started, next, total) = (Instant::now(), AtomicU64::new(seeds.start), Mutex::new(Tally::default()));
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let work = || {
        for seed in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|seed| *seed < seeds.end)
        {
            let life =
                live(seed, false).unwrap_or_else(|broken| Tally { failures: vec![(seed, broken)], ..Tally::default() });
            let total = &mut *total.lock().unwrap();
            (total.lives, total.days) = (total.lives + life.lives, total.days + life.days);
            (total.events, total.faults) = (total.events + life.events, total.faults + life.faults);
            total.failures.extend(life.failures);
            if total.failures.len() >= MOST_FAILURES {
                return;
            }
        }
    };
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    let (Tally { lives, days, events, faults, mut failures }, seconds) =
        (total.into_inner().unwrap(), started.elapsed().as_secs_f64());
    let (years, pace) = (days / 365.25, events as f64 / seconds);
    println!(
        "{lives} lives, {years:.1} years, {faults} injected faults, {events} events; {pace:.0} events a second on {threads} threads"
    );
    failures.sort();
    failures.iter().for_each(|(seed, broken)| println!("seed {seed}: {broken:.200}"));
    if let Some((seed, _)) = failures.first() {
        panic!("seed {seed}: {}\nTo play it again: tests/simulate {seed}", live(*seed, true).err().unwrap_or_default());
    }
}

/// Each of these once broke a promise.
#[test]
#[ignore = "tests/simulate runs it, optimised"]
fn the_kept_seeds_keep_every_promise() {
    let seeds = include_str!("seeds").lines().filter(|line| !line.starts_with('#'));
    for seed in seeds.map(|line| line.split(' ').next().unwrap().parse().unwrap()) {
        if live(seed, false).is_err() {
            run(seed..seed + 1);
        }
    }
}

#[test]
#[ignore = "tests/simulate runs it, optimised"]
fn the_seeds_that_are_asked_for_keep_every_promise() {
    let seeds = std::env::var("SEEDS").expect("SEEDS is a seed, or a range such as 0..100");
    let (first, end) = seeds.split_once("..").map_or((&*seeds, None), |(first, end)| (first, Some(end)));
    let first = first.parse().unwrap();
    run(first..end.map_or(first + 1, |end| if end.is_empty() { u64::MAX } else { end.parse().unwrap() }));
}
