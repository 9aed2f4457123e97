//! `panelctl doctor`: what the board has, and whether a configuration fits it. It moves no line.

mod draft;
mod listing;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::check::describe;
use super::{Failure, Globals, Outcome};
use crate::board::linux::{examine, survey::survey};
use crate::config::Config;
use crate::format::{Problems, plain, quoted, suggest};
use crate::profile::Profile;
use crate::sequence;

#[derive(clap::Args)]
pub struct Args {
    /// A configuration to check against the board
    #[arg(conflicts_with_all = ["draft", "model"])]
    file: Option<PathBuf>,
    /// Print only the draft configuration
    #[arg(long)]
    draft: bool,
    /// The profile to name in the draft
    #[arg(long, value_name = "MODEL|FILE")]
    model: Option<PathBuf>,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    if let Some(file) = &args.file {
        return check(globals, file);
    }
    let profile = args.model.map(|model| profile_key(&model)).transpose()?;
    let survey = survey();
    let draft = draft::draft(&survey, globals.panel.as_deref().unwrap_or("main"), profile.as_ref());
    let mut out = io::stdout().lock();
    Ok(match (globals.json, args.draft) {
        (true, true) => writeln!(out, "{:#}", json!({ "draft": draft })),
        (true, false) => writeln!(out, "{:#}", json!({ "devices": survey, "draft": draft })),
        (false, true) => write!(out, "{draft}"),
        (false, false) => write!(out, "{}\n{draft}", listing::listing(&survey)),
    }?)
}

/// A file is named by its whole path, since the draft may be saved anywhere.
fn profile_key(model: &Path) -> Result<(String, Profile), Failure> {
    let profile = Profile::load(model)?;
    Ok((
        if model.is_file() { model.canonicalize()?.to_string_lossy().into_owned() } else { profile.model.clone() },
        profile,
    ))
}

fn check(globals: &Globals, file: &Path) -> Outcome {
    let problems = match Config::load(file, sequence::check) {
        Ok(config) => findings(&config, globals.panel.as_deref())?,
        Err(problems) => problems,
    };
    let mut out = io::stdout().lock();
    if globals.json {
        let described: Vec<_> = problems.shown().iter().map(describe).collect();
        let report = json!({ "file": file.to_string_lossy(), "ok": problems.errors() == 0, "problems": described });
        // A reader that has left must not turn a refusal into a success.
        writeln!(out, "{report:#}").or_else(|error| if problems.errors() > 0 { Ok(()) } else { Err(error) })?;
    } else if problems.errors() > 0 {
        return Err(problems.into());
    } else {
        if !problems.0.is_empty() {
            writeln!(io::stderr(), "{problems}\n")?;
        }
        writeln!(out, "ok: {} fits this board", plain(&file.to_string_lossy()))?;
    }
    if problems.errors() > 0 { Err(Failure::Status(1)) } else { Ok(()) }
}

fn findings(config: &Config, only: Option<&str>) -> Result<Problems, Failure> {
    let panels: Vec<_> = config.panels.iter().filter(|panel| only.is_none_or(|name| name == panel.name)).collect();
    if let (Some(name), []) = (only, &panels[..]) {
        let names: Vec<_> = config.panels.iter().map(|panel| &panel.name).collect();
        return Err(Failure::Failed(format!("no panel is named {}; {}", quoted(name), suggest(name, &names))));
    }
    Ok(Problems([config.warnings.0.clone(), config.outdated(jiff::Timestamp::now()), examine(&panels).0].concat()))
}
