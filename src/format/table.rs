//! Tables with fixed keys, tables with names of the user's own, and choices among words.

use schemars::{Schema, SchemaGenerator, json_schema};

use super::{Place, Problem, Problems, Read, Value, closest, mistyped, quoted, suggest};

/// Our choice: ten times the keys that any table knows.
const MAX_KEYS: usize = 256;

/// Declares a table of a file. The comments become the schema's descriptions.
///
/// ```text
/// table! {
///     /// A sysfs PWM.
///     struct PwmKeys {
///         /// The chip's parent device.
///         required device: String,
///         /// The chip's output.
///         optional channel: u32,
///         ..more: OtherKeys   // if present: the keys of another table, in this one
///     }
/// }
/// ```
///
/// Each field is a [`Key`]. A fault in one key leaves the others readable.
macro_rules! table {
    (
        $(#[doc = $about:literal])*
        $visibility:vis struct $name:ident {
            $($(#[doc = $doc:literal])* $need:ident $key:ident: $type:ty,)*
            $(..$rest:ident: $rest_type:ty $(,)?)?
        }
    ) => {
        $(#[doc = $about])*
        #[derive(Default)]
        $visibility struct $name {
            $($(#[doc = $doc])* pub $key: $crate::format::Key<$type>,)*
            $(pub $rest: $rest_type,)?
        }

        impl $crate::format::Table for $name {
            fn take(_entries: &mut $crate::format::Entries<'_>, _problems: &mut $crate::format::Problems) -> Self {
                Self {
                    $($key: _entries.$need(stringify!($key), concat!($($doc),*), _problems),)*
                    $($rest: $crate::format::Table::take(_entries, _problems),)?
                }
            }

            fn describe(_shape: &mut $crate::format::Shape<'_>) {
                $(_shape.$need::<$type>(stringify!($key), concat!($($doc),*));)*
                $(<$rest_type as $crate::format::Table>::describe(_shape);)?
            }
        }
    };
}
pub(crate) use table;

/// Makes an enum readable from words, in any letter case: `choice!(Bias { "pull-up" => Bias::PullUp, … });`
macro_rules! choice {
    ($name:ty { $($word:literal => $variant:expr),+ $(,)? }) => {
        impl $crate::format::Read for $name {
            fn read(value: &$crate::format::Value<'_>, problems: &mut $crate::format::Problems) -> Option<Self> {
                value.choose(problems, &[$(($word, $variant)),+])
            }

            fn schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "enum": [$($word),+] })
            }
        }
    };
}
pub(crate) use choice;

/// What [`table!`] implements.
pub trait Table {
    fn take(entries: &mut Entries<'_>, problems: &mut Problems) -> Self;
    fn describe(shape: &mut Shape<'_>);
}

/// One key of a table, or one item of a list with its place.
pub struct Key<T> {
    /// `None` if the key is left out, or if its value is faulty, which has been noted.
    pub value: Option<T>,
    pub written: bool,
    /// The value's place; the table's, if the key is left out.
    pub place: Place,
}

impl<T> Default for Key<T> {
    fn default() -> Self {
        Self { value: None, written: false, place: Place::default() }
    }
}

impl<T> Key<T> {
    pub fn get(&self) -> Option<&T> {
        self.value.as_ref()
    }

    pub fn or(&self, default: T) -> T
    where
        T: Clone,
    {
        self.value.clone().unwrap_or(default)
    }

    /// The value, if it passes the test. If not, notes that the key `name` takes only what `wanted` describes.
    pub fn such_that(
        self,
        test: impl FnOnce(&T) -> bool,
        name: &str,
        wanted: &str,
        problems: &mut Problems,
    ) -> Option<T> {
        if self.get().is_none_or(test) {
            return self.value;
        }
        problems.add(&self.place, format!("{name}: expected {wanted}"), "change this value");
        None
    }

    /// Whether it is written but can't be read. A check that needs it would only repeat that fault.
    pub fn faulty(&self) -> bool {
        self.written && self.value.is_none()
    }
}

impl<T: Read> Read for Key<T> {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        Some(Self { value: T::read(value, problems), written: true, place: value.place.clone() })
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        T::schema(generator)
    }
}

struct Entry<'a> {
    name: &'a str,
    place: Place,
    value: Value<'a>,
}

/// The keys of a table that are not yet taken.
pub struct Entries<'a> {
    table: &'a Value<'a>,
    left: Vec<Entry<'a>>,
    known: Vec<&'static str>,
    /// Each with its description.
    missing: Vec<(&'static str, &'static str)>,
}

impl Entries<'_> {
    pub fn optional<T: Read>(&mut self, name: &'static str, _about: &str, problems: &mut Problems) -> Key<T> {
        self.known.push(name);
        let (found, left): (Vec<_>, _) = self.left.drain(..).partition(|entry| entry.name.eq_ignore_ascii_case(name));
        self.left = left;
        for twin in found.iter().skip(1) {
            let message = format!("{}: the key is written twice, in different letter case", twin.value.path);
            problems.add(&twin.place, message, "remove one");
        }
        let key = found.first().and_then(|entry| Key::read(&entry.value, problems));
        key.unwrap_or_else(|| Key { place: self.table.place.clone(), ..Key::default() })
    }

    pub fn required<T: Read>(&mut self, name: &'static str, about: &'static str, problems: &mut Problems) -> Key<T> {
        let key = self.optional(name, about, problems);
        if !key.written {
            self.missing.push((name, about));
        }
        key
    }

    fn unknown(&self, Entry { name, place, value }: &Entry<'_>) -> Problem {
        let message = format!("unknown key {} in {}", quoted(name), self.table.name());
        Problem { stray: Some(Box::new((value.path.clone(), value.is_table()))), ..Problem::new(message, place) }
    }

    /// Notes the keys that are unknown, and those that are missing and not just misspelt.
    fn finish(mut self, problems: &mut Problems) {
        let table = self.table.name();
        for entry in &self.left {
            let meant = closest(entry.name, &self.known);
            self.missing.retain(|(missing, _)| Some(missing) != meant);
            problems.push(self.unknown(entry).hint(suggest(entry.name, &self.known)));
        }
        for (name, about) in self.missing {
            problems.add(&self.table.place, format!("{table} lacks the key \"{name}\""), format!("add {name}:{about}"));
        }
    }
}

/// The schema of a table, as its keys are added.
pub struct Shape<'a> {
    generator: &'a mut SchemaGenerator,
    properties: serde_json::Map<String, serde_json::Value>,
    required: Vec<&'static str>,
    others: Option<Schema>,
}

