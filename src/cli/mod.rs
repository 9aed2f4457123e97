//! The two programs' command lines.

mod check;
mod client;
mod content;
mod control;
mod daemon;
mod demo;
mod doctor;
mod export;
mod help;
mod history;
mod manual;
mod metrics;
mod mqtt;
mod pattern;
mod plan;
mod profiles;
mod resume;
mod run;
mod screenshot;
mod sleep;
mod status;
mod vcom;
mod verify;
mod wash;
mod watch;
mod wear;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::bus::Bus;
use crate::format::Problems;

const CONFIG: &str = "/etc/paneld/paneld.toml";

/// Controls and inspects the LCD panels that paneld drives.
#[derive(Parser)]
#[command(name = "panelctl", version)]
struct Panelctl {
    #[command(flatten)]
    globals: Globals,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Args)]
struct Globals {
    /// The bus that the daemon is on
    #[arg(long, global = true, default_value = "system", value_name = "system|session|ADDRESS")]
    bus: Bus,
    /// The panel to act on, where the daemon or the configuration has several
    #[arg(long, global = true, value_name = "NAME")]
    panel: Option<String>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Show each panel's state, and why
    Status(status::Args),
    #[command(flatten)]
    Control(control::Args),
    /// Hand a panel back to its schedule and its light sensor
    Resume(resume::Args),
    /// Keep the panels off until this program ends, as before a suspend
    Sleep(sleep::Args),
    /// Print changes and faults as they happen
    Watch(watch::Args),
    /// Run a player whenever the screen is free
    Run(run::Args),
    /// Watch what the player shows, and tell the daemon
    Content(content::Args),
    /// Save what is being sent to a panel as a PNG
    Screenshot(screenshot::Args),
    /// Show a test pattern
    Pattern(pattern::Args),
    /// Read, tune or store VCOM
    Vcom(vcom::Args),
    /// Show a moving picture against image sticking
    Wash(wash::Args),
    /// Show or reset the hour counters
    Wear(wear::Args),
    /// Show the last edges, requests and faults
    History(history::Args),
    /// Print metrics in Prometheus' text format
    Metrics(metrics::Args),
    /// Bridge the panels to an MQTT broker, for Home Assistant
    Mqtt(mqtt::Args),
    /// List the built-in profiles
    Profiles(profiles::Args),
    /// Check a profile or a configuration
    Check(check::Args),
    /// Show a panel's mode and power sequences
    Plan(plan::Args),
    /// Judge a logic analyser's or an oscilloscope's capture against a profile
    Verify(verify::Args),
    /// List the board's devices, or check a configuration against them
    Doctor(doctor::Args),
    /// Describe a panel to other software
    Export(export::Args),
    /// Write the man pages and shell completions
    #[command(hide = true)]
    Manual(manual::Args),
}

/// Why a command ends with a status other than 0.
#[derive(Debug)]
enum Failure {
    /// Status 1, with this cause.
    Failed(String),
    /// Status 1, with the faults of a file.
    Invalid(Problems),
    /// Status 2, with this cause.
    Usage(String),
    /// This status; the command has said all that there is to say.
    Status(u8),
}

type Outcome = Result<(), Failure>;

impl From<Problems> for Failure {
    fn from(problems: Problems) -> Self {
        Self::Invalid(problems)
    }
}

/// For writes to standard output. A reader that has left, such as `head`, is no failure.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe { Self::Status(0) } else { Self::Failed(error.to_string()) }
    }
}

fn exit(outcome: Outcome) -> ExitCode {
    let (status, text) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Status(status)) => return status.into(),
        Err(Failure::Failed(cause)) => (1, format!("error: {cause}")),
        Err(Failure::Invalid(problems)) => (1, problems.to_string()),
        Err(Failure::Usage(cause)) => (2, format!("error: {cause}")),
    };
    // With standard error closed, the status is all that can be told.
    let _ = writeln!(io::stderr(), "{text}");
    status.into()
}

/// A line in the log of a command that runs for good, which a closed standard error must not end.
fn say(text: &str) {
    let _ = writeln!(io::stderr(), "panelctl: {text}");
}

/// Runs a command that talks to the daemon, or is the daemon.
fn block_on(command: impl Future<Output = Outcome>) -> Outcome {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(command);
    runtime.shutdown_background();
    outcome
}

/// The `main` of `paneld`.
pub fn paneld() -> ExitCode {
    exit(daemon::run(daemon::Paneld::parse()))
}

/// The `main` of `panelctl`.
pub fn panelctl() -> ExitCode {
    let matches = help::grouped(Panelctl::command()).get_matches();
    let Panelctl { globals, command } = Panelctl::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let globals = &globals;
    exit(match command {
        Command::Status(args) => block_on(status::run(globals, args)),
        Command::Control(args) => block_on(control::run(globals, args)),
        Command::Resume(args) => block_on(resume::run(globals, args)),
        Command::Sleep(args) => block_on(sleep::run(globals, args)),
        Command::Watch(args) => block_on(watch::run(globals, args)),
        Command::Run(args) => block_on(run::run(globals, args)),
        Command::Content(args) => block_on(content::run(globals, args)),
        Command::Screenshot(args) => block_on(screenshot::run(globals, args)),
        Command::Pattern(args) => block_on(pattern::run(globals, args)),
        Command::Vcom(args) => block_on(vcom::run(globals, args)),
        Command::Wash(args) => block_on(wash::run(globals, args)),
        Command::Wear(args) => block_on(wear::run(globals, args)),
        Command::History(args) => block_on(history::run(globals, args)),
        Command::Metrics(args) => block_on(metrics::run(globals, args)),
        Command::Mqtt(args) => block_on(mqtt::run(globals, args)),
        Command::Profiles(args) => profiles::run(globals, args),
        Command::Check(args) => check::run(globals, args),
        Command::Plan(args) => plan::run(globals, args),
        Command::Verify(args) => verify::run(globals, args),
        Command::Doctor(args) => doctor::run(globals, args),
        Command::Export(args) => export::run(globals, args),
        Command::Manual(args) => manual::run(args),
    })
}
