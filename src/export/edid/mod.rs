//! An EDID for a panel that has none: version 1.4, or the 1.3 that HDMI demands.
//!
//! It offers one mode, the one that paneld sets, so that a player which trusts it stays inside the timing table.

pub mod cta;
mod displayid;

use super::ascii;
use crate::format::Hertz;
use crate::profile::{Axis, Colours, Mode, Profile, Timing};

const BLOCK: usize = 128;
type Descriptor = [u8; 18];

/// The vendor code that Linux gave its own generic EDIDs.
const VENDOR: [u8; 3] = *b"LNX";
/// A profile has no date, and an export must not change from day to day: this is the first year that EDID 1.4 allows.
const YEAR: u16 = 2006;
/// What software assumes of a display that says nothing.
const SRGB: Colours = Colours { red: [0.64, 0.33], green: [0.3, 0.6], blue: [0.15, 0.06], white: [0.3127, 0.329] };
const GAMMA: f64 = 2.2;
/// Readers take a slower clock in the base block for garbage.
const SLOWEST_KHZ: u32 = 10_000;

/// What the panel is connected by.
#[derive(Clone, Copy, PartialEq)]
pub enum Port {
    Direct,
    Hdmi,
}

/// One block, or two for HDMI and where the mode needs DisplayID.
pub fn edid(profile: &Profile, mode: &Mode, port: Port) -> Result<Vec<u8>, String> {
    let mode = &in_clock_steps(&profile.timing, mode)?;
    // The base block counts centimetres in a byte.
    let size = profile.picture.size_mm.filter(|size| size.iter().all(|mm| (5.0..2555.0).contains(mm)));
    let size = size.unwrap_or_default();
    let hdmi = port == Port::Hdmi;
    let (timing, extension) = match detailed_timing(mode, size) {
        _ if hdmi && !(cta::SLOWEST_KHZ..=cta::FASTEST_KHZ).contains(&mode.clock_khz) => {
            let clock = Hertz(f64::from(mode.clock_khz) * 1e3);
            return Err(format!("{mode} has a clock of {clock}, and HDMI 2.0 carries 25 to 600 MHz"));
        }
        Some(timing) => (timing, hdmi.then(|| cta::block(mode))),
        None if hdmi => return Err(format!("{mode} has a porch or a size too large for the timing of an HDMI EDID")),
        None => (placeholder_timing(mode, size)?, Some(displayid::block(profile, mode)?)),
    };
    let colours = chromaticity(profile.picture.colours.as_ref().unwrap_or(&SRGB));
    let srgb = colours == chromaticity(&SRGB);
    let depth = match profile.picture.bits {
        bits @ (6 | 8 | 10 | 12 | 14 | 16) => bits / 2 - 2,
        _ => 0,
    };

    let mut block = vec![0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00];
    block.extend(VENDOR.iter().fold(0, |code, letter| code << 5 | u16::from(letter - b'@')).to_be_bytes());
    block.extend(product_code(profile).to_le_bytes());
    // No serial number and no week; then the version, and a digital input of no named kind.
    block.extend([0, 0, 0, 0, 0, (YEAR - 1990) as u8, 1]);
    block.extend(if hdmi { [3, 0x80] } else { [4, 0x80 | depth << 4] });
    block.extend(size.map(|mm| (mm / 10.0).round() as u8));
    block.push(gamma(profile));
    // "Continuous frequency" stays clear: with it, Linux would add every standard mode that fits the range limits.
    // Version 1.3 has a bit for RGB, where 1.4 has one for YCbCr.
    block.push(u8::from(hdmi) << 3 | u8::from(srgb) << 2 | u8::from(hdmi || extension.is_none()) << 1);
    block.extend(colours);
    // No established timings but VGA for HDMI, and eight unused standard ones.
    block.extend([u8::from(hdmi) << 5, 0, 0]);
    block.extend([1; 16]);
    let unused = descriptor(0x10, 0, &[0; 13]);
    block.extend(timing);
    let limits = range_limits(&profile.timing, mode, port);
    let beyond = || format!("the line or frame rate of {mode} is beyond what an HDMI EDID can state");
    block.extend(limits.or((!hdmi).then_some(unused)).ok_or_else(beyond)?);
    block.extend(descriptor(0xfc, 0, name(profile).as_bytes()));
    block.extend(unused);
    block.push(u8::from(extension.is_some()));
    block.push(checksum(&block));
    block.extend(extension.unwrap_or_default());
    Ok(block)
}