impl Shape<'_> {
    pub fn optional<T: Read>(&mut self, name: &'static str, about: &str) {
        let mut schema = T::schema(self.generator);
        schema.insert("description".to_owned(), about.trim().into());
        self.properties.insert(name.to_owned(), schema.into());
    }

    pub fn required<T: Read>(&mut self, name: &'static str, about: &str) {
        self.required.push(name);
        self.optional::<T>(name, about);
    }
}

impl<T: Table> Read for T {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        if problems.overflowing() {
            return None;
        }
        let mut entries =
            Entries { table: value, left: value.entries(MAX_KEYS, problems)?, known: vec![], missing: vec![] };
        let table = T::take(&mut entries, problems);
        entries.finish(problems);
        Some(table)
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        let mut shape = Shape { generator, properties: serde_json::Map::new(), required: vec![], others: None };
        T::describe(&mut shape);
        let others = shape.others.unwrap_or(false.into());
        let mut schema =
            json_schema!({ "type": "object", "properties": shape.properties, "additionalProperties": others });
        if !shape.required.is_empty() {
            schema.insert("required".to_owned(), shape.required.into());
        }
        schema
    }
}

/// The keys of a table that only another file can name. Each is read now, and judged once that file is known.
pub struct Others<T>(Vec<Other<T>>);

struct Other<T> {
    name: String,
    key: Key<T>,
    /// Its faults if it is known, and its fault if it is not.
    faults: Problems,
    unknown: Problem,
    /// The keys that its table has of its own.
    beside: Vec<&'static str>,
}

