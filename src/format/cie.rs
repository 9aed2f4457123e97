//! CIE 1931: how bright a light seems, against how much of it there is. Both run from 0 to 1.

pub fn luminance(lightness: f64) -> f64 {
    if lightness <= 0.08 { lightness / 9.033 } else { ((lightness + 0.16) / 1.16).powi(3) }
}
