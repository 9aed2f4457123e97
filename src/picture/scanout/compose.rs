//! Lays the planes over each other, as the kernel's documentation of plane composition has it. Scaling takes the nearest
//! pixel, and the controller's gamma is left out.

use super::{Blend, Encoding, Format, Frame, Layer, Placing};
use crate::format::quoted;

/// Rows of red, green and blue bytes.
pub fn compose(frame: &Frame) -> Result<Vec<u8>, String> {
    let [width, height] = frame.size.map(i64::from);
    let mut picture = vec![0; (width * height * 3) as usize];
    for layer in frame.visible() {
        let format = layer.format().ok_or_else(|| refusal(layer))?;
        let Placing { target, alpha, blend, .. } = layer.placing;
        let ([left, top, across, down], plane) = (target.map(i64::from), f32::from(alpha) / f32::from(u16::MAX));
        for y in top.max(0)..height.min(top + down) {
            for x in left.max(0)..width.min(left + across) {
                let share = |at: i64, length: i64| (at as f64 + 0.5) / length as f64;
                let (colour, alpha) =
                    pixel(layer, format, source(&layer.placing, share(x - left, across), share(y - top, down)));
                let (own, hidden) = match blend {
                    Blend::None => (plane, plane),
                    Blend::Premultiplied => (plane, plane * alpha),
                    Blend::Coverage => (plane * alpha, plane * alpha),
                };
                for (byte, value) in picture[(y * width + x) as usize * 3..].iter_mut().zip(colour) {
                    *byte = (255.0 * own * value.clamp(0.0, 1.0) + (1.0 - hidden) * f32::from(*byte) + 0.5) as u8;
                }
            }
        }
    }
    Ok(picture)
}

fn refusal(layer: &Layer) -> String {
    let name = quoted(String::from_utf8_lossy(&layer.fourcc).trim());
    match layer.modifier {
        0 => format!("a plane has the format {name}, and only the common RGB formats, NV12 and NV16 can be composed"),
        other => format!("a plane has the format {name} with the modifier {other:#x}: it is tiled or compressed"),
    }
}

/// The framebuffer's pixel that lands at these shares of the target's width and height.
fn source(placing: &Placing, across: f64, down: f64) -> (usize, usize) {
    let (across, down) = match placing.rotation & 0xf {
        2 => (1.0 - down, across),
        4 => (1.0 - across, 1.0 - down),
        8 => (down, 1.0 - across),
        _ => (across, down),
    };
    let at = |axis: usize, share: f64| {
        let share = if placing.rotation & 0x10 << axis == 0 { share } else { 1.0 - share };
        ((f64::from(placing.source[axis]) + share * f64::from(placing.source[axis + 2])) / 65536.0) as usize
    };
    (at(0, across), at(1, down))
}

/// A pixel's colour and alpha, from 0 to 1.
fn pixel(layer: &Layer, format: Format, (x, y): (usize, usize)) -> ([f32; 3], f32) {
    let byte = |memory: usize, y, index: usize| layer.memories[memory].row(y).get(index).copied().unwrap_or(0);
    match format {
        Format::Rgb { bytes, colours, alpha } => {
            let stored = layer.memories[0].row(y).get(x * bytes..(x + 1) * bytes).unwrap_or_default();
            let word = stored.iter().rev().fold(0, |word, byte| word << 8 | u32::from(*byte));
            let value =
                |(shift, bits): (u32, u32)| (word >> shift & ((1 << bits) - 1)) as f32 / ((1 << bits) - 1) as f32;
            (colours.map(value), alpha.map_or(1.0, value))
        }
        Format::Yuv { rows_a_chroma, cr_first } => {
            let (black, white, swing) =
                if layer.placing.full_range { (0.0, 255.0, 255.0) } else { (16.0, 235.0, 224.0) };
            let luma = (f32::from(byte(0, y, x)) - black) / (white - black);
            let chroma =
                |second: bool| (f32::from(byte(1, y / rows_a_chroma, x & !1 | usize::from(second))) - 128.0) / swing;
            let (of_red, of_blue) = match layer.placing.encoding {
                Encoding::Bt601 => (0.299, 0.114),
                Encoding::Bt709 => (0.2126, 0.0722),
                Encoding::Bt2020 => (0.2627, 0.0593),
            };
            let (red, blue) =
                (luma + 2.0 * (1.0 - of_red) * chroma(!cr_first), luma + 2.0 * (1.0 - of_blue) * chroma(cr_first));
            ([red, (luma - of_red * red - of_blue * blue) / (1.0 - of_red - of_blue), blue], 1.0)
        }
    }
}
