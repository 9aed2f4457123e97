//! The manual's examples, commands and links, held against the programs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Site, panelctl, program, run};

/// Each page's path and text.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.chain(["README.md", "tests/README.md"].map(PathBuf::from));
    let pages = paths.filter(|path| path.extension().is_some_and(|it| it == "md"));
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn blocks(language: &str) -> Vec<String> {
    let fence = format!("```{language}\n");
    let of_page = |text: &str| -> Vec<String> {
        text.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect()
    };
    pages().iter().flat_map(|(_, text)| of_page(text)).collect()
}

/// Adds what an excerpt of a configuration leaves out.
fn completed(excerpt: &str) -> String {
    let required = [
        ("profile", "profile = 'P650QVN06.0'"),
        ("gpio", "gpio = { vdd = 'VDD', vblon = 'VBLON' }"),
        ("pwm", "pwm = { device = 'pwm' }"),
        ("drm", "drm = { driver = 'card' }"),
    ];
    let has = |key| excerpt.contains(&format!("\n{key} = ")) || excerpt.contains(&format!(".{key}]"));
    let mut keys: Vec<_> = required.iter().filter(|(key, _)| !has(key)).map(|(_, line)| *line).collect();
    keys.extend(excerpt.contains(".wash]").then_some("schedule = { zone = 'UTC', on = ['07:00-22:00'] }"));
    let head = format!("[panel.main]\n{}\n", keys.join("\n"));
    if excerpt.contains("[panel.main]\n") { excerpt.replace("[panel.main]\n", &head) } else { head + excerpt }
}

#[test]
fn every_toml_example_is_accepted() {
    let (site, examples) = (Site::empty(), blocks("toml"));
    let profile = examples.iter().find(|example| example.starts_with("# panel.toml")).unwrap();
    site.write("panel.toml", profile);
    assert!(examples.len() > 12);
    for example in &examples {
        let text = match example {
            _ if example.contains("[panel.") => completed(example),
            _ if example.contains("[timing]") => example.clone(),
            _ => format!("{profile}{example}"),
        };
        let checked = panelctl(&["check", site.write("example.toml", &text).to_str().unwrap()]);
        assert_eq!(checked.code, 0, "{text}\n{}", checked.stderr);
    }
}

#[test]
fn every_command_is_one_that_its_program_takes() {
    let script = blocks("sh").concat().replace("cargo run --", "paneld");
    let commands = script.lines().flat_map(|line| line.split(['#', '>']).next().unwrap().split(['|', ';', '&']));
    let mut count = 0;
    for command in commands {
        let words = command.split_whitespace().skip_while(|word| *word == "do" || word.contains('='));
        let words: Vec<_> = words.take_while(|word| *word != "--").collect();
        if let [name @ ("paneld" | "panelctl"), args @ ..] = &words[..] {
            // A wrong word is refused before the help is reached.
            run(Command::new(program(name)).args(args).arg("--help")).ok();
            count += 1;
        }
    }
    assert!(count > 30, "{count}");
}

#[test]
fn the_commands_of_the_page_on_control_work() {
    let site = Site::example("P650QVN06.0");
    let page = fs::read_to_string("docs/control.md").unwrap();
    let is_command = |line: &&str| line.starts_with("busctl ") || line.starts_with("panelctl ");
    let lines: Vec<_> = page.lines().filter(is_command).filter(|line| !line.contains("watch")).collect();
    let path = format!("{}:/usr/bin:/bin", program("panelctl").parent().unwrap().display());
    let mut shell = Command::new("sh");
    shell.args(["-ec", &lines.join("\n")]).env("PATH", path).env("DBUS_SYSTEM_BUS_ADDRESS", &site.address);
    assert!(run(&mut shell).ok().ends_with("s \"off\"\ns \"off as requested\"\n"));
}

#[test]
fn every_link_leads_somewhere() {
    let anchor = |heading: &str| {
        let kept =
            heading.trim_start_matches('#').trim().chars().filter(|it| it.is_alphanumeric() || " -".contains(*it));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    for (page, text) in pages() {
        for link in text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap_or(Path::new("")).join(file) };
            let has_section =
                || fs::read_to_string(&target).unwrap().lines().any(|it| it.starts_with('#') && anchor(it) == section);
            assert!(target.exists() && (section.is_empty() || has_section()), "{page:?} links to {link}");
        }
    }
}
