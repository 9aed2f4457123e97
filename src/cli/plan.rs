//! `panelctl plan`.

use std::path::PathBuf;

use super::check::planner;
use super::export::{load, print, target};
use super::{Failure, Globals, Outcome};
use crate::export::Sheet;
use crate::format::Problems;
use crate::sequence::Plan;

#[derive(clap::Args)]
pub struct Args {
    /// A built-in model, a profile, or a configuration, whose wiring and ramps then count
    #[arg(value_name = "MODEL|FILE")]
    subject: PathBuf,
    /// Draw the sequences as an SVG picture, to standard output
    #[arg(long)]
    svg: bool,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    if args.svg && globals.json {
        return Err(Failure::Usage("choose one of --svg and --json".into()));
    }
    let subject = load(&args.subject, planner)?;
    let target = target(globals, &subject)?;
    let (plan, _) = target.panel.map_or_else(|| Plan::of_profile(target.profile), Plan::of_panel).map_err(Problems)?;
    let sheet = Sheet::new(target, &plan);
    print(match (args.svg, globals.json) {
        (true, _) => sheet.svg(),
        (_, true) => format!("{:#}\n", sheet.json()),
        _ => sheet.to_string(),
    })
}
