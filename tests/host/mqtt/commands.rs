//! What the broker may ask, and what it may not.

use std::fs::File;

use serde_json::json;

use super::{AVAILABILITY, announced, bridge, sign};
use crate::support::{Kill, Object, Process, run};

const LIGHT: &str = "paneld/shop/main/light/set";

fn requests(main: &Object) -> Vec<String> {
    let history = main.call("History", &());
    let requests = history.as_array().unwrap().iter().filter(|entry| entry[2] == "request");
    requests.map(|entry| entry[3].as_str().unwrap().to_owned()).collect()
}

#[test]
fn the_light_and_the_buttons_work_the_panel() {
    let (site, main, broker) = sign();
    let _bridge = bridge(&site, &broker, &[]);
    broker.publish(LIGHT, r#"{"state":"OFF","transition":2}"#);
    main.wait_for_state("off");
    site.panelctl(&["backlight", "off"]).ok();
    broker.publish(LIGHT, r#"{"state":"ON","brightness":40,"transition":0.5}"#);
    main.wait_for_state("on");
    assert_eq!(main.get("Brightness"), 40.0);

    // It outlasts a request that expires.
    site.panelctl(&["backlight", "off"]).ok();
    site.panelctl(&["backlight", "on", "--for", "1h"]).ok();
    broker.publish(LIGHT, r#"{"state":"ON"}"#);
    main.wait_for("Next", "");

    main.simulate("SetInput", &("det", true));
    broker.wait_for("paneld/shop/main/problem", "ON");
    broker.wait_for("paneld/shop/main/light", "OFF");
    main.simulate("SetInput", &("det", false));
    broker.publish("paneld/shop/main/clear/set", "PRESS");
    broker.wait_for("paneld/shop/main/problem", "OFF");

    site.panelctl(&["off", "--for", "1h"]).ok();
    broker.publish("paneld/shop/main/resume/set", "PRESS");
    main.wait_for_state("on");
}

#[test]
fn a_retained_command_is_obeyed_as_it_is_sent_and_never_again() {
    let (site, main, broker) = sign();
    let mut first = bridge(&site, &broker, &[]);
    run(broker.publisher(LIGHT).args(["-r", "-m", r#"{"brightness":10}"#])).ok();
    main.wait_for("Brightness", 10.0);
    first.signal(Kill::TERM);
    broker.wait_for(AVAILABILITY, "offline");
    site.panelctl(&["brightness", "70"]).ok();

    let second = bridge(&site, &broker, &[]);
    second.stderr.wait_for("it was retained");
    broker.publish(LIGHT, r#"{"state":"OFF"}"#);
    main.wait_for_state("off");
    assert_eq!(main.get("Brightness"), 70.0);
}

#[test]
fn a_bad_or_huge_payload_is_logged_as_text_and_dropped() {
    let (site, main, broker) = sign();
    let bridge = bridge(&site, &broker, &[]);
    let huge = |mib: usize| format!(r#"{{"state":"OFF","x":"{}"}}"#, " ".repeat(mib << 20));
    let bad =
        ["", "OFF", "{}", r#"["OFF",1,1]"#, r#"{"state":"off"}"#, r#"{"state":"OFF","brightness":101}"#, "\x1b[2J\n"];
    let mut commands: Vec<_> = bad.iter().map(|payload| ("main/light", payload.to_string())).collect();
    commands.extend([("main/light", r#"{"brightness":1,"transition":-1}"#.into()), ("main/light", huge(3))]);
    commands.extend([("main/clear", "no".into()), ("main/vcom", "12".into()), ("other/clear", "PRESS".into())]);
    for (entity, payload) in commands {
        let (mark, topic) = (bridge.stderr.mark(), format!("paneld/shop/{entity}/set"));
        run(broker.publisher(&topic).arg("-f").arg(site.write("payload", &payload))).ok();
        let line = bridge.stderr.wait_from(mark, entity, |line| line.contains("dropped a command"));
        assert!(line.len() < 300 && !line.contains('\x1b'), "{line}");
    }
    // This one the broker keeps from the bridge.
    run(broker.publisher(LIGHT).args(["-r", "-f"]).arg(site.write("payload", &huge(33)))).ok();
    broker.publish(LIGHT, r#"{"brightness":12}"#);
    main.wait_for("Brightness", 12.0);
    assert_eq!((requests(&main), broker.payloads(AVAILABILITY)), (vec!["Brightness".into()], vec!["online".into()]));
}

#[test]
fn a_flood_becomes_a_few_requests_and_the_last_word_stands() {
    let (site, main, broker) = sign();
    let _bridge = bridge(&site, &broker, &[]);
    let command =
        |nth| json!({ "state": if nth % 2 == 0 { "OFF" } else { "ON" }, "brightness": nth % 50 }).to_string() + "\n";
    let flood = site.write("flood", &((0..900).map(command).collect::<String>() + "{\"brightness\":77}\n"));
    Process::spawn_reading(broker.publisher(LIGHT).arg("-l"), File::open(flood).unwrap().into()).finish().ok();
    main.wait_for("Brightness", 77.0);
    broker.wait_for("paneld/shop/main/light", "77");
    main.wait_for_state("on");
    assert!(main.changes("Brightness").len() < 90, "{:?}", requests(&main));
}

#[test]
fn read_only_takes_no_command_and_offers_none() {
    let (site, main, broker) = sign();
    drop(bridge(&site, &broker, &[]));
    broker.wait_for(AVAILABILITY, "offline");
    let _bridge = bridge(&site, &broker, &["--read-only"]);
    for entity in ["light/shop/main_light", "button/shop/main_clear", "button/shop/main_resume"] {
        broker.wait_for(&format!("homeassistant/{entity}/config"), "");
    }
    assert!(announced(&broker).len() == 6 && broker.retained().values().all(|it| it["command_topic"].is_null()));

    broker.publish(LIGHT, r#"{"state":"OFF"}"#);
    site.panelctl(&["backlight", "off"]).ok();
    broker.wait_for("paneld/shop/main/lit", "OFF");
    site.panelctl(&["backlight", "on"]).ok();
    broker.wait_for("paneld/shop/main/lit", "ON");
    assert_eq!(requests(&main), ["Backlight"; 2]);
}