/// The nearest mode inside the table whose clock is a multiple of 10 kHz, the only kind that an EDID can state.
fn in_clock_steps(timing: &Timing, mode: &Mode) -> Result<Mode, String> {
    let below = mode.clock_khz / 10 * 10;
    let above = below.saturating_add(10);
    let clocks = if mode.clock_khz - below < 5 { [below, above] } else { [above, below] };
    let mut modes = clocks.into_iter().map(|clock_khz| Mode { clock_khz, ..*mode });
    modes.find(|mode| timing.admits(mode).is_ok()).ok_or_else(|| {
        format!(
            "an EDID states the clock in steps of 10 kHz, and the timing table takes neither {below} nor {above} kHz"
        )
    })
}

/// `None` if a figure doesn't fit its field.
fn detailed_timing(mode: &Mode, size_mm: [f64; 2]) -> Option<Descriptor> {
    let field = |value: u32, bits: u32| (value < 1 << bits).then_some(value);
    let (h, v) = (&mode.horizontal, &mode.vertical);
    let clock = field(mode.clock_khz / 10, 16).filter(|_| mode.clock_khz >= SLOWEST_KHZ)?;
    let (h_active, h_blank) = (field(h.active, 12)?, field(h.total() - h.active, 12)?);
    let (v_active, v_blank) = (field(v.active, 12)?, field(v.total() - v.active, 12)?);
    let (h_front, h_sync) = (field(h.front, 10)?, field(h.sync, 10)?);
    let (v_front, v_sync) = (field(v.front, 6)?, field(v.sync, 6)?);
    let [width, height] = size_mm.map(|mm| mm.round() as u32);
    let high_nibbles = |first: u32, second: u32| (first >> 8) << 4 | second >> 8;
    const SEPARATE_SYNCS: u32 = 0x18;
    let [h_positive, v_positive] = mode.positive_syncs().map(u32::from);
    let flags = SEPARATE_SYNCS | v_positive << 2 | h_positive << 1;
    let bytes = [
        clock,
        clock >> 8,
        h_active,
        h_blank,
        high_nibbles(h_active, h_blank),
        v_active,
        v_blank,
        high_nibbles(v_active, v_blank),
        h_front,
        h_sync,
        (v_front & 0xf) << 4 | v_sync & 0xf,
        (h_front >> 8) << 6 | (h_sync >> 8) << 4 | (v_front >> 4) << 2 | v_sync >> 4,
        width,
        height,
        high_nibbles(width, height),
        0,
        0,
        flags,
    ];
    Some(bytes.map(|byte| byte as u8))
}

/// The base block must hold a timing even when the mode doesn't fit there. Any true picture that fits would be outside
/// the panel's table, and Linux would offer it as preferred. This one has the mode's rates but is 32 pixels wide, and
/// Linux drops timings narrower than 64 (`drm_mode_detailed`).
fn placeholder_timing(mode: &Mode, size_mm: [f64; 2]) -> Result<Descriptor, String> {
    let line_rate = mode.line_rate().0;
    let line = (f64::from(SLOWEST_KHZ) * 1e3 / line_rate).ceil().clamp(100.0, 4096.0) as u32;
    let lines = mode.vertical.total().clamp(4, 8190);
    let active = mode.vertical.active.clamp(lines.saturating_sub(4095).max(1), (lines - 3).min(4095));
    let placeholder = Mode {
        clock_khz: (line_rate * f64::from(line) / 1e4).round() as u32 * 10,
        horizontal: Axis { active: 32, front: 8, sync: 8, back: line - 48 },
        vertical: Axis { active, front: 1, sync: 1, back: lines - active - 2 },
        ..*mode
    };
    detailed_timing(&placeholder, size_mm)
        .ok_or_else(|| format!("the line rate of {mode} is beyond what an EDID can state"))
}

