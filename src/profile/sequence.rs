//! Reads a `sequence` table, a profile's or a site's, into rules and ramps.
//!
//! Each rule is checked by itself here; whether they can all hold together is the planner's question.

use std::time::Duration;

use schemars::{Schema, SchemaGenerator, json_schema};

use super::{Edge, Kind, Profile, Ramp, Rule, Signal, frames};
use crate::format::{
    Hertz, Key, Named, Place, Problem, Problems, Read, Value, mistyped, quantity, quoted, show_duration, table,
};

/// Our choice: datasheets have about twenty.
const MAX_RULES: usize = 256;
const MAX_SYMBOL: usize = 32;
/// Our choice: no datasheet waits even a minute, so more than an hour is a slip of the unit.
const MAX_GAP: Duration = Duration::from_secs(3600);

pub type SequenceKeys = Named<RuleKeys, MAX_RULES>;

table! {
    pub struct RuleKeys {
        /// The earlier edge. The gap counts from when it has finished.
        optional from: EdgeName,
        /// The later edge.
        optional to: EdgeName,
        /// In place of from and to: the rail whose own rise this rule bounds.
        optional ramp: String,
        /// The shortest gap, such as "40ms" or "12 frames". The default is 0.
        optional min: Wait,
        /// The longest gap. To an input, it is the longest that the panel takes to answer.
        optional max: Wait,
        /// The edges or the values are a reading of the datasheet, not its words.
        optional inferred: bool,
    }
}

/// Such as `vdd.on`. Which signals there are is known only once the whole profile is read.
pub struct EdgeName(String);

impl Read for EdgeName {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        String::read(value, problems).map(Self)
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        let examples: Vec<_> =
            Signal::BUILT_IN.iter().flat_map(|it| [it.on(), it.off()]).map(|it| it.to_string()).collect();
        json_schema!({ "type": "string", "pattern": "^[A-Za-z][A-Za-z0-9_]*\\.(on|off)$", "examples": examples })
    }
}

#[derive(Clone, Copy)]
pub enum Wait {
    Time(Duration),
    Frames(f64),
}

impl Read for Wait {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        if !value.text().is_some_and(|text| text.to_lowercase().contains("fr")) {
            return Duration::read(value, problems).map(Self::Time);
        }
        let count = |text: &str| quantity(text, &[("frames", 1.0), ("frame", 1.0)], "frames");
        value.figure(problems, "\"12 frames\"", count, |_, _| true).map(Self::Frames)
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = Duration::schema(generator);
        schema.insert("examples".to_owned(), ["40ms", "2s", "12 frames"].into());
        schema
    }
}

impl Profile {
    /// Adds a table's rules to those that there are, with frames counted at this rate. One with a known symbol replaces
    /// its namesake, but only to tighten it.
    pub fn add_rules(&mut self, table: &Key<SequenceKeys>, rate: Hertz, problems: &mut Problems) {
        self.rules.iter_mut().for_each(|rule| rule.count_frames_at(rate));
        for (symbol, entry) in table.get().iter().flat_map(|table| &table.0) {
            let Some(keys) = entry.get() else { continue };
            let faulty =
                [keys.from.faulty(), keys.to.faulty(), keys.ramp.faulty(), keys.min.faulty(), keys.max.faulty()];
            if faulty.contains(&true) {
                continue;
            }
            if let Err(problem) = add(self, symbol, keys, rate, &entry.place) {
                problems.push(Problem { message: format!("rule {}: {}", quoted(symbol), problem.message), ..problem });
            }
        }
    }
}

fn edge(profile: &Profile, key: &Key<EdgeName>) -> Result<Option<Edge>, Problem> {
    let Some(EdgeName(text)) = key.get() else { return Ok(None) };
    let edges: Vec<_> = profile.all_signals().into_iter().flat_map(|signal| [signal.on(), signal.off()]).collect();
    if let Some(edge) = edges.iter().find(|edge| edge.to_string().eq_ignore_ascii_case(text)) {
        return Ok(Some(*edge));
    }
    let name = text.split_once('.').map_or(text.as_str(), |(name, _)| name);
    let hint = match (mistyped(text, edges.iter().map(Edge::to_string)), profile.signal_named(name)) {
        (Some(meant), _) => format!("did you mean \"{meant}\"?"),
        (None, Ok(signal)) => format!("write \"{}\" or \"{}\"", signal.on(), signal.off()),
        (None, Err(hint)) => hint,
    };
    Err(Problem::new(format!("unknown edge {}", quoted(text)), &key.place).hint(hint))
}

