//! The panels' properties in Prometheus' text format. What a panel doesn't know has no sample.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::bus::care::INTERFACE as CARE;
use crate::bus::content;
use crate::cli::client::{PANEL_INTERFACE as PANEL, Panel};
use crate::control::{Code, State, Warning};

/// The metrics that are one property of `Care1` each: the name after `paneld_`, the property, and the help.
const FIGURES: [(&str, &str, &str); 12] = [
    ("should_be_lit", "ShouldBeLit", "Whether a person or the schedule wants the panel lit."),
    ("temperature_celsius", "Temperature", "What the heat sensor reads."),
    ("temperature_limit_celsius", "TemperatureLimit", "The temperature at which the panel powers down."),
    ("illuminance_lux", "Illuminance", "What the light sensor reads."),
    ("powered_seconds_total", "PoweredSeconds", "Time with the LCD powered."),
    ("lit_seconds_total", "LitSeconds", "Time with the backlight on."),
    ("full_duty_seconds_total", "FullDutySeconds", "Time with the backlight on, weighted by its duty."),
    ("power_cycles_total", "PowerCycles", "Times that the LCD was powered up."),
    ("last_day_powered_seconds", "LastDaySeconds", "Time with the LCD powered in the last 24 hours."),
    ("daily_limit_seconds", "DailyLimitSeconds", "The running time a day that the datasheet allows."),
    ("estimated_energy_joules_total", "EstimatedEnergyJoules", "An estimate of the energy that the backlight used."),
    (
        "estimated_led_life_left_seconds",
        "EstimatedLifeLeftSeconds",
        "An estimate of the time at full duty until the LEDs are half as bright.",
    ),
];

/// The labels besides `panel`, and the value.
type Sample = (Vec<(&'static str, String)>, f64);

pub fn down() -> String {
    daemon(0)
}

pub fn up(panels: &[Panel]) -> String {
    // Each has a sample before it first happens, since `increase` can't see a counter's first value.
    let faults = Code::ALL.map(Code::name);
    let mut text = daemon(1);
    let mut add = |name: &str, help: &str, samples: &dyn Fn(&Panel) -> Vec<Sample>| {
        let lines = panels.iter().flat_map(|panel| samples(panel).into_iter().map(|s| line(name, &panel.name, s)));
        text += &family(name, help, &lines.collect::<String>());
    };
    add("panel_info", "The panel's model and mode.", &|panel| {
        let word = |property| panel.listed(PANEL, property).as_str().unwrap_or_default().to_owned();
        vec![(vec![("model", word("Model")), ("mode", word("Mode"))], 1.0)]
    });
    add("state", "Whether the panel is in this state.", &|panel| {
        labelled("state", &State::ALL.map(State::name), flags(std::slice::from_ref(panel.listed(PANEL, "State"))))
    });
    add("brightness_ratio", "The perceptual brightness, from 0 to 1.", &|panel| {
        single(panel.listed(PANEL, "Brightness").as_f64().map(|percent| percent / 100.0))
    });
    add("brightness_cap_ratio", "The most brightness that heat protection allows, from 0 to 1.", &|panel| {
        single(panel.listed(CARE, "BrightnessCap").as_f64().map(|percent| percent / 100.0))
    });
    add("fault", "Whether this fault stands.", &|panel| {
        labelled("code", &faults, flags(panel.listed(PANEL, "Faults").as_array().into_iter().flatten()))
    });
    add("faults_total", "Times that this fault was raised.", &|panel| {
        let counts = panel.listed(CARE, "FaultCounts").as_object().into_iter().flatten();
        labelled("code", &faults, counts.filter_map(|(code, count)| Some((code.as_str(), count.as_f64()?))))
    });
    add("warning", "Whether this warning stands.", &|panel| {
        labelled(
            "code",
            &Warning::ALL.map(Warning::name),
            flags(panel.listed(CARE, "Warnings").as_array().into_iter().flatten()),
        )
    });
    add("content_actions_total", "Times that a still or black picture led to this action.", &|panel| {
        let count = |property| panel.listed(content::INTERFACE, property).as_f64().unwrap_or_default();
        labelled("action", &[], [("restart", count("PlayerRestarts")), ("motion", count("Motions"))].into_iter())
    });
    for (name, property, help) in FIGURES {
        add(name, help, &|panel| {
            let value = panel.listed(CARE, property);
            single(value.as_f64().or(value.as_bool().map(f64::from)))
        });
    }
    text
}

fn daemon(up: u8) -> String {
    family("up", "Whether the daemon answered.", &format!("paneld_up {up}\n"))
}

fn family(name: &str, help: &str, lines: &str) -> String {
    if lines.is_empty() {
        return String::new();
    }
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    format!("# HELP paneld_{name} {help}\n# TYPE paneld_{name} {kind}\n{lines}")
}

fn line(name: &str, panel: &str, (labels, value): Sample) -> String {
    let labels: String = labels.iter().map(|(label, text)| format!(",{label}=\"{}\"", escaped(text))).collect();
    format!("paneld_{name}{{panel=\"{}\"{labels}}} {value}\n", escaped(panel))
}

/// The format has three escapes. Other control characters have none, and would steer a terminal.
fn escaped(text: &str) -> String {
    let text = text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
    text.replace(char::is_control, "\u{fffd}")
}

fn single(value: Option<f64>) -> Vec<Sample> {
    value.map(|value| (Vec::new(), value)).into_iter().collect()
}

fn flags<'a>(words: impl IntoIterator<Item = &'a Value>) -> impl Iterator<Item = (&'a str, f64)> {
    words.into_iter().filter_map(|word| Some((word.as_str()?, 1.0)))
}

/// A sample for each of `values`, and a zero for each of `known` that it lacks.
fn labelled<'a>(label: &'static str, known: &[&'a str], values: impl Iterator<Item = (&'a str, f64)>) -> Vec<Sample> {
    let mut all: BTreeMap<&str, f64> = known.iter().map(|word| (*word, 0.0)).collect();
    all.extend(values);
    all.into_iter().map(|(word, value)| (vec![(label, word.to_owned())], value)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_break_out_of_its_quotes() {
        let sample = (vec![("model", "a\\\"} 1\nb\u{1b}".to_owned())], 1.0);
        let expected = "paneld_panel_info{panel=\"main\",model=\"a\\\\\\\"} 1\\nb\u{fffd}\"} 1\n";
        assert_eq!(line("panel_info", "main", sample), expected);
    }
}
