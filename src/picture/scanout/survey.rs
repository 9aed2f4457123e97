//! Whether the picture has changed since the last look, and whether it is black.
//!
//! Its rows are dealt into combs, each of which spans the screen. A look reads the first comb and then the others in
//! turn, until it has seen light and a change, or its time is up. So a film costs one comb, a still picture is read to
//! the last pixel, and where memory is slow that only takes more looks.

use std::hash::{Hash, Hasher};

use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::{Format, Frame, Layer};

const COMBS: usize = 32;

#[derive(Default)]
pub struct Survey {
    /// The combs that have been read since the last change.
    combs: [Option<Comb>; COMBS],
    /// The comb that the next look goes on with, counted from the second: the first is always read.
    next: usize,
    /// Memory may be uncached, so each row is read from it once.
    row: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Comb {
    digest: u64,
    is_black: bool,
}

impl Survey {
    /// Returns whether it has changed, and whether it is black. The first look sees no change.
    pub fn look(&mut self, frame: &Frame, mut has_time: impl FnMut() -> bool) -> (bool, bool) {
        let (mut changed, mut fresh, first) = (false, [None; COMBS], self.next);
        for (nth, index) in
            [0].into_iter().chain((0..COMBS - 1).map(|turn| 1 + (first + turn) % (COMBS - 1))).enumerate()
        {
            if (changed && !are_black(&fresh)) || (nth >= 2 && !has_time()) {
                break;
            }
            let comb = self.read(frame, index);
            let differs = self.combs[index].replace(comb).is_some_and(|old| old.digest != comb.digest);
            if index > 0 && !changed {
                // What has just moved is likely to move again in the same comb.
                self.next = index - usize::from(differs);
            }
            (fresh[index], changed) = (Some(comb), changed || differs);
        }
        if changed {
            self.combs = fresh;
        }
        (changed, are_black(&self.combs) && (!changed || self.combs.iter().all(Option::is_some)))
    }

    fn read(&mut self, frame: &Frame, index: usize) -> Comb {
        // Combs that follow each other lie far apart.
        let phase = index.reverse_bits() >> (usize::BITS - COMBS.ilog2());
        let (mut digest, mut is_black) = (Xxh3Default::new(), true);
        for layer in frame.visible() {
            layer.placing.hash(&mut digest);
            // A pointer on a black screen is no content.
            is_black &= layer.is_cursor || layer.format().is_some();
            for (nth, row) in rows(layer, phase) {
                row.clone_into(&mut self.row);
                digest.write_u64(xxh3_64(&self.row));
                let format = layer.format().filter(|_| is_black && nth == 0 && !layer.is_cursor);
                is_black &= format.is_none_or(|format| is_dark(&self.row, format));
            }
        }
        Comb { digest: digest.finish(), is_black }
    }
}

fn are_black(combs: &[Option<Comb>]) -> bool {
    combs.iter().flatten().all(|comb| comb.is_black)
}

/// One comb's share of what is shown, by memory. Where the layout is unknown, it is of all the bytes.
fn rows(layer: &Layer, phase: usize) -> impl Iterator<Item = (usize, &[u8])> {
    let [left, top, width, height] = layer.placing.source.map(|it| (it >> 16) as usize);
    layer.memories.iter().enumerate().flat_map(move |(nth, memory)| {
        let (down, across) = match (layer.format(), nth) {
            (None, _) => (0..memory.bytes.len().div_ceil(memory.pitch.max(1)), 0..memory.pitch),
            (Some(Format::Yuv { rows_a_chroma, .. }), 1) => {
                (top / rows_a_chroma..(top + height) / rows_a_chroma, left..left + width)
            }
            (Some(format), _) => (top..top + height, left * format.bytes()..(left + width) * format.bytes()),
        };
        let shown = move |row| <[u8]>::get(row, across.clone()).unwrap_or(row);
        down.skip(phase).step_by(COMBS).map(move |y| (nth, shown(memory.row(y))))
    })
}

fn is_dark(row: &[u8], format: Format) -> bool {
    // A whole number of words, and of pixels of any size.
    const BLOCK: usize = 48;
    let mask: [u8; BLOCK] = std::array::from_fn(|byte| format.bright_bits()[byte % format.bytes()]);
    let (blocks, rest) = row.as_chunks::<BLOCK>();
    let words = |block: &[u8; BLOCK]| [0, 1, 2].map(|nth| u128::from_ne_bytes(block.as_chunks().0[nth]));
    let [first, second, third] = words(&mask);
    blocks.iter().map(words).all(|block| block[0] & first | block[1] & second | block[2] & third == 0)
        && rest.iter().zip(mask).all(|(byte, mask)| byte & mask == 0)
}
