//! `panelctl verify`.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::export::{load, print, target};
use super::{Failure, Globals, Outcome};
use crate::format::{Hertz, parse_duration, plain, show_duration};
use crate::profile::{Profile, Signal};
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
    map: Vec<String>,
    /// How long a rail goes on rising after its recorded edge, as in vdd=30ms
    #[arg(long, value_name = "RAIL=TIME", value_delimiter = ',', value_parser = named_time)]
    rise: Vec<(String, Duration)>,
    /// How long a rail goes on falling after its recorded edge
    #[arg(long, value_name = "RAIL=TIME", value_delimiter = ',', value_parser = named_time)]
    fall: Vec<(String, Duration)>,
    /// The longest low that still counts as toggling, as in pdim=50ms
    #[arg(long, value_name = "SIGNAL=TIME", value_delimiter = ',', value_parser = idle)]
    idle: Vec<(String, Duration)>,
    /// The sample rate of a CSV that has no times, as in 24MHz
    #[arg(long)]
    rate: Option<Hertz>,
    /// Also fail if a rule is not seen
    #[arg(long)]
    strict: bool,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    let subject = load(&args.subject, |_| Vec::new())?;
    let target = target(globals, &subject)?;
    let options = options(&args, target.profile).map_err(Failure::Usage)?;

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

/// Only the profile says which signals there are.
fn options(args: &Args, profile: &Profile) -> Result<Options, String> {
    let map = args.map.iter().map(|text| Mapping::read(text, profile).map_err(|cause| format!("--map: {cause}")));
    let mut options = Options { map: map.collect::<Result<_, _>>()?, rate: args.rate, ..Options::default() };
    if let Some(signal) = options.mapped_twice() {
        return Err(format!("--map gives {signal} more than one channel"));
    }
    for (option, ramps, edge) in [("--rise", &args.rise, Signal::on as fn(_) -> _), ("--fall", &args.fall, Signal::off)]
    {
        for (name, time) in ramps {
            let rail = signal_named(name, profile).map_err(|cause| format!("{option}: {cause}"))?;
            if !rail.is_rail() {
                return Err(format!("{option}: {rail} is not a rail, so it has no ramp"));
            }
            options.ramps.insert(edge(rail), *time);
        }
    }
    for (name, time) in &args.idle {
        options.idle.insert(signal_named(name, profile).map_err(|cause| format!("--idle: {cause}"))?, *time);
    }
    Ok(options)
}

fn named_time(text: &str) -> Result<(String, Duration), String> {
    let (signal, time) = text.split_once('=').ok_or("write a signal, = and a time, such as vdd=5ms")?;
    Ok((signal.trim().to_owned(), parse_duration(time)?))
}

/// The bounds keep the edges that wait on another channel's few.
fn idle(text: &str) -> Result<(String, Duration), String> {
    let (shortest, longest) = (Duration::from_micros(1), Duration::from_secs(1));
    let out_of_range = || format!("the time is not from {} to {}", show_duration(shortest), show_duration(longest));
    Some(named_time(text)?).filter(|(_, time)| (shortest..=longest).contains(time)).ok_or_else(out_of_range)
}