impl<T> Default for Others<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Read> Table for Others<T> {
    fn take(entries: &mut Entries<'_>, _: &mut Problems) -> Self {
        let left = std::mem::take(&mut entries.left);
        entries.missing.retain(|(missing, _)| left.iter().all(|entry| mistyped(entry.name, [missing]).is_none()));
        let other = |entry: &Entry<'_>| {
            let mut faults = Problems::default();
            let key = Key::read(&entry.value, &mut faults).unwrap_or_default();
            Other {
                name: entry.name.to_owned(),
                key,
                faults,
                unknown: entries.unknown(entry),
                beside: entries.known.clone(),
            }
        };
        Self(left.iter().map(other).collect())
    }

    fn describe(shape: &mut Shape<'_>) {
        shape.others = Some(T::schema(shape.generator));
    }
}

impl<T> Others<T> {
    /// The values under these names, in any letter case. Any other key is a fault, whose hint ends in `otherwise`.
    pub fn named<K: Copy>(self, names: &[(&str, K)], otherwise: &str, problems: &mut Problems) -> Vec<(K, Key<T>)> {
        let (mut found, mut taken) = (Vec::new(), Vec::new());
        for Other { name, key, faults, unknown, mut beside } in self.0 {
            match names.iter().find(|(known, _)| known.eq_ignore_ascii_case(&name)) {
                Some((known, _)) if taken.contains(known) => {
                    problems.add(
                        &unknown.place,
                        format!("the key {known} is written twice, in different letter case"),
                        "remove one",
                    );
                }
                Some(&(known, meaning)) => {
                    problems.0.extend(faults.0);
                    taken.push(known);
                    found.push((meaning, key));
                }
                None => {
                    let all: Vec<&str> = beside.drain(..).chain(names.iter().map(|(known, _)| *known)).collect();
                    problems.push(unknown.hint(match mistyped(&name, &all) {
                        Some(meant) => format!("did you mean {}?", quoted(meant)),
                        None if all.is_empty() => otherwise.to_owned(),
                        None => format!("{otherwise}; this panel has {}", all.join(", ")),
                    }));
                }
            }
        }
        found
    }
}

/// A table of at most `LIMIT` values under names of the user's own, in the file's order.
pub struct Named<T, const LIMIT: usize>(pub Vec<(String, Key<T>)>);

impl<T: Read, const LIMIT: usize> Read for Named<T, LIMIT> {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let entries = value.entries(LIMIT, problems)?;
        let read = |entry: &Entry<'_>| Some((entry.name.to_owned(), Key::read(&entry.value, problems)?));
        entries.iter().map(read).collect::<Option<_>>().map(Self)
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "object", "additionalProperties": T::schema(generator), "maxProperties": LIMIT })
    }
}

impl<'a> Value<'a> {
    fn name(&self) -> &str {
        if self.path.is_empty() { "the file" } else { &self.path }
    }

    fn entries(&self, limit: usize, problems: &mut Problems) -> Option<Vec<Entry<'a>>> {
        let Some(table) = self.toml.as_table() else {
            return self.mismatch(problems, "a table", "write it as { key = value, … }");
        };
        if let Some(excess) = table.keys().nth(limit) {
            let message = format!("{} has {} entries, and the limit is {limit}", self.name(), table.len());
            problems.add(&self.place.at(excess.span()), message, "this is the first one too many");
            return None;
        }
        let entries = table.iter().map(|(key, value)| Entry {
            name: key.get_ref(),
            place: self.place.at(key.span()),
            value: Value { toml: value.get_ref(), path: self.below(key.get_ref()), place: self.place.at(value.span()) },
        });
        Some(entries.collect())
    }

    /// The meaning of one of these words, written in any letter case.
    pub fn choose<T: Clone, S: AsRef<str>>(&self, problems: &mut Problems, choices: &[(S, T)]) -> Option<T> {
        let words: Vec<&str> = choices.iter().map(|(word, _)| word.as_ref()).collect();
        let Some(text) = self.text().map(str::trim) else {
            return self.mismatch(problems, "a word in quotes", suggest("", &words));
        };
        let chosen = choices.iter().find(|(word, _)| word.as_ref().eq_ignore_ascii_case(text));
        chosen
            .map(|(_, meaning)| meaning.clone())
            .or_else(|| self.refuse(problems, format!("unknown value {}", quoted(text)), suggest(text, &words)))
    }
}
