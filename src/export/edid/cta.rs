//! The CTA-861 extension with HDMI's two vendor blocks. Linux sends DVI without the first, and never scrambles without
//! the second.

use super::{BLOCK, checksum};
use crate::profile::{Axis, Mode, Polarity};

/// HDMI 2.0's limits of the character rate, which at 8 bits is the pixel clock.
pub const SLOWEST_KHZ: u32 = 25_000;
pub const SCRAMBLED_ABOVE_KHZ: u32 = 340_000;
pub const FASTEST_KHZ: u32 = 600_000;

/// CTA-861 demands that every sink offer this one.
pub const VGA: Mode = Mode {
    clock_khz: 25_175,
    horizontal: Axis { active: 640, front: 16, sync: 96, back: 48 },
    vertical: Axis { active: 480, front: 10, sync: 2, back: 33 },
    interlaced: false,
    syncs: [Some(Polarity::Negative); 2],
};

const EXTENSION: u8 = 0x02;
const VENDOR: u8 = 3;
const EXTENDED: u8 = 7;
/// The IEEE's numbers of HDMI Licensing and of the HDMI Forum, low byte first.
const HDMI: [u8; 3] = [0x03, 0x0c, 0x00];
const FORUM: [u8; 3] = [0xd8, 0x5d, 0xc4];
const HAS_SCDC: u8 = 0x80;

pub fn block(mode: &Mode) -> Vec<u8> {
    const FIRST_INPUT: [u8; 2] = [0x10, 0x00];
    // The source may choose full range, and nothing is overscanned.
    const CAPABILITIES: [u8; 2] = [0x00, 0x4a];
    const UNDERSCANS_WITH_ONE_NATIVE_TIMING: u8 = 0x81;
    let in_steps_of_5_mhz = |khz: u32| khz.div_ceil(5000) as u8;
    let no_deep_colour = 0;
    let first_rate = in_steps_of_5_mhz(mode.clock_khz.clamp(VGA.clock_khz, SCRAMBLED_ABOVE_KHZ));
    let mut parts = vec![(VENDOR, [&HDMI[..], &FIRST_INPUT, &[no_deep_colour, first_rate]].concat())];
    if mode.clock_khz > SCRAMBLED_ABOVE_KHZ {
        let version = 1;
        parts.push((
            VENDOR,
            [&FORUM[..], &[version, in_steps_of_5_mhz(FASTEST_KHZ), HAS_SCDC, no_deep_colour]].concat(),
        ));
    }
    parts.push((EXTENDED, CAPABILITIES.into()));
    let parts: Vec<u8> =
        parts.iter().flat_map(|(tag, part)| [&[tag << 5 | part.len() as u8], &part[..]].concat()).collect();

    let revision = 3;
    let mut block = vec![EXTENSION, revision, 4 + parts.len() as u8, UNDERSCANS_WITH_ONE_NATIVE_TIMING];
    block.extend(parts);
    block.resize(BLOCK - 1, 0);
    block.push(checksum(&block));
    block
}

/// Whether any EDID offers scrambling, as Linux's `drm_parse_hdmi_forum_scds` decides it.
pub fn offers_scrambling(edid: &[u8]) -> bool {
    const FORUM_CAPABILITIES: u8 = 0x79;
    let extensions = edid.as_chunks::<BLOCK>().0.iter().skip(1).filter(|block| block[0] == EXTENSION);
    let mut parts = extensions.flat_map(|block| {
        let mut rest = block.get(4..usize::from(block[2])).unwrap_or_default();
        std::iter::from_fn(move || {
            let (head, tail) = rest.split_first()?;
            let part;
            (part, rest) = tail.split_at_checked(usize::from(head & 0x1f))?;
            Some((head >> 5, part))
        })
    });
    parts.any(|(tag, part)| {
        let [first, _, _, _, rate, flags, ..] = *part else { return false };
        let is_forums = (tag == VENDOR && part.starts_with(&FORUM)) || (tag, first) == (EXTENDED, FORUM_CAPABILITIES);
        is_forums && u32::from(rate) * 5000 > SCRAMBLED_ABOVE_KHZ && flags & HAS_SCDC != 0
    })
}
