//! The DisplayID extension, for a mode that the base block's fields are too narrow for.
//!
//! It is version 1.3 with a type I timing, which the old kernels of signage players read too.

use super::{BLOCK, VENDOR, YEAR, checksum, gamma, name, product_code};
use crate::profile::{Axis, Mode, Profile};

const EXTENSION: u8 = 0x70;
const VERSION: u8 = 0x13;
const DISPLAY_PANEL: u8 = 2;

const PRODUCT: u8 = 0x00;
const PARAMETERS: u8 = 0x01;
const TIMING: u8 = 0x03;
const INTERFACE: u8 = 0x0f;

pub fn block(profile: &Profile, mode: &Mode) -> Result<Vec<u8>, String> {
    let too_large = || format!("{mode} has a figure that is zero or too large for an EDID");
    let parts = [
        (PRODUCT, product(profile)),
        (PARAMETERS, parameters(profile, mode).ok_or_else(too_large)?),
        (INTERFACE, interface(profile)),
        (TIMING, timing(mode).ok_or_else(too_large)?),
    ];
    let parts: Vec<u8> =
        parts.iter().flat_map(|(tag, part)| [&[*tag, 0, part.len() as u8], &part[..]].concat()).collect();

    let mut block = vec![EXTENSION, VERSION, parts.len() as u8, DISPLAY_PANEL, 0];
    block.extend(parts);
    block.push(checksum(&block[1..]));
    block.resize(BLOCK - 1, 0);
    block.push(checksum(&block));
    Ok(block)
}

fn product(profile: &Profile) -> Vec<u8> {
    let name = name(profile);
    let (no_serial_or_week, year) = ([0; 5], (YEAR - 2000) as u8);
    let code = product_code(profile).to_le_bytes();
    [&VENDOR[..], &code, &no_serial_or_week, &[year, name.len() as u8], name.as_bytes()].concat()
}

fn parameters(profile: &Profile, mode: &Mode) -> Option<Vec<u8>> {
    const FIXED_PIXEL_FORMAT: u8 = 0x04;
    let tenths = profile.picture.size_mm.filter(|size| size.iter().all(|mm| *mm < 6553.0)).unwrap_or_default();
    let tenths = tenths.map(|mm| (mm * 10.0).round() as u16);
    let pixels = [u16::try_from(mode.horizontal.active).ok()?, u16::try_from(mode.vertical.active).ok()?];
    let aspect = f64::from(pixels[0].max(pixels[1])) / f64::from(pixels[0].min(pixels[1]));
    let depth = profile.picture.bits.clamp(1, 16) - 1;

    let mut part: Vec<u8> = tenths.into_iter().chain(pixels).flat_map(u16::to_le_bytes).collect();
    part.extend([FIXED_PIXEL_FORMAT, gamma(profile), (aspect * 100.0 - 100.0).round() as u8, depth << 4 | depth]);
    Some(part)
}

fn interface(profile: &Profile) -> Vec<u8> {
    const PROPRIETARY_DIGITAL: u8 = 0xb0;
    let rgb_depth = 1 << (profile.picture.bits.clamp(6, 16) / 2 - 3);
    vec![PROPRIETARY_DIGITAL | 1, 0, rgb_depth, 0, 0, 0, 0, 0, 0, 0]
}

/// Every figure is stored less one.
fn timing(mode: &Mode) -> Option<Vec<u8>> {
    const PREFERRED: u8 = 0x80;
    // In the order of their codes; the next code means any other.
    const ASPECTS: [(u32, u32); 8] = [(1, 1), (5, 4), (4, 3), (15, 9), (16, 9), (16, 10), (64, 27), (256, 135)];
    const POSITIVE_SYNC: u16 = 0x8000;
    let figure = |value: u32| u16::try_from(value.checked_sub(1)?).ok();
    let axis = |axis: &Axis, positive: bool| {
        let front = figure(axis.front).filter(|front| *front < POSITIVE_SYNC)?;
        let front = if positive { front | POSITIVE_SYNC } else { front };
        Some([figure(axis.active)?, figure(axis.total() - axis.active)?, front, figure(axis.sync)?])
    };
    let [low, middle, high, 0] = (mode.clock_khz / 10).checked_sub(1)?.to_le_bytes() else { return None };
    let [h_positive, v_positive] = mode.positive_syncs();
    let (h, v) = (axis(&mode.horizontal, h_positive)?, axis(&mode.vertical, v_positive)?);
    let aspect = ASPECTS.iter().position(|(wide, high)| mode.horizontal.active * high == mode.vertical.active * wide);

    let mut part = vec![low, middle, high, PREFERRED | aspect.unwrap_or(ASPECTS.len()) as u8];
    part.extend(h.into_iter().chain(v).flat_map(u16::to_le_bytes));
    Some(part)
}
