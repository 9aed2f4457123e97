//! Finds a profile, built in or on disk, and reads it.

use std::path::Path;

use super::facts::{LimitKeys, PictureKeys};
use super::signals::{self, SignalsKeys};
use super::timing::Tables;
use super::vcom::VcomKeys;
use super::{Backlight, BacklightKeys, Limits, Picture, Profile, SequenceKeys, Vcom};
use crate::format::{self, Hertz, Key, Place, Problem, Problems, Read, Source, Value, quoted, table};

/// Each model of config/panels/ with its text, listed by build.rs.
const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/panels.rs"));
/// Each made-up panel of config/templates/, to start a profile from, listed by build.rs.
const TEMPLATES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/templates.rs"));
const MAX_NAME: usize = 64;
/// Stands in for the rate of a faulty timing table, while the rules are checked.
pub const ANY_RATE: Hertz = Hertz(60.0);

table! {
    struct ProfileKeys {
        /// The panel's model, as its datasheet names it.
        required model: String,
        /// Who makes the panel.
        optional maker: String,
        /// The dotted keys, such as "vcom.pause", whose values are not the datasheet's words.
        optional inferred: Vec<Key<String>>,
        /// The dotted keys whose values the datasheet calls provisional.
        optional provisional: Vec<Key<String>>,
        /// The timing table; or several, such as for 60 and 50 Hz, of which the first is the default.
        required timing: Tables,
        /// Signals beyond the built-in ones, each under a name of your own, such as avdd = { kind = "rail" }.
        optional signals: SignalsKeys,
        /// The power sequence: each rule under its datasheet symbol, such as t3.
        optional sequence: SequenceKeys,
        /// The backlight's figures. An open cell has none.
        optional backlight: BacklightKeys,
        /// What an EDID tells players.
        optional picture: PictureKeys,
        /// The limits of use.
        optional limits: LimitKeys,
        /// The protocol of the VCOM chip.
        optional vcom: VcomKeys,
    }
}

/// The text of what a user named by model or by path.
pub enum Origin {
    BuiltIn(Source),
    File(Source),
}

impl Origin {
    /// As `find`, or else a template, which may be looked at and simulated but never drives a panel.
    pub fn find_or_template(name_or_path: &Path) -> Result<Self, Problem> {
        let template = || Self::template(&name_or_path.to_string_lossy()).map(Self::File);
        Self::find(name_or_path, Path::new("")).or_else(|problem| template().ok_or(problem))
    }

    pub fn templates() -> impl Iterator<Item = &'static str> {
        TEMPLATES.iter().map(|(name, _)| *name)
    }

    pub fn template(name: &str) -> Option<Source> {
        let (name, text) = TEMPLATES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()))?;
        Some(Source::decode(&format!("{name} (template)"), text.as_bytes()))
    }

    /// A built-in model in any letter case, or else a file, which is relative to `folder`.
    pub fn find(model_or_path: &Path, folder: &Path) -> Result<Self, Problem> {
        let name = model_or_path.to_string_lossy();
        if let Some(source) = Self::built_in(&name) {
            return Ok(Self::BuiltIn(source));
        }
        let path = folder.join(model_or_path);
        if name.contains('/') || name.to_lowercase().ends_with(".toml") || path.is_file() {
            return Source::read(&path).map(Self::File);
        }
        Err(Self::unknown(&name))
    }

    pub fn unknown(name: &str) -> Problem {
        if Self::template(name).is_some() {
            let hint = format!("save it with `panelctl profiles {}`, and put in your datasheet's figures", name.trim());
            return Problem::new(format!("{} is a template, and no real panel", quoted(name)), &Place::default())
                .hint(hint);
        }
        let message = format!("unknown model {}: it is not built in, and no file has that name", quoted(name));
        Problem::new(message, &Place::default()).hint(Self::suggest(name))
    }

    /// A model with a near name has another datasheet, so the hint doesn't pass it off as the same.
    pub fn suggest(name: &str) -> String {
        let models: Vec<_> = BUILT_IN.iter().map(|(model, _)| model).collect();
        format!(
            "{} (take one only if it is on the panel's label; any other needs a profile)",
            format::suggest(name, &models)
        )
    }

    pub fn built_in(model: &str) -> Option<Source> {
        let (model, text) = BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(model.trim()))?;
        Some(Source::decode(&format!("{model} (built in)"), text.as_bytes()))
    }

    pub fn source(&self) -> &Source {
        let (Self::BuiltIn(source) | Self::File(source)) = self;
        source
    }
}

