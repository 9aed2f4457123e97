//! A panel as Home Assistant's entities: their topics, their announcements and their states.

use serde_json::{Value, json};

use crate::bus::care::INTERFACE as CARE_INTERFACE;
use crate::cli::client::{PANEL_INTERFACE, Panel};
use crate::cli::status::as_json;
use crate::control::State;

/// What makes a sensor of Home Assistant unknown.
const UNKNOWN: &str = "None";

pub struct Topics {
    /// This player's name in topics.
    pub id: String,
    pub host: String,
    pub discovery: String,
    pub read_only: bool,
}

struct Entity {
    component: &'static str,
    /// The last level of its state's topic.
    name: &'static str,
    /// The keys of its announcement that others don't share.
    keys: Value,
    /// A button has none.
    state: Option<String>,
}

impl Topics {
    pub fn availability(&self) -> String {
        format!("paneld/{}/availability", self.id)
    }

    fn state(&self, panel: &str, entity: &str) -> String {
        format!("paneld/{}/{panel}/{entity}", self.id)
    }

    fn announcement(&self, component: &str, object: &str) -> String {
        format!("{}/{component}/{}/{object}/config", self.discovery, self.id)
    }

    /// Filters for all that `retained` can ever give.
    pub fn ours(&self) -> [String; 2] {
        [self.announcement("+", "+"), self.state("+", "+")]
    }

    pub fn commands(&self) -> String {
        self.state("+", "+/set")
    }

    /// The panel and the entity, if this is the topic of a command.
    pub fn command<'a>(&self, topic: &'a str) -> Option<(&'a str, &'a str)> {
        match topic.split('/').collect::<Vec<_>>()[..] {
            ["paneld", id, panel, entity, "set"] if id == self.id => Some((panel, entity)),
            _ => None,
        }
    }

    /// Each topic and its payload.
    pub fn retained(&self, panel: &Panel) -> Vec<(String, String)> {
        let status_topic = self.state(&panel.name, "status");
        let device = json!({
            "identifiers": [format!("paneld.{}.{}", self.id, panel.name)],
            "name": format!("{} {}", self.host, panel.name),
            "model": panel.listed(PANEL_INTERFACE, "Model"),
        });
        let mut messages = Vec::new();
        for Entity { component, name, mut keys, state } in entities(panel, self.read_only) {
            let topic = self.state(&panel.name, name);
            keys["unique_id"] = format!("paneld.{}.{}.{name}", self.id, panel.name).into();
            keys["availability_topic"] = self.availability().into();
            keys["device"] = device.clone();
            keys["origin"] = json!({ "name": "paneld", "sw_version": env!("CARGO_PKG_VERSION") });
            if matches!(component, "light" | "button") {
                keys["command_topic"] = format!("{topic}/set").into();
            }
            if matches!(name, "state" | "problem") {
                keys["json_attributes_topic"] = status_topic.clone().into();
            }
            if let Some(state) = state {
                keys["state_topic"] = topic.clone().into();
                messages.push((topic, state));
            }
            messages.push((self.announcement(component, &format!("{}_{name}", panel.name)), keys.to_string()));
        }
        let mut status = as_json(panel);
        // It would be out of date within a minute.
        status.as_object_mut().and_then(|status| status.remove("local_time"));
        messages.push((status_topic, status.to_string()));
        messages
    }
}

fn entities(panel: &Panel, read_only: bool) -> Vec<Entity> {
    let (main, care) = (|name| panel.listed(PANEL_INTERFACE, name), |name| panel.listed(CARE_INTERFACE, name));
    let entity = |component, name, keys, state| Entity { component, name, keys, state };
    let switch = |is_on| if is_on { "ON" } else { "OFF" }.to_owned();
    let number = |value: Option<f64>| Some(value.map_or(UNKNOWN.into(), |value| format!("{value:.1}")));
    let measure = |name, class, unit, kind| {
        json!({
            "name": name, "device_class": class, "unit_of_measurement": unit, "state_class": kind,
        })
    };

    let state = main("State").as_str().unwrap_or_default();
    let is_lit = state == State::On.name() || (state == State::Starting.name() && *care("ShouldBeLit") == true);
    let stands = |codes: &Value| codes.as_array().is_some_and(|codes| !codes.is_empty());
    let has_problem = stands(main("Faults")) || stands(care("Warnings"));
    let (brightness, hours) =
        (main("Brightness").as_f64(), care("LitSeconds").as_f64().map(|seconds| seconds / 3600.0));

    let states = json!({ "name": "State", "device_class": "enum", "options": State::ALL.map(State::name) });
    let problem = json!({ "name": "Problem", "device_class": "problem" });
    let mut temperature = measure("Temperature", "temperature", "°C", "measurement");
    // Only a panel with a sensor has a limit.
    temperature["enabled_by_default"] = care("TemperatureLimit").is_number().into();
    let mut entities = vec![
        entity("sensor", "state", states, Some(state.into())),
        entity("binary_sensor", "problem", problem, Some(switch(has_problem))),
        entity("sensor", "temperature", temperature, number(care("Temperature").as_f64())),
        entity("sensor", "hours", measure("Hours lit", "duration", "h", "total_increasing"), number(hours)),
    ];
    if read_only {
        // A light would have a switch that does nothing.
        let percent = json!({ "name": "Brightness", "unit_of_measurement": "%", "state_class": "measurement" });
        entities.extend([
            entity("binary_sensor", "lit", json!({ "name": "Lit", "device_class": "light" }), Some(switch(is_lit))),
            entity("sensor", "brightness", percent, number(brightness)),
        ]);
    } else {
        // With no name of its own, it goes by the device's.
        let keys = json!({
            "name": null, "schema": "json", "icon": "mdi:monitor",
            "brightness": true, "brightness_scale": 100,
        });
        // Home Assistant takes 0 for off, where paneld's is the dimmest light.
        let level = brightness.unwrap_or_default().round().max(1.0) as u8;
        let light = json!({ "state": switch(is_lit), "brightness": level, "color_mode": "brightness" });
        entities.extend([
            entity("light", "light", keys, Some(light.to_string())),
            entity("button", "clear", json!({ "name": "Clear fault", "payload_press": "PRESS" }), None),
            entity("button", "resume", json!({ "name": "Resume schedule", "payload_press": "PRESS" }), None),
        ]);
    }
    entities
}
