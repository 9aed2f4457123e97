//! Figures as datasheets print them: with a tolerance, as a range, or with a point that may mark thousands.

use super::units::number_and_unit;

const TOLERANCES: [&str; 3] = ["±", "+/-", "+-"];
const RANGES: [&str; 8] = ["~", "～", "..", "…", " to ", "–", "—", "-"];

/// The min, typical and max of `60 Hz ±2`, `60Hz ±5%` or `58~62Hz`, each as a text with its unit.
pub fn spread(text: &str) -> Option<[Option<String>; 3]> {
    let text = text.trim();
    if let Some((typical, tolerance)) = TOLERANCES.iter().find_map(|sign| text.split_once(sign)) {
        let ((typical, unit), (tolerance, its_unit)) = (figure(typical)?, figure(tolerance)?);
        let (tolerance, unit) = match (unit, its_unit) {
            ("", "%") | ("%", _) => return None,
            (_, "%") => (typical * tolerance / 100.0, unit),
            (unit, "") | ("", unit) => (tolerance, unit),
            _ => (tolerance, Some(unit).filter(|unit| unit.eq_ignore_ascii_case(its_unit))?),
        };
        return Some([typical - tolerance, typical, typical + tolerance].map(|number| Some(written(number, unit))));
    }
    let mut splits = RANGES.iter().flat_map(|sign| text.match_indices(sign));
    let ((min, min_unit), (max, max_unit)) =
        splits.find_map(|(at, sign)| figure(&text[..at]).zip(figure(&text[at + sign.len()..])))?;
    Some([
        Some(written(min, if min_unit.is_empty() { max_unit } else { min_unit })),
        None,
        Some(written(max, max_unit)),
    ])
}

fn figure(text: &str) -> Option<(f64, &str)> {
    let (number, unit) = number_and_unit(text);
    number.parse().ok().filter(|number: &f64| number.is_finite()).map(|number| (number, unit))
}

fn written(number: f64, unit: &str) -> String {
    format!("{}{unit}", (number * 1e9).round() / 1e9)
}

/// What `1.000ms` is where a point marks thousands, and what it is here.
pub fn with_thousands(text: &str) -> Option<[String; 2]> {
    let (number, unit) = number_and_unit(text);
    let (whole, fraction) = number.split_once('.')?;
    let is_grouped = matches!(whole.parse(), Ok(1..=999u16)) && fraction.len() == 3 && fraction.parse::<u16>().is_ok();
    is_grouped.then_some([format!("{whole}{fraction}{unit}"), written(number.parse().ok()?, unit)])
}
