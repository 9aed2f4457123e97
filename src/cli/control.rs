//! The commands that change a panel: `on`, `off`, `toggle`, `backlight`, `brightness` and `clear`.
//!
//! Each is silent when it succeeds. With `--json` it prints the panel's status afterwards.

use std::io::{self, Write};
use std::time::Duration;

use super::client::{Client, PANEL_INTERFACE, in_time};
use super::{Failure, Globals, Outcome, status};
use crate::bus::care::INTERFACE as CARE_INTERFACE;
use crate::bus::proxy::{CONFIGURED_FADE, PanelProxy};
use crate::control::State;
use crate::format::{Percent, parse_duration};

#[derive(clap::Subcommand)]
pub enum Args {
    /// Power the panel up, and wait until it is
    On(Lasting),
    /// Power the panel down, and wait until it is
    Off(Lasting),
    /// Power the panel down if it is asked to be on, and else up
    Toggle,
    /// Switch the backlight alone; the LCD keeps its power and its signal
    Backlight {
        switch: Switch,
        #[command(flatten)]
        lasting: Lasting,
    },
    /// Show, set or step the brightness
    Brightness {
        /// A brightness from 0 to 100, or a step such as +10 or -10
        #[arg(allow_hyphen_values = true, value_parser = parse_level)]
        level: Option<Level>,
        /// How long the change takes, such as 2s [default: the configuration's fade]
        #[arg(long, value_name = "TIME", requires = "level", value_parser = parse_fade)]
        fade: Option<i32>,
        /// Only for this long, such as 5min; asking again extends it
        #[arg(long = "for", value_name = "TIME", requires = "level", value_parser = parse_length)]
        length: Option<u64>,
    },
    /// Lift a latched fault, and go back to what was asked for
    Clear,
}

#[derive(clap::Args)]
pub struct Lasting {
    /// Only for this long, such as 5min; asking again extends it
    #[arg(long = "for", value_name = "TIME", value_parser = parse_length)]
    length: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(Clone, Copy)]
pub enum Level {
    To(Percent),
    By(f64),
}

fn parse_level(text: &str) -> Result<Level, String> {
    let number = text.strip_suffix('%').unwrap_or(text).parse::<f64>();
    let number = number.map_err(|_| "expected a number from 0 to 100, or a step such as +10 or -10")?;
    let size = Percent::try_from(number.abs())?;
    Ok(if text.starts_with(['+', '-']) { Level::By(number) } else { Level::To(size) })
}

/// In milliseconds.
fn parse_fade(text: &str) -> Result<i32, String> {
    let time = if text == "0" { Duration::ZERO } else { parse_duration(text)? };
    time.as_millis().try_into().map_err(|_| "a fade can take 24 days at most".into())
}

/// In milliseconds.
fn parse_length(text: &str) -> Result<u64, String> {
    Ok(parse_duration(text)?.as_millis().try_into().unwrap_or(u64::MAX))
}

pub async fn run(globals: &Globals, args: Args) -> Outcome {
    let client = Client::connect(globals).await?;
    match args {
        Args::On(Lasting { length: None }) => client.one().await?.power_on().await?,
        Args::Off(Lasting { length: None }) => client.one().await?.power_off().await?,
        Args::On(Lasting { length: Some(length) }) => client.one().await?.power_for(true, length).await?,
        Args::Off(Lasting { length: Some(length) }) => client.one().await?.power_for(false, length).await?,
        Args::Toggle => client.one().await?.toggle().await?,
        Args::Clear => client.one().await?.clear_fault().await?,
        Args::Backlight { switch, lasting } => switch_light(&client, switch == Switch::On, lasting).await?,
        Args::Brightness { level: Some(level), fade, length } => {
            dim(&client, level, fade.unwrap_or(CONFIGURED_FADE), length).await?;
        }
        Args::Brightness { level: None, .. } if globals.json => {}
        Args::Brightness { level: None, .. } => {
            let panel = client.one().await?;
            writeln!(io::stdout(), "{}", status::show(panel.listed(PANEL_INTERFACE, "Brightness")))?;
        }
    }
    if globals.json {
        writeln!(io::stdout(), "{}", status::as_json(&client.one().await?))?;
    }
    Ok(())
}

async fn switch_light(client: &Client, on: bool, Lasting { length }: Lasting) -> Outcome {
    let panel = client.one().await?;
    match length {
        Some(length) => panel.backlight_for(on, length).await?,
        None => panel.set_backlight(on).await?,
    }
    let panel = client.one().await?;
    let [state, reason] = ["State", "Reason"].map(|name| status::show(panel.listed(PANEL_INTERFACE, name)));
    if on && (state == State::Fault.name() || *panel.listed(CARE_INTERFACE, "ShouldBeLit") == false) {
        writeln!(io::stderr(), "note: the panel stays dark for now ({reason})")?;
    }
    Ok(())
}

/// A dimmer's knob runs this many times a second, so a named panel is not looked up first.
async fn dim(client: &Client, level: Level, milliseconds: i32, length: Option<u64>) -> Outcome {
    let request = async |panel: &PanelProxy<'_>| match (level, length) {
        (Level::To(brightness), None) => panel.fade(brightness.get(), milliseconds).await,
        (Level::By(step), None) => panel.step_brightness(step, milliseconds).await.map(drop),
        (Level::To(brightness), Some(length)) => panel.fade_for(brightness.get(), milliseconds, length).await,
        (Level::By(step), Some(length)) => {
            panel.fade_for(Percent::clamped(panel.brightness().await? + step).get(), milliseconds, length).await
        }
    };
    let Some(panel) = client.presumed().await else {
        return Ok(in_time("paneld", request(&*client.one().await?)).await??);
    };
    match in_time("paneld", request(&panel)).await? {
        Ok(()) => Ok(()),
        // A wrong name is the likeliest cause, and the list tells it best.
        Err(error) => client.one().await.and(Err(Failure::from(error))),
    }
}
