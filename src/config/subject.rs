//! What a `MODEL|FILE` argument names: a profile, or a configuration.

use std::path::Path;

use super::file::beside;
use super::{Config, Panel};
use crate::format::{self, Problem, Problems, Warnings, quoted, suggest};
use crate::profile::{Origin, Profile};

#[derive(Debug, Clone, PartialEq)]
pub enum Subject {
    Profile(Box<Profile>),
    Config(Config),
}

impl Subject {
    /// A built-in model or a template in any letter case, or a file of either format, which its keys tell apart.
    /// `more` gets what can be made of a faulty file too, so that its findings are told together with the rest.
    pub fn load(model_or_path: &Path, more: impl FnOnce(&Self) -> Vec<Problem>) -> Result<(Self, Warnings), Problems> {
        let mut problems = Problems::default();
        let subject = Self::check(model_or_path, &mut problems);
        problems.0.extend(subject.as_ref().map(more).unwrap_or_default());
        problems.finish(subject)
    }

    fn check(model_or_path: &Path, problems: &mut Problems) -> Option<Self> {
        let origin = Origin::find_or_template(model_or_path).map_err(|problem| problems.push(problem)).ok()?;
        format::parse(origin.source(), problems, |file, problems| {
            if file.at("panel").is_none() && ["model", "timing", "sequence"].iter().any(|key| file.at(key).is_some()) {
                Profile::check(file, problems).map(Box::new).map(Self::Profile)
            } else {
                Config::check(file, origin.source(), &beside(model_or_path), problems).map(Self::Config)
            }
        })
    }
}

impl Config {
    /// The panel that `--panel` names, or the only one. The error lists the names.
    pub fn panel(&self, name: Option<&str>) -> Result<&Panel, String> {
        let names: Vec<_> = self.panels.iter().map(|panel| panel.name.as_str()).collect();
        match (name, self.panels.as_slice()) {
            (None, [only]) => Ok(only),
            (None, _) => {
                Err(format!("the configuration has several panels; choose with --panel: {}", names.join(", ")))
            }
            (Some(name), panels) => (panels.iter().find(|panel| panel.name == name))
                .ok_or_else(|| format!("the configuration has no panel {}; {}", quoted(name), suggest(name, &names))),
        }
    }
}
