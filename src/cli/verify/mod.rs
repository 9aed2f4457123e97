//! `panelctl verify`.

mod input;

use std::path::PathBuf;
use std::time::Duration;

use super::export::{load, print, target};
use super::{Failure, Globals, Outcome};
use crate::format::{Hertz, parse_duration, quantity, show_duration};
use crate::profile::{Profile, Signal};
use crate::verify::{Capture, Error, Mapping, Options, Source, Verdict, signal_named};
use input::Input;

#[derive(clap::Args)]
pub struct Args {
    /// A built-in model, a profile, or a configuration, whose line names then name channels too
    #[arg(value_name = "MODEL|FILE")]
    subject: PathBuf,
    /// A VCD, or a logic analyser's or an oscilloscope's CSV, or one for each channel; - is standard input
    #[arg(required = true, value_name = "RECORDING")]
    recordings: Vec<PathBuf>,
    /// Which channel shows a signal, as in vdd=D0,data=D1; !D0 is inverted, and scl= names a line of the I2C bus
    #[arg(long, value_name = "SIGNAL=CHANNEL", value_delimiter = ',')]
    map: Vec<String>,
    /// How long a rail goes on rising after its recorded edge, as in vdd=30ms
    #[arg(long, value_name = "RAIL=TIME", value_delimiter = ',', value_parser = named_time)]
    rise: Vec<(String, Duration)>,
    /// How long a rail goes on falling after its recorded edge
    #[arg(long, value_name = "RAIL=TIME", value_delimiter = ',', value_parser = named_time)]
    fall: Vec<(String, Duration)>,
    /// The longest pause that is still toggling or bounce, as in pdim=50ms
    #[arg(long, value_name = "SIGNAL=TIME", value_delimiter = ',', value_parser = idle)]
    idle: Vec<(String, Duration)>,
    /// The volts at which a signal is off and on, as in vdd=0:12 [default: found from the recording]
    #[arg(long, value_name = "SIGNAL=LOW:HIGH", value_delimiter = ',', value_parser = levels)]
    levels: Vec<(String, (f64, f64))>,
    /// The sample rate of a CSV that has no times, as in 24MHz
    #[arg(long)]
    rate: Option<Hertz>,
    /// Also fail if a rule is not seen
    #[arg(long)]
    strict: bool,
    /// Draw the recording with each rule's gap as an SVG picture, to standard output
    #[arg(long)]
    svg: bool,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    if args.svg && globals.json {
        return Err(Failure::Usage("choose one of --svg and --json".into()));
    }
    let subject = load(&args.subject, |_| Vec::new())?;
    let target = target(globals, &subject)?;
    let options = options(&args, target.profile).map_err(Failure::Usage)?;

    let inputs =
        args.recordings.iter().map(|path| Input::new(path)).collect::<Result<Vec<_>, _>>().map_err(Failure::Failed)?;
    let failure = |Error { file, line, message }| {
        let name = file.or((inputs.len() == 1).then_some(0)).map(|file: usize| inputs[file].name.as_str());
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        Failure::Failed(format!("{}{message}", name.map(|name| format!("{name}{line}: ")).unwrap_or_default()))
    };
    let sources: Vec<_> = inputs.iter().map(|input| input as &dyn Source).collect();
    let mut capture = Capture::read(&target, &sources, &options).map_err(failure)?;
    let report = capture.report().map_err(failure)?;

    // A reader that leaves early must not turn a failed verdict into success.
    let printed = print(match (args.svg, globals.json) {
        (true, _) => capture.svg(&report).map_err(failure)?,
        (_, true) => format!("{:#}\n", report.json(args.strict)),
        _ => report.to_string(),
    });
    match report.verdict(args.strict) {
        Verdict::Pass => printed,
        Verdict::Fail => Err(Failure::Status(1)),
        Verdict::Unclear => {
            Err(Failure::Failed("the recording can be read two ways, and by one of them a rule is broken".into()))
        }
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
    for (name, levels) in &args.levels {
        options.levels.insert(signal_named(name, profile).map_err(|cause| format!("--levels: {cause}"))?, *levels);
    }
    Ok(options)
}

fn levels(text: &str) -> Result<(String, (f64, f64)), String> {
    let form = "write a signal and its volts when off and on, such as vdd=0:12 or vgl=0:-7";
    let (signal, (low, high)) =
        text.split_once('=').and_then(|(signal, levels)| Some((signal, levels.split_once(':')?))).ok_or(form)?;
    let volts = |text: &str| {
        let (sign, size) = text.trim().strip_prefix('-').map_or((1.0, text), |size| (-1.0, size));
        quantity(size, &[("", 1.0), ("V", 1.0), ("mV", 1e-3)], "V or mV").map(|size| sign * size)
    };
    let levels = Some((volts(low)?, volts(high)?)).filter(|(low, high)| (high - low).abs() >= 1e-3);
    Ok((signal.trim().to_owned(), levels.ok_or("the two levels are the same")?))
}

fn named_time(text: &str) -> Result<(String, Duration), String> {
    let (signal, time) = text.split_once('=').ok_or("write a signal, = and a time, such as vdd=5ms")?;
    Ok((signal.trim().to_owned(), parse_duration(time)?))
}

/// Other channels' edges are held back for this time, so it is bounded.
fn idle(text: &str) -> Result<(String, Duration), String> {
    let (shortest, longest) = (Duration::from_micros(1), Duration::from_secs(1));
    let out_of_range = || format!("the time is not from {} to {}", show_duration(shortest), show_duration(longest));
    Some(named_time(text)?).filter(|(_, time)| (shortest..=longest).contains(time)).ok_or_else(out_of_range)
}
