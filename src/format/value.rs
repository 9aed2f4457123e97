//! One TOML value with its place, and how each plain type is read from it.

use std::fmt::Display;
use std::time::Duration;

use schemars::{Schema, SchemaGenerator, json_schema};
use toml::de::DeValue;

use super::figures::{spread, with_thousands};
use super::text::shortened;
use super::units::{number_and_unit, quantity};
use super::{Hertz, Percent, Period, Place, Problems, parse_duration, quoted};

/// Our choice: room for every day of ten years.
const MAX_ITEMS: usize = 4096;

/// A type that a file can hold.
pub trait Read: Sized {
    /// `None` only after noting why.
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self>;
    /// What `read` takes, for editors.
    fn schema(generator: &mut SchemaGenerator) -> Schema;
}

pub struct Value<'a> {
    pub(super) toml: &'a DeValue<'a>,
    /// The dotted keys that lead here; empty for the whole file.
    pub(super) path: String,
    pub place: Place,
}

impl<'a> Value<'a> {
    /// Notes that the value is wrong, under its key.
    pub fn refuse<T>(&self, problems: &mut Problems, cause: impl Display, hint: impl Into<String>) -> Option<T> {
        problems.add(&self.place, format!("{}: {cause}", self.path), hint);
        None
    }

    /// Notes that the value is of another type than `wanted`, which is a phrase such as `a list`.
    pub fn mismatch<T>(&self, problems: &mut Problems, wanted: &str, hint: impl Into<String>) -> Option<T> {
        let found = match self.toml {
            DeValue::String(text) => format!("the text {}", quoted(text)),
            DeValue::Integer(number) => format!("the number {}", shortened(&number.to_string())),
            DeValue::Float(number) => format!("the number {}", shortened(number.as_str())),
            DeValue::Boolean(truth) => truth.to_string(),
            DeValue::Datetime(_) => "a date or time".to_owned(),
            DeValue::Array(_) => "a list".to_owned(),
            DeValue::Table(_) => "a table".to_owned(),
        };
        self.refuse(problems, format!("expected {wanted}, found {found}"), hint)
    }

    pub fn text(&self) -> Option<&'a str> {
        self.toml.as_str()
    }

    pub fn integer(&self) -> Option<i64> {
        self.toml.as_integer().and_then(|number| i64::from_str_radix(number.as_str(), number.radix()).ok())
    }

    /// An integer or a float, which may be NaN.
    pub fn number(&self) -> Option<f64> {
        self.integer().map(|number| number as f64).or_else(|| self.toml.as_float()?.as_str().parse().ok())
    }

    pub fn is_table(&self) -> bool {
        self.toml.is_table()
    }

    /// A table's keys.
    pub fn keys(&self) -> Vec<&'a str> {
        self.toml.as_table().into_iter().flat_map(|table| table.keys()).map(|key| &**key.get_ref()).collect()
    }

    pub fn items(&self) -> Option<Vec<Value<'a>>> {
        let item = |item: &'a toml::Spanned<DeValue<'a>>| Value {
            toml: item.get_ref(),
            path: self.path.clone(),
            place: self.place.at(item.span()),
        };
        Some(self.toml.as_array()?.iter().map(item).collect())
    }

    /// Notes that the value is taken, though it may be a slip.
    pub fn doubt(&self, problems: &mut Problems, cause: impl Display, hint: impl Into<String>) {
        problems.warn(&self.place, format!("{}: {cause}", self.path), hint);
    }

    /// The value that these dotted keys lead to. In a list of tables it is the first that has them.
    pub fn at(&self, path: &str) -> Option<Value<'a>> {
        if let Some(items) = self.items() {
            return items.iter().find_map(|item| item.at(path));
        }
        let (key, rest) = path.split_once('.').map_or((path, None), |(key, rest)| (key, Some(rest)));
        let (_, next) = self.toml.as_table()?.iter().find(|(name, _)| name.get_ref().eq_ignore_ascii_case(key))?;
        let next = Value { toml: next.get_ref(), path: self.below(key), place: self.place.at(next.span()) };
        match rest {
            Some(rest) => next.at(rest),
            None => Some(next),
        }
    }

    /// The path of one of this table's keys.
    pub(super) fn below(&self, key: &str) -> String {
        format!("{}{}{}", self.path, if self.path.is_empty() { "" } else { "." }, shortened(key))
    }

    /// Reads a part of this value's text as if it stood here alone.
    pub fn part<T: Read>(&self, text: &str, problems: &mut Problems) -> Option<T> {
        let toml = DeValue::parse(text).map_or_else(|_| DeValue::String(text.into()), toml::Spanned::into_inner);
        T::read(&Value { toml: &toml, path: self.path.clone(), place: self.place.clone() }, problems)
    }

    /// The value as a `T`, if it is one with no fault. Nothing is noted.
    pub fn as_a<T: Read>(&self) -> Option<T> {
        let mut problems = Problems::default();
        T::read(self, &mut problems).filter(|_| problems.errors() == 0)
    }

    /// Reads one figure with its unit. A point that may mark thousands, as in `1.000ms`, gets a warning,
    /// unless `usual` says that the figure is plausible as it was read.
    pub fn figure<T>(
        &self,
        problems: &mut Problems,
        example: &str,
        parse: impl Fn(&str) -> Result<T, String>,
        usual: impl FnOnce(&T, &str) -> bool,
    ) -> Option<T> {
        let text = self.text().unwrap_or_default();
        if parse(text).is_err() && spread(text).is_some() {
            let cause = format!("{} is a range, and this key takes one figure", quoted(text));
            return self.refuse(problems, cause, "a datasheet's bounds go into min and max");
        }
        let figure = self.parsed(problems, example, parse)?;
        if let Some([large, small]) = with_thousands(text).filter(|_| !usual(&figure, text)) {
            let cause = format!("{} is taken as {small}, but its point may mark thousands", quoted(text));
            self.doubt(problems, cause, format!("write \"{large}\" or \"{small}\", whichever is meant"));
        }
        Some(figure)
    }

    /// Reads text with `parse`, which also gets a number or a date that lacks its quotes.
    /// `example` shows a good value, as it is written in a file.
    pub fn parsed<T>(
        &self,
        problems: &mut Problems,
        example: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let hint = format!("write it like {example}");
        let text = match self.toml {
            DeValue::String(_) => String::read(self, problems)?,
            DeValue::Integer(number) => number.to_string(),
            DeValue::Float(number) => number.to_string(),
            DeValue::Datetime(datetime) => datetime.to_string(),
            _ => return self.mismatch(problems, "text", hint),
        };
        parse(&text).map_or_else(|cause| self.refuse(problems, cause, hint), Some)
    }
}

