//! A row of a datasheet's table: min, typical and max.

use std::fmt::{self, Display};

use schemars::{Schema, SchemaGenerator, json_schema};

use crate::format::{Entries, Hertz, Key, Period, Problems, Read, Shape, Table, Value, spread};

/// A bound that is left out doesn't bind.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Range<T> {
    pub min: Option<T>,
    pub typical: Option<T>,
    pub max: Option<T>,
}

impl<T> Default for Range<T> {
    fn default() -> Self {
        Self { min: None, typical: None, max: None }
    }
}

impl<T: Copy + PartialOrd> Range<T> {
    pub(super) fn exactly(figure: T) -> Self {
        Self { min: Some(figure), typical: Some(figure), max: Some(figure) }
    }

    pub fn contains(&self, value: T) -> bool {
        self.min.is_none_or(|min| min <= value) && self.max.is_none_or(|max| value <= max)
    }

    /// The typical figure; else the middle, as `middle` finds it; else the one bound.
    pub(super) fn usual(&self, middle: impl FnOnce(T, T) -> T) -> Option<T> {
        self.typical.or(self.min.zip(self.max).map(|(min, max)| middle(min, max))).or(self.min).or(self.max)
    }

    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> Range<U> {
        Range { min: self.min.map(&convert), typical: self.typical.map(&convert), max: self.max.map(&convert) }
    }
}

/// The bounds: `47 Hz to 63 Hz`, `at least 10`.
impl<T: Display> Display for Range<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.min, &self.max) {
            (Some(min), Some(max)) => write!(f, "{min} to {max}"),
            (Some(min), None) => write!(f, "at least {min}"),
            (None, Some(max)) => write!(f, "at most {max}"),
            (None, None) => f.write_str("any"),
        }
    }
}

struct RangeKeys<T>([Key<T>; 3]);

const NAMES: [&str; 3] = ["min", "typical", "max"];

impl<T: Read> Table for RangeKeys<T> {
    fn take(entries: &mut Entries<'_>, problems: &mut Problems) -> Self {
        Self(NAMES.map(|name| entries.optional(name, "", problems)))
    }

    fn describe(shape: &mut Shape<'_>) {
        for name in NAMES {
            shape.optional::<T>(name, &format!("The datasheet's {name} figure."));
        }
    }
}

/// A table of `min`, `typical` and `max`, a text such as `60Hz ±2`, or the typical figure alone.
impl<T: Read + Copy + PartialOrd + Display> Read for Range<T> {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let before = problems.errors();
        let figures = match value.text().and_then(spread).filter(|_| value.as_a::<T>().is_none()) {
            Some(texts) => texts
                .map(|text| text.filter(|_| problems.errors() == before).and_then(|text| value.part(&text, problems))),
            None if value.is_table() => RangeKeys::<T>::read(value, problems)?.0.map(|key| key.value),
            None => [None, T::read(value, problems), None],
        };
        for (low, high) in [(0, 2), (0, 1), (1, 2)] {
            if let Some((a, b)) = figures[low].zip(figures[high]).filter(|(a, b)| a > b) {
                let cause = format!("{} {a} is above {} {b}", NAMES[low], NAMES[high]);
                return value.refuse(problems, cause, "check the figures and their units against the datasheet");
            }
        }
        let [min, typical, max] = figures;
        (problems.errors() == before).then_some(Self { min, typical, max })
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        let spread = json_schema!({ "type": "string", "pattern": "[0-9].*(±|~|～|-|–|—|…|\\.\\.| to ).*[0-9]" });
        json_schema!({ "anyOf": [RangeKeys::<T>::schema(generator), T::schema(generator), spread] })
    }
}

/// A range of rates, which may be written as periods: the shortest period is the highest rate.
#[derive(Clone, Copy)]
pub struct Rates(pub Range<Hertz>);

impl Read for Rates {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let is_period = |value: &Value<'_>| value.as_a::<Range<Period>>().is_some();
        if !is_period(value) && !NAMES.iter().filter_map(|name| value.at(name)).any(|figure| is_period(&figure)) {
            return Range::read(value, problems).map(Self);
        }
        let Range { min, typical, max } = Range::read(value, problems)?.map(Period::rate);
        Some(Self(Range { min: max, typical, max: min }))
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [Range::<Hertz>::schema(generator), Range::<Period>::schema(generator)] })
    }
}
