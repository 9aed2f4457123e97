//! `panelctl watch`: a line for each change and each fault, for as long as it runs.

use std::io::{self, Write};

use jiff::{Timestamp, ZonedDateTime};
use serde_json::{Value, json};

use super::client::{Event, PANEL_INTERFACE, follow};
use super::status::{as_json, holds, key, show};
use super::{Globals, Outcome};
use crate::format::plain;

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(globals: &Globals, _args: Args) -> Outcome {
    let print = |panel: Option<&str>, text: String, fields: Value| print(globals, panel, &text, fields);
    let mut absent = false;
    let Err(failure) = follow(globals, |event| match event {
        Event::Panels(panels) => {
            absent = false;
            panels.iter().filter(|panel| globals.selects(&panel.name)).try_for_each(|panel| {
                let [state, reason] = ["State", "Reason"].map(|name| show(panel.listed(PANEL_INTERFACE, name)));
                let text = if reason.is_empty() { format!("is {state}") } else { format!("is {state}: {reason}") };
                print(Some(&panel.name), text, json!({ "event": "status", "status": as_json(panel) }))
            })
        }
        Event::Absent(why) if !std::mem::replace(&mut absent, true) => {
            print(None, format!("{why}; waiting"), json!({ "event": "absent", "message": why }))
        }
        // A reader would lose the rest among the hour counters.
        Event::Changed { interface, property, .. } if !globals.json && !holds(&interface, &property) => Ok(()),
        Event::Changed { panel, interface, property, value } if globals.selects(&panel) => {
            let property = key(&property);
            let text = format!("{property} = {}", show(&value));
            let fields = json!({ "event": "change", "interface": interface, "property": property, "value": value });
            print(Some(&panel), text, fields)
        }
        Event::Fault { panel, code, message } if globals.selects(&panel) => {
            let text = format!("fault {code}: {message}");
            print(Some(&panel), text, json!({ "event": "fault", "code": code, "message": message }))
        }
        _ => Ok(()),
    })
    .await;
    Err(failure)
}

fn print(globals: &Globals, panel: Option<&str>, text: &str, mut fields: Value) -> Outcome {
    let line = if globals.json {
        fields["time"] = format!("{:.3}", Timestamp::now()).into();
        fields["panel"] = panel.into();
        fields.to_string()
    } else {
        let panel = panel.map(|name| format!("{name} ")).unwrap_or_default();
        plain(format!("{} {panel}{text}", ZonedDateTime::now().strftime("%H:%M:%S%.3f")).trim_end())
    };
    Ok(writeln!(io::stdout(), "{line}")?)
}