impl Profile {
    /// The profiles that are built into the programs, by model.
    pub fn built_in() -> Vec<Profile> {
        BUILT_IN.iter().filter_map(|(model, _)| Self::load(Path::new(model)).ok()).collect()
    }

    /// A built-in model, or else a file.
    pub fn load(model_or_path: &Path) -> Result<Profile, Problems> {
        Self::from_source(Origin::find(model_or_path, Path::new(""))?.source())
    }

    pub fn from_source(source: &Source) -> Result<Profile, Problems> {
        let mut problems = Problems::default();
        let profile = format::parse(source, &mut problems, Self::check);
        problems.finish(profile).map(|(profile, _)| profile)
    }

    /// Notes each fault, and makes what it can of the rest.
    pub fn check(file: &Value<'_>, problems: &mut Problems) -> Option<Profile> {
        let keys = problems.placing_strays(Self::schema, "NAME", |problems| ProfileKeys::read(file, problems))?;
        let [model, maker] = [("model", keys.model), ("maker", keys.maker)].map(|(key, name)| {
            let printable = |name: &String| name.chars().count() <= MAX_NAME && *name == format::plain(name);
            name.such_that(printable, key, &format!("at most {MAX_NAME} printable characters"), problems)
        });
        let [inferred, provisional] = [keys.inferred, keys.provisional].map(|list| {
            let known = |mark: Key<String>| mark.such_that(|path| file.at(path).is_some(), "mark", MARK, problems);
            list.value.into_iter().flatten().filter_map(known).collect()
        });
        let mut backlight = Backlight::default();
        backlight.narrow(&keys.backlight.value.unwrap_or_default(), problems);
        let picture = Picture::check(keys.picture.value.unwrap_or_default(), problems);
        let limits = Limits::check(keys.limits.value.unwrap_or_default(), problems);
        let vcom = keys.vcom.value.and_then(|keys| Vcom::check(keys, problems));
        let signals_place = keys.signals.place.clone();
        let (signals, writes) = signals::check(keys.signals, problems);
        if !keys.sequence.written {
            let message = "the profile lacks a sequence, so no edge waits for another";
            problems.warn(&keys.sequence.place, message, "add [sequence] with the datasheet's rules");
        }
        let mut tables =
            keys.timing.get().map(|tables| tables.check(&picture, problems)).unwrap_or_default().into_iter();
        let (timing, other_timings, model) =
            (tables.next().unwrap_or_default(), tables.collect(), model.unwrap_or_default());
        let rate = timing.mode(None).map_or(ANY_RATE, |mode| mode.frame_rate());
        let (rules, ramps) = (Vec::new(), Vec::new());
        let mut profile = Profile {
            model,
            maker,
            timing,
            other_timings,
            backlight,
            signals,
            writes,
            rules,
            ramps,
            picture,
            limits,
            vcom,
            inferred,
            provisional,
        };
        profile.add_rules(&keys.sequence, rate, problems);
        profile.refuse_stores(&signals_place, problems);
        Some(profile)
    }

    pub fn schema() -> serde_json::Value {
        format::schema_of::<ProfileKeys>("paneld panel profile")
    }
}

const MARK: &str = "the dotted path of a key in this file, like \"backlight.watts\"";
