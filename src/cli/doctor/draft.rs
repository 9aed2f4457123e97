//! A first configuration, guessed from the names of the board's devices.
//!
//! A wrong line could switch some other part's supply, so a line is proposed only if its name speaks of a display and
//! of the role, and no other does. What a panel can do without is left commented out.

use crate::board::linux::survey::Survey;
use crate::config::Role;
use crate::format::plain;
use crate::profile::{Kind, Own, Profile};

const LCD: &[&str] = &["LCD", "PANEL", "TCON", "DISP", "DISPLAY", "LVDS"];
const BACKLIGHT: &[&str] = &["BL", "BKL", "BKLT", "BACKLIGHT"];
const LINK: &[&str] = &["VX1", "VBO", "VBYONE"];

/// For each role: the words that settle it alone, and two lists that must each give a word.
type Clues = (&'static [&'static str], &'static [&'static str], &'static [&'static str]);
const CLUES: [(Role, Clues); 9] = [
    (Role::Vdd, (&[], LCD, &["VDD", "VCC", "PWR", "POWER"])),
    (Role::Vddb, (&["VDDB"], BACKLIGHT, &["VDD", "VCC", "PWR", "POWER"])),
    (Role::Vblon, (&["VBLON", "BLON"], BACKLIGHT, &["ON", "EN", "ENABLE"])),
    (Role::Det, (&[], BACKLIGHT, &["DET", "FAULT"])),
    (Role::Control, (&[], LCD, &["CTRL", "CONTROL"])),
    (Role::Link, (&[], LINK, &["EN", "ENABLE"])),
    (Role::Htpdn, (&["HTPDN"], &[], &[])),
    (Role::Lockn, (&["LOCKN"], &[], &[])),
    (Role::Wp, (&[], LCD, &["WP"])),
];

/// Connectors that are wired to a panel inside the case.
const INTERNAL: [&str; 4] = ["LVDS", "DSI", "eDP", "DPI"];

