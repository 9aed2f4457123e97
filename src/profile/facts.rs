//! The optional parts of a datasheet: what the picture is like, and the limits of use.

use std::time::Duration;

use super::Range;
use crate::format::{Key, Problems, table};

/// What every display controller sends.
const DEFAULT_BITS: u8 = 8;
const DAY: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug, Clone, PartialEq)]
pub struct Picture {
    /// Width and height.
    pub size_mm: Option<[f64; 2]>,
    /// Bits a colour.
    pub bits: u8,
    pub gamma: Option<f64>,
    /// White, in cd/m².
    pub luminance: Option<f64>,
    pub colours: Option<Colours>,
}

/// CIE 1931 x and y.
#[derive(Debug, Clone, PartialEq)]
pub struct Colours {
    pub red: [f64; 2],
    pub green: [f64; 2],
    pub blue: [f64; 2],
    pub white: [f64; 2],
}

/// Temperatures are in degrees Celsius.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Limits {
    pub air_min: Option<f64>,
    pub air_max: Option<f64>,
    pub surface_max: Option<f64>,
    /// Running time a day.
    pub daily: Option<Duration>,
    /// How long a picture may stand still, and how long it must then move.
    pub still: Option<(Duration, Duration)>,
}

table! {
    pub struct PictureKeys {
        /// The active area's width and height, in millimetres.
        optional size_mm: [f64; 2],
        /// Bits a colour. The default is 8.
        optional bits: u8,
        /// The transfer curve's exponent, such as 2.2.
        optional gamma: f64,
        /// White, in cd/m².
        optional luminance: f64,
        /// The primaries and the white point.
        optional colours: ColourKeys,
    }
}

table! {
    pub struct ColourKeys {
        /// CIE 1931 x and y.
        required red: [f64; 2],
        /// CIE 1931 x and y.
        required green: [f64; 2],
        /// CIE 1931 x and y.
        required blue: [f64; 2],
        /// CIE 1931 x and y.
        required white: [f64; 2],
    }
}

table! {
    pub struct LimitKeys {
        /// The temperature of the air around the running panel.
        optional air_celsius: Range<f64>,
        /// The temperature of the panel's surface.
        optional surface_celsius: Range<f64>,
        /// The longest running time a day, such as "20h".
        optional daily: Duration,
        /// The datasheet's advice against image sticking.
        optional still: StillKeys,
    }
}

table! {
    pub struct StillKeys {
        /// How long a picture may stand still.
        required max: Duration,
        /// How long it must then move.
        required motion: Duration,
    }
}

impl Picture {
    pub(super) fn check(keys: PictureKeys, problems: &mut Problems) -> Self {
        let colours = keys.colours.value.and_then(|keys| {
            let [red, green, blue, white] = [keys.red, keys.green, keys.blue, keys.white].map(|key| {
                let real = |&[x, y]: &[f64; 2]| x >= 0.0 && y > 0.0 && x + y <= 1.0 + f64::EPSILON;
                key.such_that(real, "picture.colours", "x and y like [0.64, 0.33], with a sum of at most 1", problems)
            });
            Some(Colours { red: red?, green: green?, blue: blue?, white: white? })
        });
        let sized = |size: &[f64; 2]| size.iter().all(|side| (1.0..=10_000.0).contains(side));
        let bits = keys.bits.such_that(|bits| (6..=16).contains(bits) && bits % 2 == 0, "picture.bits", BITS, problems);
        Self {
            size_mm: keys.size_mm.such_that(sized, "picture.size_mm", "two sides of 1 to 10000 mm", problems),
            bits: bits.unwrap_or(DEFAULT_BITS),
            // The range that an EDID holds.
            gamma: keys.gamma.such_that(|gamma| (1.0..=3.54).contains(gamma), "picture.gamma", "1 to 3.54", problems),
            luminance: keys.luminance.such_that(
                |&white| white > 0.0,
                "picture.luminance",
                "a figure above 0",
                problems,
            ),
            colours,
        }
    }
}

const BITS: &str = "6, 8, 10, 12, 14 or 16 bits a colour";

impl Limits {
    pub(super) fn check(keys: LimitKeys, problems: &mut Problems) -> Self {
        let mut celsius = |key: Key<Range<f64>>, name| {
            let is_plausible = |degrees: &f64| (-100.0..=200.0).contains(degrees);
            let bounded = |range: &Range<f64>| {
                range.min.or(range.max).is_some() && range.min.iter().chain(&range.max).all(is_plausible)
            };
            key.such_that(bounded, name, "a min or a max from -100 to 200, like { max = 50 }", problems)
                .unwrap_or_default()
        };
        let air = celsius(keys.air_celsius, "limits.air_celsius");
        let surface = celsius(keys.surface_celsius, "limits.surface_celsius");
        let mut span = |key: Key<Duration>, name| {
            key.such_that(|span| !span.is_zero() && *span <= DAY, name, "more than 0 and at most 24 h", problems)
        };
        Self {
            air_min: air.min,
            air_max: air.max,
            surface_max: surface.max,
            daily: span(keys.daily, "limits.daily"),
            still: (keys.still.value)
                .and_then(|keys| span(keys.max, "limits.still.max").zip(span(keys.motion, "limits.still.motion"))),
        }
    }

    /// How long a picture may stand still and must then move: `still`, or else what the makers of signage modules ask.
    pub fn stillness(&self) -> (Duration, Duration) {
        self.still.unwrap_or((Duration::from_mins(5), Duration::from_secs(10)))
    }
}
