//! The edges of a profile's own inputs, which the panel makes: each is awaited, for a time.
//!
//! An interrupt only says when to read the line again. A rise that doesn't come is a fault. A fall that doesn't come
//! is noted, since the power-down has to go on.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Ending;
use super::power::Made;
use crate::config::Role;
use crate::control::call::{Call, Outcome};
use crate::control::code::Code;
use crate::control::facts::Facts;
use crate::control::history::Topic;
use crate::control::outbox::Caller;
use crate::control::pass::Pass;
use crate::format::show_duration;
use crate::profile::Edge;
use crate::sequence::Time;

#[derive(Default)]
pub struct Awaiting {
    waits: BTreeMap<Edge, Wait>,
    reading: Option<Edge>,
}

struct Wait {
    since: Time,
    limit: Duration,
    /// The line last changed at this time, or before the wait.
    changed: Time,
    seen: Seen,
}

#[derive(Clone, Copy)]
enum Seen {
    Nothing,
    NotYet(Time),
    Come,
    Unreadable,
}

pub enum End {
    Made(Made),
    /// The rise has not come, and a fault stands.
    GivenUp(Edge),
}

impl Awaiting {
    pub fn input_changed(&mut self, role: Role, at: Time) {
        for (_, wait) in self.waits.iter_mut().filter(|(edge, _)| Role::of(edge.signal) == Some(role)) {
            (wait.seen, wait.changed) = (Seen::Nothing, at.max(wait.since));
        }
    }

    pub fn was_read(&mut self, ending: &Ending, now: Time) {
        let Some((edge, wait)) = self.reading.take().and_then(|edge| Some((edge, self.waits.get_mut(&edge)?))) else {
            return;
        };
        wait.seen = match ending {
            Ok(Outcome::Level(high)) if *high == edge.on => Seen::Come,
            Ok(_) => Seen::NotYet(now),
            Err(_) => Seen::Unreadable,
        };
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next(self.waits.values().map(|wait| Some(wait.since + wait.limit)))
    }

    /// What the panel waits for, in the words of `Next`.
    pub fn next(&self) -> Option<String> {
        let (edge, _) = self.waits.first_key_value()?;
        Some(format!("goes on when {} is {}", edge.signal, if edge.on { "high" } else { "low" }))
    }

    /// `edges` are those under way, each with how long the datasheet lets it take.
    pub fn step(&mut self, edges: &[(Edge, Duration)], pass: &mut Pass) -> Option<End> {
        let now = pass.now();
        self.waits.retain(|edge, _| edges.iter().any(|(moving, _)| moving == edge));
        for &(edge, input_timeout) in edges {
            let limit = input_timeout.max(pass.config().faults.link_timeout);
            let wait = self.waits.entry(edge).or_insert(Wait { since: now, limit, changed: now, seen: Seen::Nothing });
            let (until, made) = (wait.since + wait.limit, Made::by_now(edge, wait.changed, true, pass));
            let end = match wait.seen {
                Seen::Come if !input_timeout.is_zero() && wait.changed > wait.since + input_timeout => {
                    let (waited, allowed) = (show_duration(wait.changed - wait.since), show_duration(input_timeout));
                    pass.out.record(
                        Topic::Note,
                        "overdue",
                        &format!("{edge} took {waited}; the datasheet allows {allowed}"),
                    );
                    End::Made(made)
                }
                Seen::Come => End::Made(made),
                Seen::NotYet(at) if at >= until => overdue(made, wait.limit, pass),
                Seen::Unreadable if edge.on => End::GivenUp(edge),
                Seen::Unreadable => End::Made(made),
                Seen::NotYet(_) if now < until => continue,
                Seen::NotYet(_) | Seen::Nothing => {
                    self.reading = Some(edge);
                    pass.out.call(Caller::Awaiting, Call::ReadLine(Role::of(edge.signal)?));
                    return None;
                }
            };
            self.waits.remove(&edge);
            return Some(end);
        }
        None
    }
}

fn overdue(made: Made, waited: Duration, pass: &mut Pass) -> End {
    let (name, waited) = (made.edge.signal, show_duration(waited));
    if made.edge.on {
        pass.fail(
            Code::Link,
            format!("{name} stayed low for {waited}: the panel has not answered; check its cable and its supply"),
        );
        return End::GivenUp(made.edge);
    }
    pass.out.record(Topic::Note, "overdue", &format!("{name} stayed high for {waited}"));
    End::Made(Made { began: pass.now(), ..made })
}
