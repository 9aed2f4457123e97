//! `panelctl --help`, with the commands in groups. clap has only a flat list.

use std::fmt::Write;

use clap::Command;

const GROUPS: [(&str, &[&str]); 5] = [
    ("Work a panel", &["status", "on", "off", "toggle", "backlight", "brightness", "resume", "clear"]),
    ("Look into it", &["watch", "history", "wear", "metrics", "screenshot"]),
    ("Test and tune it", &["pattern", "wash", "vcom"]),
    ("Set one up (no daemon needed)", &["profiles", "check", "plan", "doctor", "verify", "export"]),
    ("Run as a service", &["run", "content", "mqtt", "sleep"]),
];

pub fn grouped(command: Command) -> Command {
    let (header, literal) = (command.get_styles().get_header(), command.get_styles().get_literal());
    let mut text = String::from("{about}\n\n{usage-heading} {usage}\n");
    for (title, names) in GROUPS {
        let _ = writeln!(text, "\n{header}{title}:{header:#}");
        for member in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let (name, about) = (member.get_name(), member.get_about().cloned().unwrap_or_default());
            let _ = writeln!(text, "  {literal}{name:<12}{literal:#}{about}");
        }
    }
    let _ = write!(text, "\n{header}Options:{header:#}\n{{options}}\n\n`panelctl help COMMAND` tells more of each.");
    command.help_template(text)
}

#[test]
fn every_command_is_in_one_group() {
    let command = <super::Panelctl as clap::CommandFactory>::command();
    let mut shown: Vec<_> = command.get_subcommands().filter(|it| !it.is_hide_set()).map(Command::get_name).collect();
    let mut grouped = GROUPS.map(|(_, names)| names).concat();
    shown.sort();
    grouped.sort();
    assert_eq!(shown, grouped);
}
