//! The files that ship beside the programs: units, bus policy, message catalog and manual.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::support::{panelctl, program, run};

fn files(folder: &str, ending: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.to_string_lossy().ends_with(ending)).collect()
}

#[test]
fn the_services_are_locked_down() {
    for (unit, most) in [("paneld", 20), ("paneld-content", 20), ("paneld-mqtt", 20)] {
        let check = ["security", "--offline=true", &format!("--threshold={most}"), &format!("systemd/{unit}.service")];
        assert!(run(Command::new("systemd-analyze").args(check)).ok().contains("Overall exposure level"));
    }
}

#[test]
fn systemd_understands_every_line_of_the_units() {
    let folder = tempfile::tempdir().unwrap();
    let programs = format!("={}/panel", program("paneld").parent().unwrap().display());
    let mut verify = Command::new("systemd-analyze");
    verify.args(["verify", "--man=no", "--recursive-errors=no"]);
    for unit in [files("systemd", ".service"), files("systemd", ".timer")].concat() {
        let copy = folder.path().join(unit.file_name().unwrap());
        fs::write(&copy, fs::read_to_string(unit).unwrap().replace("=/usr/bin/panel", &programs)).unwrap();
        verify.arg(copy);
    }
    let output = run(&mut verify);
    assert!(output.code == 0 && !output.stderr.contains("paneld"), "{output:#?}");
}

#[test]
fn every_command_has_a_man_page_and_completes() {
    let folder = tempfile::tempdir().unwrap();
    panelctl(&["manual", folder.path().to_str().unwrap()]).ok();
    let page =
        |name: &str| run(Command::new("man").args(["--warnings", "--nj", "--nh", "-l"]).arg(folder.path().join(name)));
    assert!(page("man8/paneld.8").ok().contains("--state-dir"));

    let help = panelctl(&["--help"]).ok();
    let rows = help.lines().take_while(|line| *line != "Options:").filter(|line| line.starts_with("  "));
    let commands: BTreeSet<_> = rows.filter_map(|row| row.split_whitespace().next()).collect();
    assert!(commands.contains("brightness"), "{help}");
    for command in &commands {
        let shown = page(&format!("man1/panelctl-{command}.1"));
        assert!(shown.stderr.is_empty() && shown.stdout.contains(&format!("panelctl-{command} -")), "{shown:#?}");
    }

    let complete =
        "source bash/panelctl.bash; COMP_WORDS=(panelctl bri); COMP_CWORD=1; _panelctl panelctl bri panelctl";
    let script = format!("{complete}; echo ${{COMPREPLY[*]}}");
    assert_eq!(run(Command::new("bash").args(["-c", &script]).current_dir(folder.path())).ok(), "brightness\n");
    panelctl(&["manual", "/dev/null/manual"]).fails(1, "/dev/null/manual");
}

#[test]
fn the_catalog_explains_every_kind_of_entry_and_every_fault() {
    let is_id = |word: &&str| word.len() == 32 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let logged: BTreeSet<_> = include_str!("../../../src/control/log.rs").split('"').filter(is_id).collect();

    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("usr/lib/systemd/catalog");
    fs::create_dir_all(&folder).unwrap();
    fs::copy("systemd/paneld.catalog", folder.join("paneld.catalog")).unwrap();
    let journalctl = |action| run(Command::new("journalctl").arg(action).arg("--root").arg(root.path())).ok();
    journalctl("--update-catalog");
    let catalog = journalctl("--dump-catalog");
    assert_eq!(catalog.lines().filter_map(|line| line.strip_prefix("-- ")).collect::<BTreeSet<_>>(), logged);
    let manual = include_str!("../../../docs/faults.md");
    for (id, entry) in
        catalog.split("-- ").filter_map(|entry| entry.split_once('\n')).filter(|it| logged.contains(it.0))
    {
        let event = entry.lines().find_map(|line| line.strip_prefix("Event: ")).unwrap();
        let is_its_row = |line: &str| line.contains(id) && line.contains(&format!("\"{event}\""));
        assert!(include_str!("../../../src/control/log.rs").lines().any(is_its_row), "{event}");
        assert!(manual.contains(&format!("`{event}`")), "{event}");
    }
    for code in ["backlight", "link", "signal", "busy", "timing", "device", "overheat", "sensor", "stray"] {
        assert!(catalog.contains(&format!("\n{code}: ")), "{code}");
    }
}
