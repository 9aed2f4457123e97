//! What a display controller scans out: planes, each with a framebuffer. They are surveyed for change, or composed.

mod compose;
mod format;
mod survey;
#[cfg(test)]
mod tests;

use std::ops::Deref;

pub use compose::compose;
use format::Format;
pub use survey::Survey;

pub struct Frame {
    pub size: [u32; 2],
    /// The lowest first.
    pub layers: Vec<Layer>,
}

pub struct Layer {
    /// As in drm_fourcc.h.
    pub fourcc: [u8; 4],
    /// 0 is linear. Any other is tiled or compressed.
    pub modifier: u64,
    /// Luma first, where it is apart from chroma.
    pub memories: Vec<Memory>,
    pub placing: Placing,
    pub is_cursor: bool,
}

pub struct Memory {
    pub bytes: Box<dyn Deref<Target = [u8]>>,
    pub offset: usize,
    pub pitch: usize,
}

/// A plane's properties, in the kernel's own units.
#[derive(Debug, Clone, Copy, Hash)]
pub struct Placing {
    /// Left, top, width and height in the framebuffer, in 65,536ths of a pixel.
    pub source: [u32; 4],
    /// The same on the screen, in pixels.
    pub target: [i32; 4],
    /// Bits 0 to 3 turn it anticlockwise by 0 to 270°. Bits 4 and 5 first mirror it across and down.
    pub rotation: u64,
    pub alpha: u16,
    pub blend: Blend,
    pub encoding: Encoding,
    pub full_range: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Hash)]
pub enum Blend {
    None,
    Premultiplied,
    Coverage,
}

#[derive(Debug, Clone, Copy, Hash)]
pub enum Encoding {
    Bt601,
    Bt709,
    Bt2020,
}

impl Placing {
    /// What the kernel takes a plane without those properties to do.
    pub fn plain(source: [u32; 4], target: [i32; 4]) -> Self {
        let (blend, encoding) = (Blend::Premultiplied, Encoding::Bt601);
        Self { source, target, rotation: 1, alpha: u16::MAX, blend, encoding, full_range: false }
    }
}

impl Frame {
    /// The layers from the topmost opaque, full-screen one up: a frozen film hides whatever moves beneath it.
    fn visible(&self) -> impl Iterator<Item = &Layer> {
        let hides_all = |layer: &Layer| {
            let Placing { target: [left, top, width, height], alpha, blend, .. } = layer.placing;
            let covers =
                |start: i32, length: i32, size| start <= 0 && i64::from(start) + i64::from(length) >= i64::from(size);
            let is_solid = blend == Blend::None || Format::of(layer.fourcc).is_some_and(|format| !format.has_alpha());
            alpha == u16::MAX && is_solid && covers(left, width, self.size[0]) && covers(top, height, self.size[1])
        };
        self.layers[self.layers.iter().rposition(hides_all).unwrap_or(0)..].iter().filter(|it| it.placing.alpha > 0)
    }
}

impl Layer {
    /// `None` unless its pixels can be read one by one.
    fn format(&self) -> Option<Format> {
        Format::of(self.fourcc).filter(|format| self.modifier == 0 && self.memories.len() == format.memories())
    }
}

impl Memory {
    /// A row's bytes with its padding; empty past the end.
    fn row(&self, y: usize) -> &[u8] {
        let rest = self.bytes.get(self.offset.saturating_add(y.saturating_mul(self.pitch))..).unwrap_or_default();
        &rest[..self.pitch.min(rest.len())]
    }
}
