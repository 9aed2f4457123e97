//! `panelctl status`: each panel's state, why it is so, and what comes next.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use serde_json::Value;

use super::client::{Client, PANEL_INTERFACE, Panel};
use super::{Globals, Outcome};
use crate::bus::care::INTERFACE as CARE_INTERFACE;
use crate::bus::content;
use crate::control::State;
use crate::format::plain;

const PATTERN_INTERFACE: &str = "org.paneld.Pattern1";
const VCOM_INTERFACE: &str = "org.paneld.Vcom1";

/// What a status holds beyond `Panel1`.
const EXTRAS: [(&str, &str); 8] = [
    (content::INTERFACE, "Content"),
    (CARE_INTERFACE, "LocalTime"),
    (CARE_INTERFACE, "ClockTrusted"),
    (CARE_INTERFACE, "Warnings"),
    (CARE_INTERFACE, "Temperature"),
    (CARE_INTERFACE, "Illuminance"),
    (PATTERN_INTERFACE, "Pattern"),
    (VCOM_INTERFACE, "Tuning"),
];

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(globals: &Globals, _args: Args) -> Outcome {
    let panels = Client::connect(globals).await?.all().await?;
    if globals.json {
        writeln!(io::stdout(), "{}", panels.iter().map(as_json).collect::<Value>())?;
    } else {
        write!(anstream::stdout(), "{}", panels.iter().map(as_text).collect::<Vec<_>>().join("\n"))?;
    }
    Ok(())
}

/// Every property of `Panel1`, and the `EXTRAS`, each under its `key`.
pub fn as_json(panel: &Panel) -> Value {
    let properties = panel.properties.get(PANEL_INTERFACE).into_iter().flatten();
    let extras = EXTRAS.map(|(interface, name)| (name, panel.listed(interface, name)));
    let properties = properties.map(|(name, value)| (name.as_str(), value)).chain(extras);
    let mut status: Value = properties.map(|(name, value)| (key(name), value.clone())).collect();
    // With nothing that needs the clock, nobody has judged it.
    if status["local_time"] == "" {
        status["clock_trusted"] = Value::Null;
    }
    status
}

/// Whether a status holds this property.
pub fn holds(interface: &str, property: &str) -> bool {
    interface == PANEL_INTERFACE || EXTRAS.contains(&(interface, property))
}

/// A property's name in JSON: `ScreenFree` is `screen_free`.
pub fn key(property: &str) -> String {
    let mut key = String::new();
    for letter in property.chars() {
        if letter.is_ascii_uppercase() && !key.is_empty() {
            key.push('_');
        }
        key.push(letter.to_ascii_lowercase());
    }
    key
}

/// A property's value for a reader.
pub fn show(value: &Value) -> String {
    match value {
        Value::String(text) => plain(text),
        Value::Array(items) if items.is_empty() => "none".into(),
        Value::Array(items) => items.iter().map(show).collect::<Vec<_>>().join(", "),
        Value::Number(number) => number.as_f64().map_or_else(|| number.to_string(), show_number),
        Value::Null => "unknown".into(),
        other => plain(&other.to_string()),
    }
}

fn show_number(number: f64) -> String {
    ((number * 100.0).round() / 100.0).to_string()
}

fn as_text(panel: &Panel) -> String {
    let listed = |property| panel.listed(PANEL_INTERFACE, property);
    let care = |property, unit| match panel.listed(CARE_INTERFACE, property) {
        Value::Null => String::new(),
        Value::Array(items) if items.is_empty() => String::new(),
        value => show(value) + unit,
    };
    let measured = listed("FrameRate").as_f64().map(|rate| format!(", measured at {rate:.2} Hz"));
    let trust = if *panel.listed(CARE_INTERFACE, "ClockTrusted") == true { "trusted" } else { "not trusted" };
    let time = Some(care("LocalTime", "")).filter(|time| !time.is_empty()).map(|time| format!("{time}, {trust}"));
    let backlight = match (*listed("Backlight") == true, *listed("State") == State::On.name()) {
        (true, true) => "on",
        (true, false) => "on when the panel is",
        (false, _) => "off",
    };
    let rows = [
        ("why", show(listed("Reason"))),
        ("next", show(listed("Next"))),
        ("time", time.unwrap_or_default()),
        ("faults", show(listed("Faults"))),
        ("warnings", care("Warnings", "")),
        ("content", plain(panel.listed(content::INTERFACE, "Content").as_str().unwrap_or_default())),
        ("pattern", plain(panel.listed(PATTERN_INTERFACE, "Pattern").as_str().unwrap_or_default())),
        ("vcom", if *panel.listed(VCOM_INTERFACE, "Tuning") == true { "being tuned" } else { "" }.into()),
        ("model", show(listed("Model"))),
        ("mode", show(listed("Mode")) + &measured.unwrap_or_default()),
        ("backlight", backlight.into()),
        ("brightness", format!("{} %", show(listed("Brightness")))),
        ("temperature", care("Temperature", " °C")),
        ("ambient", care("Illuminance", " lux")),
    ];
    let row = |(label, text): &(&str, String)| {
        let (quiet, style) = (Style::new().dimmed(), style_of(label, text));
        format!("  {quiet}{label:<12}{quiet:#}{style}{text}{style:#}\n")
    };
    let rows: String = rows.iter().filter(|(_, text)| !text.is_empty()).map(row).collect();
    let state = show(listed("State"));
    let (bold, style) = (Style::new().bold(), style_of("state", &state).bold());
    format!("{bold}{}{bold:#}: {style}{state}{style:#}\n{rows}", plain(&panel.name))
}

/// Green is lit, red needs a person now, and yellow needs one some time. Only a terminal gets them.
fn style_of(label: &str, text: &str) -> Style {
    let state = State::ALL.into_iter().find(|state| label == "state" && state.name() == text);
    let colour = match (state, label) {
        (Some(State::On), _) => AnsiColor::Green,
        (Some(State::Fault), _) => AnsiColor::Red,
        (Some(State::Starting | State::Dark | State::Stopping), _) | (_, "pattern" | "vcom") => AnsiColor::Cyan,
        (_, "faults") if text != "none" => AnsiColor::Red,
        (_, "warnings") => AnsiColor::Yellow,
        _ => return Style::new(),
    };
    colour.on_default()
}