fn rail(profile: &Profile, key: &Key<String>) -> Result<Option<Signal>, Problem> {
    let Some(name) = key.get() else { return Ok(None) };
    let hint = match profile.signal_named(name) {
        Ok(signal) if signal.is_rail() => return Ok(Some(signal)),
        Ok(_) => "only vdd, vddb and a signal of the kind \"rail\" have a ramp".to_owned(),
        Err(hint) => hint,
    };
    Err(Problem::new(format!("no rail is named {}", quoted(name)), &key.place).hint(hint))
}

/// What a rule bounds.
#[derive(Clone, Copy, PartialEq)]
enum Span {
    Gap(Edge, Edge),
    Ramp(Signal),
}

fn add(profile: &mut Profile, name: &str, keys: &RuleKeys, rate: Hertz, at: &Place) -> Result<(), Problem> {
    if name.trim().is_empty() || name.chars().count() > MAX_SYMBOL || name != crate::format::plain(name) {
        let message = format!("a symbol is 1 to {MAX_SYMBOL} printable characters");
        return Err(Problem::new(message, at).hint("use the datasheet's, such as t3"));
    }
    let named = (edge(profile, &keys.from)?, edge(profile, &keys.to)?, rail(profile, &keys.ramp)?);
    let Profile { rules, ramps, .. } = profile;
    let rule = rules.iter().position(|rule| rule.symbol == name);
    let ramp = ramps.iter().position(|ramp| ramp.symbol == name);
    let known = (rule.map(|n| &rules[n]).map(|r| (Span::Gap(r.from, r.to), r.min, r.max, r.inferred)))
        .or(ramp.map(|n| &ramps[n]).map(|r| (Span::Ramp(r.rail), r.min, r.max, r.inferred)));

    let span = span(named, known.map(|known| known.0), at)?;
    let (_, old_min, old_max, inferred) = known.unwrap_or((span, Duration::ZERO, None, false));
    let (min, max) =
        bounds(keys, rate, old_min, old_max, matches!(span, Span::Gap(_, to) if to.signal.is_input()), at)?;
    let counts =
        [&keys.min, &keys.max].map(|key| if let Some(Wait::Frames(count)) = key.value { Some(count) } else { None });
    let (symbol, inferred, place) = (name.to_owned(), keys.inferred.or(inferred), at.clone());
    match span {
        Span::Gap(from, to) => {
            keepable(from, to, keys, at)?;
            let frames = [0, 1].map(|bound| counts[bound].or(rule.and_then(|known| rules[known].frames[bound])));
            put(rules, rule, Rule { symbol, from, to, min, max, frames, inferred, place });
        }
        Span::Ramp(_) if counts != [None; 2] => {
            return Err(Problem::new("a ramp is not counted in frames", at).hint("give its time, such as \"10ms\""));
        }
        Span::Ramp(rail) => {
            if let Some(other) = ramps.iter().find(|other| other.rail == rail && other.symbol != name) {
                let message = format!("{} is the ramp of {rail} already", other.symbol);
                return Err(Problem::new(message, at).hint("a rail has one ramp; use one symbol for it"));
            }
            put(ramps, ramp, Ramp { symbol, rail, min, max, inferred, place });
        }
    }
    Ok(())
}

fn put<T>(list: &mut Vec<T>, namesake: Option<usize>, new: T) {
    match namesake {
        Some(index) => list[index] = new,
        None => list.push(new),
    }
}

fn span(
    (from, to, rail): (Option<Edge>, Option<Edge>, Option<Signal>),
    known: Option<Span>,
    at: &Place,
) -> Result<Span, Problem> {
    let span = match (from, to, rail, known) {
        (Some(from), Some(to), None, _) => Span::Gap(from, to),
        (None, None, Some(rail), _) => Span::Ramp(rail),
        (None, None, None, Some(known)) => known,
        (.., Some(_), _) => return Err(Problem::new("it has both a ramp and an edge", at).hint("make it two rules")),
        _ => {
            let hint = "give from and to, such as \"vdd.on\" and \"data.on\", or ramp = \"vdd\"";
            return Err(Problem::new("it lacks an edge", at).hint(hint));
        }
    };
    let spans = match known {
        Some(Span::Gap(from, to)) if known != Some(span) => format!("{from} to {to}"),
        Some(Span::Ramp(rail)) if known != Some(span) => format!("the ramp of {rail}"),
        _ => return Ok(span),
    };
    Err(Problem::new(format!("in the profile this symbol is {spans}"), at).hint("give the new rule another symbol"))
}

