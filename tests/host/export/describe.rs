//! `panelctl export`, judged by the tools that read each format.

use std::fs::File;
use std::process::Command;

use rustix::pty::{OpenptFlags, openpt, ptsname, unlockpt};

use super::{BARE, Folder, MODELS, assert_has, site, tool};
use crate::support::{panelctl, program, run};

/// What `edid-decode` makes of the EDID, which it must find conforming.
#[track_caller]
fn decoded(subject: &str) -> String {
    decoded_with(&[subject])
}

#[track_caller]
fn decoded_with(args: &[&str]) -> String {
    let edid = Command::new(program("panelctl")).args(["export", "edid"]).args(args).output().unwrap();
    assert!(edid.status.success(), "{edid:?}");
    let folder = Folder::new();
    let text = tool("edid-decode", &["--check", "--preferred-timings", &folder.write("edid", edid.stdout)]);
    assert_has(&text, &["EDID conformity: PASS"]);
    text
}

/// A reader of the compiled `panel` node's properties.
fn compiled(subject: &str) -> impl Fn(&str, &str) -> String {
    let folder = Folder::new();
    let source = folder.write("panel.dts", panelctl(&["export", "devicetree", subject]).ok());
    let dtc = run(Command::new("dtc").args(["-o", &folder.path("panel.dtb"), &source]));
    assert_eq!((dtc.code, &dtc.stderr[..]), (0, ""));
    move |node, property| {
        let kind = if property == "label" { "-ts" } else { "-tu" };
        tool("fdtget", &[kind, &folder.path("panel.dtb"), &format!("/panel{node}"), property]).trim().to_owned()
    }
}

#[test]
fn every_edid_conforms_and_has_its_panels_size_and_depth() {
    let facts =
        [("94 cm x 53", 8), ("143 cm x 80", 10), ("165 cm x 93", 10), ("187 cm x 105", 10), ("187 cm x 105", 10)];
    for (model, (size, bits)) in MODELS.into_iter().zip(facts) {
        assert_has(&decoded(model), &[model, size, &format!("Bits per primary color channel: {bits}")]);
    }
}

#[test]
fn an_hdmi_edid_conforms_and_offers_scrambling_only_where_the_mode_needs_it() {
    let (hdmi, forum) = ("OUI 00-0C-03", "OUI C4-5D-D8");
    for model in MODELS.into_iter().filter(|model| !model.starts_with("P750")) {
        assert_has(&decoded_with(&["--hdmi", model]), &[hdmi, forum, "SCDC Present", "3840x2160", "594.000"]);
    }
    let small = decoded_with(&["--hdmi", "tests/arm/panel.toml"]);
    assert!(small.contains(hdmi) && !small.contains(forum), "{small}");
    panelctl(&["export", "edid", "--hdmi", "P750QVN01.0"]).fails(1, "HDMI 2.0 carries");
    panelctl(&["export", "modeline", "--hdmi", MODELS[0]]).fails(2, "only with edid");

    let folder = Folder::new();
    for (model, connector, is_hdmi) in [(1, "hdmi-a-1", true), (1, "LVDS-1", false), (2, "HDMI-A-1", false)] {
        let keys = format!(
            "profile = {:?}\ngpio.vdd = 'VDD'\ndrm = {{ driver = 'vc4', connector = '{connector}' }}",
            MODELS[model]
        );
        assert_eq!(decoded(&folder.write("site.toml", format!("[panel.main]\n{keys}"))).contains(forum), is_hdmi);
    }
}

#[test]
fn the_edid_has_the_colours_the_ranges_and_the_typical_timing() {
    let text = decoded("P650QVN06.0");
    // .640, .332 and .280, .290, in 1024ths.
    assert_has(&text, &["Red : 0.6396, 0.3320", "White: 0.2802, 0.2900", "Gamma: 2.20"]);
    assert_has(&text, &["47-63 Hz V, 120-139 kHz H, max dotclock 610 MHz"]);
    assert_has(&text, &["DTD 1: 3840x2160 60.000000 Hz 16:9 135.000 kHz 594.000000 MHz (1428 mm x 804 mm)"]);
    assert_has(&text, &["Hfront 176 Hsync 88 Hback 296", "Vfront 8 Vsync 10 Vback 72"]);
    assert!(!text.contains("DisplayID"), "{text}");
}

#[test]
fn a_clock_too_high_for_the_base_block_goes_into_displayid() {
    let text = decoded("P750QVN01.0");
    let (base, extension) = text.split_once("DisplayID Extension Block").unwrap();
    assert_has(extension, &["3840x2160 120.000000 Hz 16:9 270.000 kHz 1188.000000 MHz", "preferred"]);
    // Linux drops a timing this narrow, so no mode outside the table is offered.
    assert_has(base, &["DTD 1: 32x2160 120.000000 Hz", "94-122 Hz V, 240-278 kHz H"]);
}

