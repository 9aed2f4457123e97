//! `panelctl check`: every fault of a profile or a configuration, without a daemon or a board.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Failure, Globals, Outcome};
use crate::config::{Config, Subject};
use crate::format::{Problem, Problems, plain};
use crate::profile::Profile;
use crate::sequence::{self, Plan};

#[derive(clap::Args)]
pub struct Args {
    /// A configuration or a profile
    #[arg(default_value = super::CONFIG)]
    file: PathBuf,
    /// Print a format's JSON Schema, for an editor, instead of checking a file
    #[arg(long, value_name = "FORMAT", conflicts_with = "file")]
    schema: Option<Format>,
}

#[derive(Clone, clap::ValueEnum)]
enum Format {
    Configuration,
    Profile,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    let schema = match args.schema {
        None => return check(globals, &args.file),
        Some(Format::Configuration) => Config::schema(),
        Some(Format::Profile) => Profile::schema(),
    };
    Ok(writeln!(io::stdout(), "{schema:#}")?)
}

/// What the daemon's own planner has to say.
pub fn planner(subject: &Subject) -> Vec<Problem> {
    match subject {
        Subject::Config(config) => sequence::check(config),
        Subject::Profile(profile) => sequence::findings(Plan::of_profile(profile)),
    }
}

/// Sensors are named in the file, and only the board can say whether they are there.
fn unchecked(subject: &Subject) -> Option<String> {
    let Subject::Config(config) = subject else { return None };
    let has_sensor = config.panels.iter().any(|panel| panel.care.heat.is_some() || panel.care.light.is_some());
    has_sensor.then(|| "check can't see sensors; run `panelctl doctor` with this file on the player, which can".into())
}

fn check(globals: &Globals, path: &Path) -> Outcome {
    let verdict = Subject::load(path, |subject| match subject {
        Subject::Config(config) => [planner(subject), config.outdated(jiff::Timestamp::now())].concat(),
        Subject::Profile(_) => planner(subject),
    });
    let (subject, problems) = match verdict {
        Ok((subject, warnings)) => (Some(subject), Problems(warnings.0)),
        Err(problems) => (None, problems),
    };
    let file = path.to_string_lossy();
    let panels = subject.as_ref().map(panels).unwrap_or_default();
    let kind = subject.as_ref().map(|subject| match subject {
        Subject::Profile(_) => "profile",
        Subject::Config(_) => "configuration",
    });

    let mut out = io::stdout().lock();
    if globals.json {
        let report = json!({
            "file": file,
            "ok": kind.is_some(),
            "kind": kind,
            "panels": panels,
            "notes": subject.iter().filter_map(unchecked).collect::<Vec<_>>(),
            "problems": problems.shown().iter().map(describe).collect::<Vec<_>>(),
        });
        let written = writeln!(out, "{report:#}");
        return if kind.is_some() { Ok(written?) } else { Err(Failure::Status(1)) };
    }
    let Some(kind) = kind else { return Err(problems.into()) };
    if !problems.0.is_empty() {
        writeln!(io::stderr(), "{problems}\n")?;
    }
    writeln!(out, "ok: {} is a valid {kind}", plain(&file))?;
    for Summary { name, model, mode } in panels {
        writeln!(out, "  {}{model}, {mode}", name.map(|name| format!("{name}: ")).unwrap_or_default())?;
    }
    subject.iter().filter_map(unchecked).try_for_each(|note| Ok(writeln!(out, "note: {note}")?))
}

#[derive(serde::Serialize)]
struct Summary<'a> {
    /// A profile's panel has none.
    name: Option<&'a str>,
    model: &'a str,
    mode: String,
}

fn panels(subject: &Subject) -> Vec<Summary<'_>> {
    match subject {
        Subject::Profile(profile) => (profile.timing.mode(None).iter())
            .map(|mode| Summary { name: None, model: &profile.model, mode: mode.to_string() })
            .collect(),
        Subject::Config(config) => (config.panels.iter())
            .map(|panel| Summary { name: Some(&panel.name), model: &panel.profile.model, mode: panel.mode.to_string() })
            .collect(),
    }
}

/// A fault as JSON.
pub(super) fn describe(problem: &Problem) -> serde_json::Value {
    let position = problem.place.position();
    json!({
        "severity": if problem.warning { "warning" } else { "error" },
        "message": problem.message,
        "hint": problem.hint,
        "file": position.map(|(file, ..)| file),
        "line": position.map(|(_, line, _)| line),
        "column": position.map(|(.., column)| column),
    })
}
