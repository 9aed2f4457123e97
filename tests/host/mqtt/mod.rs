//! `panelctl mqtt` between the simulated board and mosquitto.

mod access;
mod broker;
mod commands;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::{Kill, Object, Process, Site};
use broker::Broker;

const SIGN: &str = r#"[panel.main]
profile = "P650QVN06.0"
gpio = { vdd = "LCD_VDD", vddb = "BL_VDDB", vblon = "BL_VBLON", det = "BL_DET" }
pwm = { device = "0-0040", channel = 0 }
drm = { driver = "vkms" }
heat = { sensor = "lm75" }
faults = { det = "latch" }
"#;
const AVAILABILITY: &str = "paneld/shop/availability";

fn sign() -> (Site, Object, Broker) {
    let site = Site::simulated(SIGN);
    let (main, broker) = (site.panel("main"), Broker::start(&site, ""));
    main.wait_for_state("on");
    (site, main, broker)
}

fn bridge(site: &Site, broker: &Broker, more: &[&str]) -> Process {
    let bridge = site.spawn_panelctl(&[&["mqtt", "--broker", &broker.url(), "--id", "shop"], more].concat());
    broker.wait_for(AVAILABILITY, "online");
    bridge
}

fn announced(broker: &Broker) -> Vec<String> {
    broker.retained().into_keys().filter_map(|topic| Some(topic.strip_prefix("homeassistant/")?.into())).collect()
}

/// The keys that we use of each component, by Home Assistant's pages on its MQTT integration. The first is required.
fn documented(component: &str) -> &'static str {
    match component {
        "light" => "command_topic state_topic schema brightness brightness_scale icon",
        "button" => "command_topic payload_press",
        "sensor" => "state_topic device_class options state_class unit_of_measurement json_attributes_topic",
        "binary_sensor" => "state_topic device_class json_attributes_topic",
        other => panic!("{other}"),
    }
}

#[test]
fn each_entity_is_announced_as_home_assistant_documents_and_has_a_retained_state() {
    let (site, _, broker) = sign();
    let _bridge = bridge(&site, &broker, &[]);
    let entities = [
        "binary_sensor/shop/main_problem/config",
        "button/shop/main_clear/config",
        "button/shop/main_resume/config",
        "light/shop/main_light/config",
        "sensor/shop/main_hours/config",
        "sensor/shop/main_state/config",
        "sensor/shop/main_temperature/config",
    ];
    assert_eq!(announced(&broker), entities);
    let retained = broker.retained();
    let configs = entities.map(|entity| &retained[&format!("homeassistant/{entity}")]);
    let state = |config: &Value| retained[config["state_topic"].as_str().unwrap()].clone();
    for (entity, config) in entities.iter().zip(configs) {
        let own = documented(entity.split('/').next().unwrap()).split(' ');
        let known: Vec<_> =
            own.chain(["name", "unique_id", "availability_topic", "device", "origin", "enabled_by_default"]).collect();
        assert!(config[known[0]].is_string(), "{config}");
        assert!(config.as_object().unwrap().keys().all(|key| known.contains(&key.as_str())), "{config}");
        assert_eq!((&config["availability_topic"], &config["device"]), (&json!(AVAILABILITY), &configs[0]["device"]));
    }
    assert_eq!(configs.iter().filter_map(|it| it["unique_id"].as_str()).collect::<BTreeSet<_>>().len(), 7);

    let [problem, _, _, light, hours, states, temperature] = configs;
    assert_eq!((&light["schema"], &light["brightness_scale"]), (&json!("json"), &json!(100)));
    let brightness = site.panel("main").get("Brightness").as_f64().unwrap() as u8;
    assert_eq!(state(light), json!({ "state": "ON", "brightness": brightness, "color_mode": "brightness" }));
    assert_eq!([problem, hours, states, temperature].map(state), [json!("OFF"), json!(0.0), json!("on"), json!(25.0)]);
    assert_eq!(retained[problem["json_attributes_topic"].as_str().unwrap()]["model"], "P650QVN06.0");
}

