//! `panelctl export`, and the choice of a panel for the commands that take `MODEL|FILE`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::{Failure, Globals, Outcome};
use crate::config::Subject;
use crate::export::{self, Port, Target};
use crate::format::{Problem, Problems};

#[derive(clap::Args)]
pub struct Args {
    /// What to write to standard output
    #[arg(ignore_case = true)]
    format: Format,
    /// A built-in model, a profile, or a configuration, whose mode is then the one described
    #[arg(value_name = "MODEL|FILE")]
    subject: PathBuf,
    /// An EDID for an HDMI bridge [default: where the configuration's connector is HDMI]
    #[arg(long)]
    hdmi: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A binary EDID, for drm.edid_firmware
    Edid,
    /// A device-tree source with a panel-timing node
    Devicetree,
    /// A modeline, for X11, weston or sway
    Modeline,
}

pub fn run(globals: &Globals, args: Args) -> Outcome {
    if globals.json {
        return Err(Failure::Usage("export writes another tool's format, not JSON; `plan --json` has the mode".into()));
    }
    if args.hdmi && !matches!(args.format, Format::Edid) {
        return Err(Failure::Usage("--hdmi goes only with edid".into()));
    }
    let subject = load(&args.subject, |_| Vec::new())?;
    let Target { profile, mode, panel } = target(globals, &subject)?;
    let connector = panel.and_then(|panel| panel.drm.connector.as_ref());
    let hdmi = args.hdmi || connector.is_some_and(|name| name.to_ascii_uppercase().starts_with("HDMI"));
    let bytes = match args.format {
        Format::Edid if io::stdout().is_terminal() => {
            return Err(Failure::Usage("an EDID is binary; send it to a file, or pipe it to edid-decode".into()));
        }
        Format::Edid => match export::edid(profile, &mode, if hdmi { Port::Hdmi } else { Port::Direct }) {
            Err(cause) if hdmi && !args.hdmi => {
                writeln!(io::stderr(), "warning: this EDID is not one for HDMI: {cause}")?;
                export::edid(profile, &mode, Port::Direct)
            }
            edid => edid,
        }
        .map_err(Failure::Failed)?,
        Format::Devicetree => export::devicetree(profile, &mode).map_err(Failure::Failed)?.into_bytes(),
        Format::Modeline => export::modeline(&mode).into_bytes(),
    };
    print(bytes)
}

/// As `Subject::load`, and tells the warnings.
pub fn load(model_or_path: &Path, more: fn(&Subject) -> Vec<Problem>) -> Result<Subject, Failure> {
    let (subject, warnings) = Subject::load(model_or_path, more)?;
    if !warnings.0.is_empty() {
        // What is asked for must not fail for want of a reader of these.
        let _ = writeln!(io::stderr(), "{}\n", Problems(warnings.0));
    }
    Ok(subject)
}

/// A profile at its typical mode, or the panel of a configuration that `--panel` names.
pub fn target<'a>(globals: &Globals, subject: &'a Subject) -> Result<Target<'a>, Failure> {
    match subject {
        Subject::Profile(_) if globals.panel.is_some() => {
            Err(Failure::Usage("--panel chooses among the panels of a configuration, and this is a profile".into()))
        }
        Subject::Profile(profile) => {
            Ok(Target { profile, mode: profile.timing.mode(None).map_err(Failure::Failed)?, panel: None })
        }
        Subject::Config(config) => {
            let failure = if globals.panel.is_some() { Failure::Failed } else { Failure::Usage };
            let panel = config.panel(globals.panel.as_deref()).map_err(failure)?;
            Ok(Target { profile: &panel.profile, mode: panel.mode, panel: Some(panel) })
        }
    }
}

/// Flushes too, since an error at exit would go unseen.
pub fn print(output: impl AsRef<[u8]>) -> Outcome {
    let mut stdout = io::stdout().lock();
    stdout.write_all(output.as_ref())?;
    Ok(stdout.flush()?)
}
