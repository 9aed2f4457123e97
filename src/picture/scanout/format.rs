//! The pixel formats that players use.

/// A channel's lowest bit in a little-endian pixel, and its number of bits.
type Channel = (u32, u32);

#[derive(Clone, Copy)]
pub enum Format {
    Rgb {
        bytes: usize,
        colours: [Channel; 3],
        alpha: Option<Channel>,
    },
    /// Luma, and then Cb and Cr in pairs for every second pixel.
    Yuv {
        rows_a_chroma: usize,
        cr_first: bool,
    },
}

impl Format {
    pub fn of(fourcc: [u8; 4]) -> Option<Self> {
        let has_alpha = fourcc[..2].contains(&b'A');
        let rgb = |bytes, colours, alpha: Channel| Self::Rgb { bytes, colours, alpha: has_alpha.then_some(alpha) };
        let even = |bits, shifts: [u32; 3]| shifts.map(|shift| (shift, bits));
        Some(match &fourcc {
            b"XR24" | b"AR24" => rgb(4, even(8, [16, 8, 0]), (24, 8)),
            b"XB24" | b"AB24" => rgb(4, even(8, [0, 8, 16]), (24, 8)),
            b"RX24" | b"RA24" => rgb(4, even(8, [24, 16, 8]), (0, 8)),
            b"BX24" | b"BA24" => rgb(4, even(8, [8, 16, 24]), (0, 8)),
            b"XR30" | b"AR30" => rgb(4, even(10, [20, 10, 0]), (30, 2)),
            b"XB30" | b"AB30" => rgb(4, even(10, [0, 10, 20]), (30, 2)),
            b"RG24" => rgb(3, even(8, [16, 8, 0]), (0, 0)),
            b"BG24" => rgb(3, even(8, [0, 8, 16]), (0, 0)),
            b"RG16" => rgb(2, [(11, 5), (5, 6), (0, 5)], (0, 0)),
            b"BG16" => rgb(2, [(0, 5), (5, 6), (11, 5)], (0, 0)),
            b"NV12" | b"NV21" => Self::Yuv { rows_a_chroma: 2, cr_first: &fourcc == b"NV21" },
            b"NV16" | b"NV61" => Self::Yuv { rows_a_chroma: 1, cr_first: &fourcc == b"NV61" },
            _ => return None,
        })
    }

    pub fn has_alpha(self) -> bool {
        matches!(self, Self::Rgb { alpha: Some(_), .. })
    }

    pub fn memories(self) -> usize {
        if matches!(self, Self::Yuv { .. }) { 2 } else { 1 }
    }

    /// The size of a pixel in the first memory.
    pub fn bytes(self) -> usize {
        if let Self::Rgb { bytes, .. } = self { bytes } else { 1 }
    }

    /// For each byte of a pixel, the bits that are clear if it is black: under a sixteenth of white, as a film's black is.
    pub fn bright_bits(self) -> [u8; 4] {
        match self {
            Self::Rgb { colours, .. } => {
                colours.iter().map(|(shift, bits)| 0xf << (shift + bits - 4)).sum::<u32>().to_le_bytes()
            }
            Self::Yuv { .. } => [0xe0; 4],
        }
    }
}