/// The max of a rule to an input may have to be waited out, so there the longer one is the tighter.
fn bounds(
    keys: &RuleKeys,
    rate: Hertz,
    old_min: Duration,
    old_max: Option<Duration>,
    to_input: bool,
    at: &Place,
) -> Result<(Duration, Option<Duration>), Problem> {
    let time = |wait| match wait {
        Wait::Time(time) => time,
        Wait::Frames(count) => frames(count, rate),
    };
    let (min, max) = (keys.min.value.map_or(old_min, time), keys.max.value.map(time).or(old_max));
    let looser = |name: &str, key: &Key<Wait>, new: Duration, old: Duration| {
        let message = format!("{name} {} is looser than the profile's {}", show_duration(new), show_duration(old));
        Err(Problem::new(message, &key.place).hint("a site may tighten a datasheet's rule, but never loosen it"))
    };
    match (max, old_max) {
        _ if !keys.min.written && !keys.max.written => {
            Err(Problem::new("it lacks a time", at).hint("give min or max; min = \"0ms\" sets only the order"))
        }
        _ if min.max(max.unwrap_or_default()) > MAX_GAP => {
            let message = format!("it is longer than the limit of {}", show_duration(MAX_GAP));
            Err(Problem::new(message, at).hint("check the unit"))
        }
        _ if min < old_min => looser("min", &keys.min, min, old_min),
        (Some(max), Some(old_max)) if max != old_max && (max > old_max) != to_input => {
            looser("max", &keys.max, max, old_max)
        }
        (Some(max), _) if min > max => {
            let message = format!("min {} is above max {}", show_duration(min), show_duration(max));
            Err(Problem::new(message, at).hint("check the figures and their units against the datasheet"))
        }
        _ => Ok((min, max)),
    }
}

/// Refuses the rules that no daemon could keep, because their timing is a user's.
fn keepable(from: Edge, to: Edge, keys: &RuleKeys, at: &Place) -> Result<(), Problem> {
    let (place, cause, hint) = if from == to {
        (at, format!("it leads from {from} to itself"), "a rule spans two different edges")
    } else if from == Signal::I2c.on() {
        let cause = "it counts from i2c.on, the first I2C access, which may never come";
        (&keys.from.place, cause.to_owned(), "count from \"i2c.off\", the last access")
    } else if to == Signal::I2c.off() {
        let cause = "it waits for i2c.off, the last I2C access, which can't be put off";
        (&keys.to.place, cause.to_owned(), "lead to \"i2c.on\", the first access")
    } else if let Some(line) = ending_low(from, to) {
        let cause = format!("{line} is high while the panel runs, so {} can't be a step of the power-up", line.off());
        (
            at,
            cause,
            "for a pin that must end low, use .on for that step and wire it with active_low; a pulse can't be stated",
        )
    } else if !keys.max.written {
        return Ok(());
    } else if from.signal == Signal::I2c || to.signal == Signal::I2c {
        (&keys.max.place, "a max can't be kept, since I2C is used only on request".to_owned(), "remove max")
    } else if from.on != to.on {
        let state = if from.on { "on" } else { "off" };
        let cause = format!("a max from {from} to {to} would limit how long the panel may stay {state}");
        (&keys.max.place, cause, "remove max")
    } else {
        return Ok(());
    };
    Err(Problem::new(cause, place).hint(hint))
}

/// A line whose fall the rule takes for part of a power-up. From its fall to a rail's rise is an off time.
fn ending_low(from: Edge, to: Edge) -> Option<Signal> {
    let (fall, rise) = if from.on { (to, from) } else { (from, to) };
    let is_off_time = !from.on && to.signal.is_rail();
    let is_fall_of_line = !fall.on && rise.on && fall.signal != rise.signal && fall.signal.kind() == Some(Kind::Line);
    (is_fall_of_line && !is_off_time).then_some(fall.signal)
}
