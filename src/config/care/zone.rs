//! Reads a time zone's name. A wrong zone is hard to see, so no hint names one that may keep other hours.

use jiff::tz::{self, TimeZone};
use schemars::{Schema, SchemaGenerator, json_schema};

use crate::format::{Problems, Read, Value, mistyped, quoted};

const BY_CITY: &str = "name the zone by its city, as Region/City; `timedatectl list-timezones` lists them";

impl Read for TimeZone {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let name = String::read(value, problems)?;
        let Some(zone) = TimeZone::get(&name).ok().filter(|zone| !zone.is_unknown()) else {
            return value.refuse(problems, format!("unknown time zone {}", quoted(&name)), hint(&name));
        };
        if let Some(doubt) = doubt(&name.to_ascii_uppercase()) {
            value.doubt(problems, format!("{} {doubt}", quoted(&name)), BY_CITY);
        }
        Some(zone)
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "examples": ["Europe/Berlin", "UTC"] })
    }
}

/// These names look like what people call their local time, but the database has them as fixed offsets.
fn doubt(name: &str) -> Option<String> {
    let name = name.trim_start_matches("ETC/");
    match name.strip_prefix("GMT").map(|offset| offset.parse().unwrap_or(0)) {
        Some(hours @ 1..) => Some(format!("is {hours} h behind UTC, not ahead of it, and has no summer time")),
        Some(hours @ ..0) => Some(format!("is {} h ahead of UTC, not behind it, and has no summer time", -hours)),
        Some(0) => Some("has no summer time".into()),
        None => ["EST", "MST", "GREENWICH"].contains(&name).then(|| "has no summer time".into()),
    }
}

fn hint(name: &str) -> String {
    let all: Vec<String> = tz::db().available().map(|name| name.to_string()).collect();
    let of_places = || {
        all.iter()
            .filter(|zone| zone.contains('/') && !["Etc/", "posix/", "right/"].iter().any(|it| zone.starts_with(it)))
    };
    let name = name.replace(' ', "_");
    let is_city = |zone: &&String| zone.rsplit('/').next().is_some_and(|city| city.eq_ignore_ascii_case(&name));
    match (&of_places().filter(is_city).collect::<Vec<_>>()[..], mistyped(&name, of_places())) {
        (&[meant], _) | (_, Some(meant)) => format!("did you mean {}?", quoted(meant)),
        _ if all.is_empty() => "this machine has no time zones; install the package tzdata".into(),
        _ => BY_CITY.into(),
    }
}
