//! What `panelctl check` makes of the keys.

use super::{P650, P750, config};
use crate::support::{Output, panelctl};

fn check(model: &str, keys: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("paneld.toml");
    std::fs::write(&path, config(model, keys)).unwrap();
    panelctl(&["check", path.to_str().unwrap()])
}

#[test]
fn keys_as_people_write_them_are_accepted() {
    for keys in [
        r#"heat = { sensor = "lm75" }"#,
        r#"light = { sensor = "vcnl4200" }"#,
        r#"schedule = { zone = "Europe/Berlin", on = ["Mon-Fri 07:00-22:00", "Sat 18:00-02:00"], closed = ["12-25"] }"#,
        r#"schedule = { zone = "europe/berlin", on = ["MON-fri 7:00 - 22:00"], closed = [2226-12-25] }"#,
        r#"schedule = { zone = "UTC", brightness = { "7:00" = "80%", "20:00" = 40 } }"#,
        r#"wash = { zone = "UTC", on = ["sunday 3:00-3:10"] }"#,
    ] {
        let output = check(P650, keys);
        assert!(output.code == 0 && !output.stderr.contains("warning"), "{keys}: {output:#?}");
    }
}

#[test]
fn a_bad_key_is_refused_by_name_and_line() {
    for (keys, words) in [
        (r#"schedule = { zone = "Europe/Berln" }"#, ["\"Europe/Berln\"", "did you mean \"Europe/Berlin\""]),
        (r#"schedule = { zone = "Tokyo" }"#, ["unknown time zone", "Asia/Tokyo"]),
        (r#"schedule = { zone = "Etc/Unknown" }"#, ["unknown time zone", "Etc/Unknown"]),
        (r#"schedule = { on = ["07:00-22:00"] }"#, ["schedule", "zone"]),
        (r#"schedule = { zone = "UTC", on = [] }"#, ["schedule.on", "never"]),
        (r#"schedule = { zone = "UTC", on = ["Mon 09:00-09:00"] }"#, ["\"Mon 09:00-09:00\"", "ends when it starts"]),
        (r#"schedule = { zone = "UTC", on = ["Mun 09:00-10:00"] }"#, ["schedule.on", "\"Mun\""]),
        (r#"schedule = { zone = "UTC", closed = ["2026-02-30"] }"#, ["schedule.closed", "\"2026-02-30\""]),
        (r#"schedule = { zone = "UTC", brightness = { "7:00" = 1, "07:00" = 2 } }"#, ["brightness", "twice"]),
        (r#"schedule = { zone = "UTC", brightness = { dusk = 80 } }"#, ["schedule.brightness", "\"dusk\""]),
        (r#"wash = { on = ["03:00-03:10"] }"#, ["wash", "no time zone"]),
        (r#"heat = { sensor = "lm75", resume = 50 }"#, ["heat.resume", "limit of 50 °C"]),
        (r#"heat = { sensor = "lm75", limit = 65000 }"#, ["heat.limit", "Celsius"]),
        (r#"heat = { sensor = "lm75", interval = "0s" }"#, ["heat.interval", "100 ms"]),
        (r#"light = { sensor = "als", curve = [[5, 20]] }"#, ["light.curve", "has 1"]),
        (r#"light = { sensor = "als", curve = [[50, 20], [5, 40]] }"#, ["light.curve", "[5, 40]"]),
        (r#"light = { sensor = "als", curve = [[5, 20], [50, 140]] }"#, ["light.curve", "140 is not from 0 to 100"]),
        (r#"light = { sensor = "als", curve = [[5, 80], [50, 20]] }"#, ["light.curve", "dims"]),
        (r#"light = { sensor = "als", curve = [[nan, 20], [50, 40]] }"#, ["light.curve", "finite"]),
    ] {
        let output = check(P650, keys);
        let said = output.stdout + &output.stderr;
        assert_eq!(output.code, 1, "{keys}: {said}");
        assert!(words.iter().chain(&["paneld.toml:6:"]).all(|word| said.contains(word)), "{keys}: {said}");
    }
}

#[test]
fn settings_beyond_the_datasheet_are_warned_of() {
    let said = |model, keys| {
        let output = check(model, keys);
        output.stderr.clone() + &output.ok()
    };
    let long_days = r#"schedule = { zone = "UTC", on = ["Sat 18:00-04:00", "Sun 08:00-19:00"] }"#;
    assert!(said(P750, long_days).contains("15 h on a Sunday"));
    assert!(!said(P650, long_days).contains("warning"));
    assert!(said(P650, r#"heat = { sensor = "lm75", measures = "surface", limit = 70 }"#).contains("allows 65 °C"));
}