/// Whole hertz, kilohertz and tens of megahertz, rounded into the table as far as the mode allows.
fn range_limits(timing: &Timing, mode: &Mode, port: Port) -> Option<Descriptor> {
    let lanes = f64::from(timing.lanes);
    let clock = f64::from(mode.clock_khz) * 1e3;
    let [slow, fast] = [timing.clock.min, timing.clock.max].map(|limit| limit.map_or(clock, |lane| lane.0 * lanes));
    let totals = |limits: [Option<u32>; 2], scale: f64, own: u32| {
        limits.map(|limit| limit.map_or(f64::from(own), |total| f64::from(total) * scale))
    };
    let (h, v) = (&timing.horizontal.total, &timing.vertical.total);
    let [short, long] = totals([h.min, h.max], lanes, mode.horizontal.total());
    let [few, many] = totals([v.min, v.max], 1.0, mode.vertical.total());
    let line_min = timing.line_rate.min.map_or(slow / long, |rate| rate.0);
    let line_max = timing.line_rate.max.map_or(fast / short, |rate| rate.0);
    let frame_min = timing.frame_rate.min.map_or(line_min / many, |rate| rate.0);
    let frame_max = timing.frame_rate.max.map_or(line_max / few, |rate| rate.0);

    // A rate is a byte, and from version 1.4 a flag adds 255 to it.
    let (offered, highest) = if port == Port::Hdmi { ([*mode, cta::VGA], 255) } else { ([*mode; 2], 510) };
    let pair = |min: f64, [one, other]: [f64; 2], max: f64| {
        let min = min.ceil().min(one.min(other).floor()).max(1.0) as u32;
        let max = max.floor().max(one.max(other).ceil()) as u32;
        let flags = u8::from(min > 255) | u8::from(max > 255) << 1;
        (max <= highest).then(|| (flags, [min, max].map(|rate| if rate > 255 { rate - 255 } else { rate } as u8)))
    };
    let (frame_flags, frames) = pair(frame_min, offered.map(|it| it.frame_rate().0), frame_max)?;
    let (line_flags, lines) = pair(line_min / 1e3, offered.map(|it| it.line_rate().0 / 1e3), line_max / 1e3)?;
    let clock = u8::try_from((fast / 1e7).floor().max((clock / 1e7).ceil()) as u32).ok()?;
    // Version 1.3 has no such kind, and its default formula counts only with the flag for continuous frequency.
    let limits_only = u8::from(port == Port::Direct);
    Some(descriptor(
        0xfd,
        line_flags << 2 | frame_flags,
        &[frames[0], frames[1], lines[0], lines[1], clock, limits_only],
    ))
}

/// Content shorter than 13 bytes ends with a newline and spaces.
fn descriptor(tag: u8, flags: u8, content: &[u8]) -> Descriptor {
    let mut descriptor = [b' '; 18];
    let bytes = [0, 0, 0, tag, flags].into_iter().chain(content.iter().copied()).chain([b'\n']);
    descriptor.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte);
    descriptor
}

/// Eight figures of ten bits: all the low two bits, then all the high eight.
fn chromaticity(colours: &Colours) -> [u8; 10] {
    let mut bytes = [0; 10];
    for (index, figure) in [colours.red, colours.green, colours.blue, colours.white].as_flattened().iter().enumerate() {
        let figure = ((figure * 1024.0).round() as u16).min(1023);
        bytes[index / 4] |= (figure as u8 & 3) << (6 - 2 * (index % 4));
        bytes[2 + index] = (figure >> 2) as u8;
    }
    bytes
}

fn gamma(profile: &Profile) -> u8 {
    (profile.picture.gamma.unwrap_or(GAMMA) * 100.0 - 100.0).round().clamp(0.0, 254.0) as u8
}

/// As much of the model as a descriptor holds.
fn name(profile: &Profile) -> String {
    ascii(&profile.model).chars().take(13).collect::<String>().trim_end().to_owned()
}

/// Compositors remember settings by product, so each model gets a code of its own.
fn product_code(profile: &Profile) -> u16 {
    profile.model.bytes().fold(0, |code: u16, byte| code.wrapping_mul(31).wrapping_add(byte.into()))
}

fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum: u8, byte| sum.wrapping_sub(*byte))
}