/// A profile comes with the key that names it.
pub fn draft(survey: &Survey, name: &str, profile: Option<&(String, Profile)>) -> String {
    let bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let panel = format!("panel.{}", if bare { name.into() } else { string(name) });
    let mut rows = vec![
        "# A draft, guessed from the devices' names. Check every line against the board's schematic:".into(),
        "# a wrong one can harm the panel. Then run `panelctl doctor` on the file.".into(),
        format!("[{panel}]"),
    ];
    rows.push(match profile {
        Some((key, _)) => format!("profile = {}", string(key)),
        None => {
            let example = Profile::built_in().into_iter().next().map(|it| it.model).unwrap_or_default();
            format!("profile = {}   # only an example: `panelctl profiles` lists the others", string(&example))
        }
    });
    rows.extend(survey.i2c.iter().map(|it| format!("# vcom = {{ bus = {} }}", string(&it.bus))));
    let (chips, lines): (Vec<&Own>, Vec<_>) =
        profile.iter().flat_map(|(_, it)| &it.signals).partition(|own| own.kind == Kind::I2c);
    for own in chips {
        let buses =
            survey.i2c.iter().map(|it| it.bus.as_str()).chain(survey.i2c.is_empty().then_some("NAME_OF_THE_BUS"));
        rows.extend(buses.map(|bus| format!("# i2c.{} = {}", own.name(), string(bus))));
    }
    rows.extend(survey.temperature_sensors.iter().map(|it| format!("# heat = {{ sensor = {} }}", string(&it.name))));
    rows.extend(survey.light_sensors.iter().map(|it| format!("# light = {{ sensor = {} }}", string(&it.name))));

    // Of several devices the first is proposed, and the others stand commented out.
    let offer = |rows: &mut Vec<String>, ways: Vec<String>, sure: bool| {
        let marks = [if sure { "" } else { "# " }].into_iter().chain(std::iter::repeat("# "));
        rows.extend(marks.zip(ways).map(|(mark, way)| format!("{mark}{way}")));
    };
    let pwm = survey.pwm.iter().map(|it| format!("pwm = {{ device = {}, channel = 0 }}", string(&it.device)));
    let backlights = survey.backlights.iter().map(|it| format!("backlight = {{ device = {} }}", string(it)));
    offer(&mut rows, pwm.chain(backlights).collect(), survey.pwm.len() <= 1);
    offer(&mut rows, screens(survey), true);

    rows.push(format!("\n[{panel}.gpio]"));
    let free = survey.gpio.iter().flat_map(|chip| &chip.lines);
    let names: Vec<_> =
        free.filter(|it| it.held_by.as_ref().is_none_or(|by| by == "paneld")).flat_map(|it| &it.name).collect();
    for (role, _) in CLUES {
        let fitting: Vec<_> = names.iter().filter(|name| role_of(name) == Some(role)).collect();
        if role == Role::Vdd && fitting.len() != 1 {
            rows.push("vdd = \"NAME_OF_THE_LINE\"   # or { chip = \"label\", line = 3 }".into());
        }
        let sure = fitting.len() == 1 && [Role::Vdd, Role::Vddb, Role::Vblon, Role::Det].contains(&role);
        offer(&mut rows, fitting.iter().map(|name| format!("{} = {}", role.name(), string(name))).collect(), sure);
    }
    // A name such as RESET is too common for a guess to stand.
    for own in lines.into_iter().map(Own::name) {
        let is_named = |name: &&&String| {
            format!("_{}_", words(name).join("_")).contains(&format!("_{}_", own.to_ascii_uppercase()))
        };
        let mut fitting: Vec<_> = names.iter().filter(is_named).map(|name| name.as_str()).collect();
        fitting.extend(fitting.is_empty().then_some("NAME_OF_THE_LINE"));
        offer(&mut rows, fitting.iter().map(|name| format!("{own} = {}", string(name))).collect(), false);
    }
    rows.join("\n") + "\n"
}

fn screens(survey: &Survey) -> Vec<String> {
    let mut all: Vec<_> =
        survey.drm.iter().flat_map(|card| card.connectors.iter().map(move |it| (card, &it.name))).collect();
    all.sort_by_key(|(_, connector)| !INTERNAL.iter().any(|kind| connector.starts_with(kind)));
    if all.is_empty() {
        return vec!["drm = { driver = \"NAME_OF_THE_DRIVER\" }".into()];
    }
    let way = |driver, connector| format!("drm = {{ driver = {}, connector = {} }}", string(driver), string(connector));
    all.iter().map(|(card, connector)| way(&card.driver, connector)).collect()
}

fn words(name: &str) -> Vec<String> {
    name.split(|c: char| !c.is_ascii_alphanumeric()).map(str::to_ascii_uppercase).collect()
}

fn role_of(name: &str) -> Option<Role> {
    let words = words(name);
    let has = |clues: &[&str]| words.iter().any(|word| clues.contains(&word.as_str()));
    let mut fitting = CLUES.iter().filter(|(_, (alone, part, job))| has(alone) || (has(part) && has(job)));
    fitting.next().filter(|_| fitting.next().is_none()).map(|(role, _)| *role)
}

/// As TOML writes it, which for a string is as JSON does.
fn string(text: &str) -> String {
    serde_json::Value::from(plain(text)).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_proposed_only_if_its_name_speaks_of_the_display_and_of_one_role() {
        assert_eq!(role_of("lcd-pwr"), Some(Role::Vdd));
        assert_eq!(role_of("BL_VDDB"), Some(Role::Vddb));
        assert_eq!(role_of("BKLT_EN"), Some(Role::Vblon));
        for other in ["WIFI_VDD", "SD_DET", "EEPROM_WP", "LCD_BL_PWR"] {
            assert_eq!(role_of(other), None, "{other}");
        }
    }
}
