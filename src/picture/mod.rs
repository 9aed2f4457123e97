//! The pictures that the daemon draws itself: test patterns, and the wash against image sticking.
//!
//! A picture is a few kinds of row. A row is built once and copied, so that painting costs little more than a
//! fill and never reads the frame, whose memory may be write-combined and very slow to read.

mod lanes;
mod pattern;
pub mod scanout;
mod wash;

use std::time::Duration;

pub use pattern::Pattern;
pub use wash::{Stillness, wash_at, wash_length};

/// `0xRRGGBB`.
type Colour = u32;

const BLACK: Colour = 0x000000;
const WHITE: Colour = 0xffffff;
const BYTES_A_PIXEL: usize = 4;

fn grey(level: u8) -> Colour {
    Colour::from(level) * 0x010101
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Picture {
    Pattern(Pattern),
    /// The wash's frame, this long after it began.
    Wash(Duration),
}

/// The shape of a frame of little-endian XRGB8888 pixels, and of the link that carries it.
#[derive(Debug, Clone, Copy)]
pub struct Raster {
    pub width: usize,
    pub height: usize,
    /// Bytes from one row to the next.
    pub pitch: usize,
    pub lanes: usize,
}

impl Picture {
    /// Writes every pixel once, and leaves the padding between rows alone.
    pub fn paint(self, bytes: &mut [u8], raster: Raster) {
        if raster.width == 0 || raster.pitch == 0 {
            return;
        }
        // Memory is quickest written in order, and rows alternate between two kinds at most, so two are kept.
        let mut models = [(None, Vec::new()), (None, Vec::new())];
        for (y, row) in bytes.chunks_mut(raster.pitch).take(raster.height).enumerate() {
            let kind = self.kind_of_row(y, raster);
            let (built, model) = &mut models[kind % 2];
            if built.replace(kind) != Some(kind) {
                *model = self.row(kind, raster);
            }
            let length = model.len().min(row.len());
            row[..length].copy_from_slice(&model[..length]);
        }
    }

    fn kind_of_row(self, y: usize, raster: Raster) -> usize {
        match self {
            Self::Pattern(pattern) => pattern.kind_of_row(y, raster),
            Self::Wash(_) => 0,
        }
    }

    fn row(self, kind: usize, raster: Raster) -> Vec<u8> {
        match self {
            Self::Pattern(pattern) => pattern.row(kind, raster),
            Self::Wash(elapsed) => wash::row(elapsed, raster.width),
        }
    }
}

/// A row with the colour that `at` gives each column.
fn across(width: usize, at: impl Fn(usize) -> Colour) -> Vec<u8> {
    (0..width).map(|x| at(x).to_le_bytes()).collect::<Vec<_>>().into_flattened()
}

/// A row that repeats its first `period` pixels.
fn tiled(width: usize, period: usize, at: impl Fn(usize) -> Colour) -> Vec<u8> {
    let mut row = across(period, at).repeat(width.div_ceil(period));
    row.truncate(width * BYTES_A_PIXEL);
    row
}

#[cfg(test)]
mod tests;
