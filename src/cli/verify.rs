//! `panelctl verify`.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::export::{print, target};
use super::{Failure, Globals, Outcome};
use crate::config::Subject;
use crate::format::{Hertz, parse_duration, plain, show_duration};
use crate::profile::Signal;
use crate::verify::{Mapping, Options, Verdict, signal_named, verify};

#[derive(clap::Args)]
pub struct Args {
    /// A built-in model, a profile, or a configuration, whose line names then name channels too
    #[arg(value_name = "MODEL|FILE")]
    subject: PathBuf,
    /// A VCD, or the CSV of sigrok or Saleae Logic; - is standard input
    recording: PathBuf,
    /// Which channel shows a signal, as in vdd=D0,data=D1; !D0 is inverted, and scl= names a line of the I2C bus
    #[arg(long, value_name = "SIGNAL=CHANNEL", value_delimiter = ',')]
    map: Vec<Mapping>,
    /// How long a rail goes on rising after its recorded edge, as in vdd=30ms
    #[arg(long, value_name = "RAIL=TIME", value_delimiter = ',', value_parser = ramp)]
    rise: Vec<(Signal, Duration)>,
    /// How long a rail goes on falling after its recorded edge
    #[arg(long, value_name = "RAIL=TIME", value_delimiter = ',', value_parser = ramp)]
    fall: Vec<(Signal, Duration)>,
    /// The longest low that still counts as toggling, as in pdim=50ms
    #[arg(long, value_name = "SIGNAL=TIME", value_delimiter = ',', value_parser = idle)]
    idle: Vec<(Signal, Duration)>,
    /// The sample rate of a CSV that has no times, as in 24MHz
    #[arg(long)]
    rate: Option<Hertz>,
    /// Also fail if a rule is not seen
    #[arg(long)]
    strict: bool,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    let rises = args.rise.iter().map(|(rail, time)| (rail.on(), *time));
    let ramps = rises.chain(args.fall.iter().map(|(rail, time)| (rail.off(), *time))).collect();
    let options = Options { map: args.map, rate: args.rate, ramps, idle: args.idle.into_iter().collect() };
    if let Some(signal) = options.mapped_twice() {
        return Err(Failure::Usage(format!("--map gives {signal} more than one channel")));
    }
    let subject = Subject::load(&args.subject)?;
    let target = target(globals, &subject)?;

    let piped = args.recording == Path::new("-");
    let name = if piped { "standard input".into() } else { plain(&args.recording.to_string_lossy()) };
    let report = if piped {
        verify(&target, io::stdin().lock(), &options)
    } else {
        let file =
            File::open(&args.recording).map_err(|error| Failure::Failed(format!("can't read {name}: {error}")))?;
        verify(&target, file, &options)
    };
    let report = report.map_err(|error| {
        let line = error.line.map(|line| format!(":{line}")).unwrap_or_default();
        Failure::Failed(format!("{name}{line}: {}", error.message))
    })?;

    // A reader that leaves early must not turn a failed verdict into success.
    let printed = print(if globals.json { format!("{:#}\n", report.json(args.strict)) } else { report.to_string() });
    match report.verdict(args.strict) {
        Verdict::Pass => printed,
        Verdict::Fail => Err(Failure::Status(1)),
        Verdict::NotSeen if args.strict => Err(Failure::Failed("the recording doesn't show every rule".into())),
        Verdict::NotSeen => Err(Failure::Failed("the recording shows no rule, so it proves nothing".into())),
    }
}

fn signal_and_time(text: &str) -> Result<(Signal, Duration), String> {
    let (signal, time) = text.split_once('=').ok_or("write a signal, = and a time, such as vdd=5ms")?;
    Ok((signal_named(signal.trim())?, parse_duration(time)?))
}

fn ramp(text: &str) -> Result<(Signal, Duration), String> {
    match signal_and_time(text)? {
        ramp @ (Signal::Vdd | Signal::Vddb, _) => Ok(ramp),
        (signal, _) => Err(format!("{signal} is not a rail; only vdd and vddb have ramps")),
    }
}

/// The bounds keep the edges that wait on another channel's few.
fn idle(text: &str) -> Result<(Signal, Duration), String> {
    let (shortest, longest) = (Duration::from_micros(1), Duration::from_secs(1));
    let out_of_range = || format!("the time is not from {} to {}", show_duration(shortest), show_duration(longest));
    Some(signal_and_time(text)?).filter(|(_, time)| (shortest..=longest).contains(time)).ok_or_else(out_of_range)
}