#[test]
fn the_state_follows_every_change() {
    let (site, main, broker) = sign();
    let _bridge = bridge(&site, &broker, &[]);
    site.panelctl(&["brightness", "0"]).ok();
    broker.wait_for("paneld/shop/main/light", r#""brightness":1,"#);
    main.simulate("SetTemperature", &41.5);
    broker.wait_for("paneld/shop/main/temperature", "41.5");
    site.panelctl(&["off"]).ok();
    broker.wait_for("paneld/shop/main/light", "OFF");
    site.panelctl(&["on"]).ok();
    broker.wait_for("paneld/shop/main/state", "on");
    assert_eq!(broker.payloads("paneld/shop/main/state"), ["on", "stopping", "off", "starting", "on"]);

    main.simulate("SetTemperature", &f64::NAN);
    broker.wait_for("paneld/shop/main/temperature", "None");
    broker.wait_for("paneld/shop/main/problem", "ON");
    broker.wait_for("paneld/shop/main/status", r#""faults":["sensor"]"#);
}

#[test]
fn it_is_offline_while_anything_is_away_and_rides_out_each_restart() {
    let (mut site, _, mut broker) = sign();
    let mut bridge = bridge(&site, &broker, &[]);
    site.stop(Kill::TERM).ok();
    broker.wait_for(AVAILABILITY, "offline");
    broker.publish("paneld/shop/main/light/set", r#"{"state":"OFF"}"#);
    bridge.stderr.wait_for("paneld is away");
    site.start(&["--simulate"]);
    broker.wait_for(AVAILABILITY, "online");
    broker.wait_for("paneld/shop/main/state", "on");

    let mark = bridge.stderr.mark();
    site.restart_bus();
    bridge.stderr.wait_from(mark, "the loss of the bus", |line| line.contains("waiting for it"));
    site.panel("main").wait_for_state("on");
    broker.restart(|| {
        bridge.stderr.wait_for("can't connect");
        site.panelctl(&["brightness", "33"]).ok();
    });
    broker.wait_for(AVAILABILITY, "online");
    broker.wait_for("paneld/shop/main/light", "33");
    assert_eq!(announced(&broker).len(), 7);
    broker.publish("paneld/shop/main/light/set", r#"{"state":"OFF"}"#);
    broker.wait_for("paneld/shop/main/state", "off");

    bridge.signal(Kill::KILL);
    broker.wait_for(AVAILABILITY, "offline");
    assert_eq!(broker.retained()[AVAILABILITY], "offline");
}

#[test]
fn a_panel_that_is_gone_leaves_the_broker_also_if_the_bridge_was_away() {
    let (mut site, _, broker) = sign();
    let mut first = bridge(&site, &broker, &[]);
    site.configure(&SIGN.replace("main", "second"));
    site.daemon().signal(Kill::HUP);
    broker.wait_for("paneld/shop/main/status", "");
    first.signal(Kill::TERM);
    assert_eq!(first.finish().code, 0);
    broker.wait_for(AVAILABILITY, "offline");

    site.stop(Kill::TERM).ok();
    site.configure(&SIGN.replace("main", "third"));
    site.start(&["--simulate"]);
    let _second = bridge(&site, &broker, &[]);
    for topic in broker.retained().keys().filter(|topic| !topic.contains("third") && *topic != AVAILABILITY) {
        broker.wait_for(topic, "");
    }
    assert_eq!(announced(&broker).len(), 7);
}

#[test]
fn a_daemon_that_stops_one_panel_after_another_takes_no_entity_along() {
    let slow = SIGN
        .replace("main", "slow")
        .replace("\"LCD_", "\"2_")
        .replace("\"BL_", "\"2_")
        .replace("channel = 0", "channel = 1");
    let slow = slow.replace("vkms", "other") + "sequence.t4.min = \"2s\"\n";
    let mut site = Site::simulated(&format!("{SIGN}{slow}"));
    let broker = Broker::start(&site, "");
    let _bridge = bridge(&site, &broker, &[]);
    broker.wait_for("paneld/shop/slow/state", "on");
    site.stop(Kill::TERM).ok();
    broker.wait_for(AVAILABILITY, "offline");
    assert_eq!(announced(&broker).len(), 14);
}

#[test]
fn two_players_with_like_panels_keep_apart() {
    let ((first, main, broker), second) = (sign(), Site::simulated(SIGN));
    let bridges = [&first, &second].map(|site| site.spawn_panelctl(&["mqtt", "--broker", &broker.url()]));
    let [ours, theirs] =
        bridges.each_ref().map(|it| it.stderr.wait_for("connected").rsplit(' ').next().unwrap().to_owned());
    for root in [&ours, &theirs] {
        broker.wait_for(&format!("{root}/availability"), "online");
    }
    let ids: BTreeSet<_> =
        broker.retained().values().filter_map(|it| it["unique_id"].as_str().map(String::from)).collect();
    assert_eq!(ids.len(), 14);
    broker.publish(&format!("{theirs}/main/light/set"), r#"{"state":"OFF"}"#);
    second.panel("main").wait_for_state("off");
    assert_eq!(main.get("State"), "on");
}
