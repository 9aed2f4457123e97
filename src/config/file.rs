//! Reads a whole configuration, with the profiles that it names.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use super::claims::Claims;
use super::panel::PanelKeys;
use super::times::at_most;
use super::{Config, Panel, Sources};
use crate::format::{self, Key, Named, Place, Problem, Problems, Read, Source, Value, Warnings, quoted, table};
use crate::profile::{Origin, Profile};

/// Our choice: far more than one player has outputs for.
const MAX_PANELS: usize = 256;
const MAX_NAME: usize = 64;
/// Our choice for several panels: five times the 20 ms ramp of a backlight's supply, and hardly seen on a wall.
const STAGGER: Duration = Duration::from_millis(100);
const MAX_STAGGER: Duration = Duration::from_secs(60);

table! {
    struct ConfigKeys {
        /// The least time between the starts of two backlights. The default is 100 ms with several panels.
        optional stagger: Duration,
        /// Each panel under a name of your own: ASCII letters, digits, _ and -.
        required panel: Named<PanelKeys, MAX_PANELS>,
    }
}

/// Gives the text of a profile that is not built in, by the path as the configuration writes it.
pub(super) type Fetch<'a> = &'a dyn Fn(&str) -> Result<Source, Problem>;

/// Fetches profiles from the disk, relative to the configuration at `path`.
pub(super) fn beside(path: &Path) -> impl Fn(&str) -> Result<Source, Problem> {
    let folder = path.parent().unwrap_or(Path::new(""));
    move |name| {
        let path = folder.join(name);
        // Reading a pipe or a device could hang a reload.
        if path.exists() && !path.is_file() {
            return Err(Problem::new(format!("{} is not a plain file", path.display()), &Place::default()));
        }
        Origin::find(Path::new(name), folder).map(|origin| origin.source().clone())
    }
}

/// What finds fault with the rules, so that its findings are told together with the rest.
pub type Planner = fn(&Config) -> Vec<Problem>;

impl Config {
    pub fn load(path: &Path, planner: Planner) -> Result<Config, Problems> {
        Self::read(&Source::read(path)?, &beside(path), planner)
    }

    /// Reads no file, save the time zone database.
    pub fn from_sources(sources: &Sources) -> Result<Config, Problems> {
        Self::read(
            &sources.config,
            &|name| sources.profiles.get(name).cloned().ok_or_else(|| Origin::unknown(name)),
            |_| Vec::new(),
        )
    }

    pub fn schema() -> serde_json::Value {
        format::schema_of::<ConfigKeys>("paneld configuration")
    }

    pub(super) fn read(source: &Source, fetch: Fetch<'_>, planner: Planner) -> Result<Config, Problems> {
        let mut problems = Problems::default();
        let config = format::parse(source, &mut problems, |file, problems| Self::check(file, source, fetch, problems));
        problems.0.extend(config.iter().flat_map(planner));
        problems.finish(config).map(|(config, warnings)| Config { warnings, ..config })
    }

    /// Notes each fault, and makes what it can of the rest.
    pub(super) fn check(
        file: &Value<'_>,
        source: &Source,
        fetch: Fetch<'_>,
        problems: &mut Problems,
    ) -> Option<Config> {
        if let Some(profile) = file.at("panel.profile").filter(|profile| !profile.is_table()) {
            problems.add(&profile.place, "the panel has no name", "write [panel.main], [panel.main.gpio] and so on");
            return None;
        }
        let names = file.at("panel").map(|panels| panels.keys()).unwrap_or_default();
        let is_panel = |name: &&str| file.at(&format!("panel.{name}.profile")).is_some();
        let first = names.iter().copied().find(is_panel).unwrap_or("main");
        let is_section =
            |name: &&str| Self::schema()["properties"]["panel"]["additionalProperties"]["properties"][name].is_object();
        if let Some(section) = names.iter().copied().filter(|name| !is_panel(name)).find(is_section) {
            let place = file.at(&format!("panel.{section}"))?.place;
            problems.add(
                &place,
                format!("{section} is a key of a panel, and stands where its name should"),
                format!("write it as [panel.{first}.{section}]"),
            );
            return None;
        }
        problems.placing_strays(Self::schema, first, |problems| {
            Self::of_keys(ConfigKeys::read(file, problems)?, source, fetch, problems)
        })
    }

    fn of_keys(keys: ConfigKeys, source: &Source, fetch: Fetch<'_>, problems: &mut Problems) -> Option<Config> {
        let stagger = at_most(MAX_STAGGER, keys.stagger, "stagger", problems);
        let Named(tables) = keys.panel.value?;
        if tables.is_empty() {
            problems.add(&keys.panel.place, "the file has no panel", "add a table [panel.main]");
        }
        check_names(&tables, problems);
        let stagger = stagger.unwrap_or(if tables.len() > 1 { STAGGER } else { Duration::ZERO });

        let mut profiles = Profiles { fetch, loaded: BTreeMap::new(), sources: BTreeMap::new() };
        let mut claims = Claims::default();
        let mut panels = Vec::new();
        for (name, Key { value, place, .. }) in tables {
            let Some(keys) = value else { continue };
            panels.extend(problems.about(&format!("panel {}", quoted(&name)), |problems| {
                let profile = profiles.get(&keys.profile, problems);
                Panel::check(&name, keys, place, profile, &mut claims, problems)
            }));
        }
        let sources = Sources { config: source.clone(), profiles: profiles.sources };
        Some(Config { panels, stagger, sources, warnings: Warnings::default() })
    }
}

/// A name is part of a D-Bus object path, where `-` stands as `_`.
fn check_names(tables: &[(String, Key<PanelKeys>)], problems: &mut Problems) {
    let mut paths = BTreeMap::new();
    for (name, table) in tables {
        let allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        if name.is_empty() || name.len() > MAX_NAME || !name.chars().all(allowed) {
            let hint = format!("use 1 to {MAX_NAME} ASCII letters, digits, _ and -");
            problems.add(&table.place, format!("{} can't be a panel's name", quoted(name)), hint);
        } else if let Some(twin) = paths.insert(name.replace('-', "_"), name) {
            let message = format!("panels {} and {} would have the same D-Bus object path", quoted(twin), quoted(name));
            problems.add(&table.place, message, "rename one: in a path, - stands as _");
        }
    }
}

/// Reads each profile once, so that its faults are told once, however many panels use it.
struct Profiles<'a> {
    fetch: Fetch<'a>,
    loaded: BTreeMap<String, Option<Profile>>,
    sources: BTreeMap<String, Source>,
}

impl Profiles<'_> {
    fn get(&mut self, key: &Key<String>, problems: &mut Problems) -> Option<Profile> {
        let name = key.get()?;
        if let Some(known) = self.loaded.get(name) {
            return known.clone();
        }
        let fetched = || (self.fetch)(name).inspect(|source| drop(self.sources.insert(name.clone(), source.clone())));
        match Origin::built_in(name).map_or_else(fetched, Ok) {
            Ok(source) => {
                let profile = format::parse(&source, problems, Profile::check);
                self.loaded.entry(name.clone()).or_insert(profile).clone()
            }
            Err(Problem { message, hint, .. }) => {
                let hint = hint.unwrap_or_else(|| "a relative path starts from this file's folder".to_owned());
                problems.add(&key.place, message, hint);
                None
            }
        }
    }
}