/// Never empty, and without the spaces around it.
impl Read for String {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        match value.text().map(str::trim) {
            None => value.mismatch(problems, "text", "write it in double quotes"),
            Some("") => value.refuse(problems, "the text is empty", "fill it in, or leave the key out"),
            Some(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                value.refuse(problems, "the text is in an unknown code page", "save the file as UTF-8")
            }
            Some(text) => Some(text.to_owned()),
        }
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "minLength": 1 })
    }
}

impl Read for bool {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        value
            .toml
            .as_bool()
            .or_else(|| value.mismatch(problems, "true or false", "write true or false, without quotes"))
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<bool>()
    }
}

macro_rules! whole_numbers {
    ($($type:ty),*) => {$(
        impl Read for $type {
            fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
                value.integer().and_then(|number| number.try_into().ok()).or_else(|| {
                    let wanted = format!("a whole number from 0 to {}", Self::MAX);
                    value.mismatch(problems, &wanted, "write a number in that range, without quotes")
                })
            }

            fn schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": "integer", "minimum": 0, "maximum": Self::MAX })
            }
        }
    )*};
}
whole_numbers!(u8, u16, u32);

/// Never NaN or infinite.
impl Read for f64 {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let number = value.number().filter(|number| number.is_finite());
        number.or_else(|| value.mismatch(problems, "a finite number", "write it like 2.5, without quotes"))
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "number" })
    }
}

/// `80` or `"80%"`.
impl Read for Percent {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        match value.number().map(Self::try_from) {
            Some(Ok(percent)) => Some(percent),
            Some(Err(cause)) => value.refuse(problems, cause, "write a percentage, like 80"),
            None => value.parsed(problems, "80", |text| quantity(text, &[("%", 1.0), ("", 1.0)], "%")?.try_into()),
        }
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["number", "string"], "minimum": 0, "maximum": 100, "pattern": "^ *[0-9.]+ *%? *$" })
    }
}

impl Read for Duration {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let in_seconds = |_: &Self, text: &str| ["s", "sec"].contains(&number_and_unit(text).1);
        value.figure(problems, "\"40ms\" or \"2s\"", parse_duration, in_seconds)
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "pattern": "[0-9.]\\s*[A-Za-zµμ]+\\s*$", "examples": ["40ms", "2s"] })
    }
}

impl Read for Hertz {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        value.figure(problems, "\"60Hz\" or \"74.25MHz\"", str::parse, |rate: &Self, _| rate.0 >= 20.0)
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "pattern": "[0-9.]\\s*[kKmMgG]?[hH][zZ]\\s*$", "examples": ["60Hz"] })
    }
}

impl Read for Period {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        value.parsed(problems, "\"13.47ns\"", str::parse)
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "pattern": "[0-9.]\\s*[pnuµμm]?s\\s*$", "examples": ["13.47ns"] })
    }
}

/// Every item is read, so that each fault is told.
impl<T: Read> Read for Vec<T> {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let items = value.items().or_else(|| value.mismatch(problems, "a list", "put it in [square brackets]"))?;
        if items.len() > MAX_ITEMS {
            let cause = format!("the list has {} items, and the limit is {MAX_ITEMS}", items.len());
            return value.refuse(problems, cause, "shorten it");
        }
        items.iter().map(|item| T::read(item, problems)).collect::<Vec<_>>().into_iter().collect()
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "array", "items": T::schema(generator) })
    }
}

impl<T: Read, const N: usize> Read for [T; N] {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let items = Vec::<T>::read(value, problems)?;
        let cause = format!("expected a list of {N}, found one of {}", items.len());
        items.try_into().ok().or_else(|| value.refuse(problems, cause, format!("give exactly {N} values")))
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "array", "items": T::schema(generator), "minItems": N, "maxItems": N })
    }
}