#[test]
fn a_small_panels_slow_clock_goes_into_displayid_too() {
    let small = "model = 'Small'\n[timing]\nclock = '9MHz'\n[timing.horizontal]\nactive = 480\ntotal = 525\n\
        [timing.vertical]\nactive = 272\ntotal = 286\n[sequence]";
    assert_has(&decoded(&Folder::new().write("small.toml", small)), &["DisplayID", "480x272 59.94", "9.000000 MHz"]);
}

#[test]
fn a_configuration_is_described_at_its_own_refresh() {
    let folder = Folder::new();
    let config = folder.write("paneld.toml", site("P650QVN06.0", "refresh = \"50Hz\""));
    assert_has(&decoded(&config), &["DTD 1: 3840x2160 50.000000 Hz 16:9 135.000 kHz 594.000000 MHz"]);
    assert_has(&panelctl(&["export", "modeline", &config]).ok(), &["\"3840x2160@50\" 594.000", "4400", "2700 +hsync"]);
    let config = folder.write("paneld.toml", site("P650QVN06.0", "refresh = \"59.94Hz\""));
    assert_has(&decoded(&config), &["3840x2160 59.9"]);
}

#[test]
fn a_profile_with_no_size_or_colours_exports_too() {
    let folder = Folder::new();
    let profile = folder.write("bare.toml", BARE.replace("\"Bare\"", r#"'Ba"re */ ü\ and a long tail'"#));
    assert_has(&decoded(&profile), &["1280x800 59.909", "71.000000 MHz", "Image size is variable"]);
    let property = compiled(&profile);
    assert_eq!(property("", "label"), r#"Ba"re */ ?\ and a long tail"#);
    assert_eq!(property("/panel-timing", "clock-frequency"), "60000000 71000000 80000000");
}

#[test]
fn the_device_trees_ranges_add_up_to_the_tables_totals() {
    for model in MODELS {
        let property = compiled(model);
        let total = |parts: [&str; 4]| {
            let cells = parts.map(|part| property("/panel-timing", part));
            [0, 1, 2].map(|nth| {
                cells
                    .iter()
                    .map(|cells| cells.split(' ').cycle().nth(nth).unwrap().parse::<u32>().unwrap())
                    .sum::<u32>()
            })
        };
        let (clock, line) = match model {
            "P750QVN01.0" => ("1056000000 1188000000 1232000000", [270 * 16, 4400, 300 * 16]),
            _ => ("528000000 594000000 616000000", [530 * 8, 4400, 600 * 8]),
        };
        assert_eq!(property("/panel-timing", "clock-frequency"), clock);
        assert_eq!(total(["hactive", "hfront-porch", "hsync-len", "hback-porch"]), line, "{model}");
        assert_eq!(total(["vactive", "vfront-porch", "vsync-len", "vback-porch"]), [2200, 2250, 2715], "{model}");
    }
    assert_eq!(compiled("P430QVN01.0")("", "width-mm"), "941");
}

#[test]
fn the_modeline_is_the_typical_mode() {
    assert_eq!(
        panelctl(&["export", "modeline", "p650qvn06.0"]).ok(),
        "Modeline \"3840x2160@60\" 594.000 3840 4016 4104 4400 2160 2168 2178 2250 +hsync +vsync\n"
    );
}

#[test]
fn an_edid_is_not_written_to_a_terminal() {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    unlockpt(&master).unwrap();
    let terminal = File::options().write(true).open(ptsname(&master, []).unwrap().to_str().unwrap()).unwrap();
    let output =
        Command::new(program("panelctl")).args(["export", "edid", MODELS[0]]).stdout(terminal).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_has(&String::from_utf8_lossy(&output.stderr), &["an EDID is binary"]);
}

#[test]
fn a_full_disk_is_a_failure() {
    let full = File::options().write(true).open("/dev/full").unwrap();
    let output = Command::new(program("panelctl")).args(["export", "edid", MODELS[0]]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn one_panel_of_several_must_be_chosen() {
    let second = site("P750QVN01.0", "").replace("main", "side").replace("\"LCD", "\"B_LCD").replace("\"BL", "\"B_BL");
    let folder = Folder::new();
    let config = folder.write("paneld.toml", site("P650QVN06.0", "") + &second.replace("vkms", "bochs-drm"));
    panelctl(&["export", "modeline", &config]).fails(2, "side");
    assert_has(&panelctl(&["--panel", "side", "export", "modeline", &config]).ok(), &["@120\" 1188.000"]);
    panelctl(&["--json", "export", "modeline", MODELS[0]]).fails(2, "not JSON");
}
