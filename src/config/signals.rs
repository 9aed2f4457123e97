//! Wires the signals that a panel's profile names, and reads the board's own ramps.

use std::collections::BTreeMap;
use std::time::Duration;

use schemars::{Schema, SchemaGenerator, json_schema};

use super::times::at_most;
use crate::format::{Key, Others, Place, Problem, Problems, Read, Value, show_duration, table};
use crate::profile::{Kind, Own, Profile, Signal};

const LONGEST_RAMP: Duration = Duration::from_secs(60);

/// A line or a bus, or `false` for a signal that the board makes by itself.
pub struct Wire<T>(Option<T>);

impl<T: Read> Read for Wire<T> {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        if value.as_a() == Some(false) { Some(Self(None)) } else { T::read(value, problems).map(Some).map(Self) }
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [T::schema(generator), { "const": false }] })
    }
}

/// The keys of the table `gpio` or `i2c`, which stands at `place`. A signal that it leaves out is pointed out: a rail
/// that was forgotten would never come up.
pub fn wires<T>(
    table: &str,
    keys: Others<Wire<T>>,
    place: &Place,
    profile: &Profile,
    problems: &mut Problems,
) -> BTreeMap<Own, T> {
    let is_i2c = table == "i2c";
    let signals = profile.signals.iter().filter(|own| (own.kind == Kind::I2c) == is_i2c);
    let names: Vec<_> = signals.map(|own| (own.name(), *own)).collect();
    let otherwise = match is_i2c {
        true => "i2c takes the profile's [signals] of the kind \"i2c\", and gpio the others",
        false => {
            "gpio takes the profile's [signals] of the kinds \"rail\", \"line\" and \"input\", and i2c those that write"
        }
    };
    let written = keys.named(&names, otherwise, problems);
    for (name, own) in names.into_iter().filter(|(_, own)| written.iter().all(|(wired, _)| wired != own)) {
        let is_bounded = || profile.rules.iter().any(|rule| rule.to == Signal::Own(own).on() && rule.max.is_some());
        let effect = match own.kind {
            Kind::Input if is_bounded() => continue,
            Kind::Input => "no rule says how long it may take, so nothing waits for it",
            Kind::I2c => "its writes are not made",
            Kind::Rail | Kind::Line => "paneld doesn't switch it",
        };
        let hint = format!("add {table}.{name}; or {table}.{name} = false, if the board sees to it");
        problems.warn(place, format!("the profile's signal {name} is not wired: {effect}"), hint);
    }
    written.into_iter().filter_map(|(own, key)| Some((own, key.value?.0?))).collect()
}

table! {
    pub struct RailKeys {
        /// The LCD's supply.
        optional vdd: Duration,
        /// The backlight's supply.
        optional vddb: Duration,
        ..own: Others<Duration>
    }
}

/// The board's time for each rail, from the table `rise` or `fall`.
pub fn rails(
    name: &str,
    table: Key<RailKeys>,
    profile: Option<&Profile>,
    is_wired: impl Fn(Signal) -> bool,
    problems: &mut Problems,
) -> BTreeMap<Signal, Duration> {
    let keys = table.value.unwrap_or_default();
    let mut rails = vec![(Signal::Vdd, keys.vdd), (Signal::Vddb, keys.vddb)];
    if let Some(profile) = profile {
        let own = profile.signals.iter().filter(|own| own.kind == Kind::Rail);
        let names: Vec<_> = own.map(|own| (own.name(), Signal::Own(*own))).collect();
        rails.extend(keys.own.named(
            &names,
            "the profile must name it under [signals], with the kind \"rail\"",
            problems,
        ));
    }
    let mut times = BTreeMap::new();
    for (rail, key) in rails {
        let place = key.place.clone();
        let Some(time) = at_most(LONGEST_RAMP, key, &format!("{name}.{rail}"), problems) else { continue };
        times.insert(rail, time);
        if rail != Signal::Vdd && !is_wired(rail) {
            problems.warn(
                &place,
                format!("{name}.{rail} is ignored, since {rail} is not wired"),
                format!("add gpio.{rail}, or remove this"),
            );
        }
        problems
            .0
            .extend(profile.filter(|_| name == "rise").and_then(|profile| against_ramp(rail, time, profile, &place)));
    }
    times
}

fn against_ramp(rail: Signal, rise: Duration, profile: &Profile, place: &Place) -> Option<Problem> {
    let ramp = profile.ramps.iter().find(|ramp| ramp.rail == rail)?;
    let against = |side: &str, bound| {
        let (rise, bound) = (show_duration(rise), show_duration(bound));
        Problem::new(format!("rise.{rail} is {rise}, but {} wants a ramp of {side} {bound}", ramp.symbol), place)
    };
    if rise < ramp.min {
        return Some(against("at least", ramp.min).hint("slow the switch down: software can't mend a ramp"));
    }
    let max = ramp.max.filter(|&max| rise > max)?;
    Some(against("at most", max).hint("this is safe only if the rest is the switch's delay").warning())
}
