//! A device-tree source with the panel's `panel-timing` node, as the kernel's binding of that name describes it.

use super::ascii;
use crate::profile::{Axis, AxisTiming, ClockEdge, Mode, Polarity, Profile};

/// A property's min, typical and max.
type Cells = [u32; 3];

pub fn devicetree(profile: &Profile, mode: &Mode) -> Result<String, String> {
    let timing = &profile.timing;
    let clock = mode.clock_khz.checked_mul(1000).ok_or("a device tree can't state a clock above 4294 MHz")?;
    let lanes = f64::from(timing.lanes);
    let slowest = timing.clock.min.map_or(clock, |lane| (lane.0 * lanes).round() as u32);
    let fastest = timing.clock.max.map_or(clock, |lane| (lane.0 * lanes).round() as u32);
    let [h_front, h_sync, h_back] = blanking(&timing.horizontal, timing.lanes, &mode.horizontal);
    let [v_front, v_sync, v_back] = blanking(&timing.vertical, 1, &mode.vertical);
    let [h_positive, v_positive] = mode.positive_syncs().map(u32::from);
    let mut properties = vec![
        ("clock-frequency", [slowest, clock, fastest]),
        ("hactive", [mode.horizontal.active; 3]),
        ("hfront-porch", h_front),
        ("hsync-len", h_sync),
        ("hback-porch", h_back),
        ("vactive", [mode.vertical.active; 3]),
        ("vfront-porch", v_front),
        ("vsync-len", v_sync),
        ("vback-porch", v_back),
        ("hsync-active", [h_positive; 3]),
        ("vsync-active", [v_positive; 3]),
        ("de-active", [(timing.bus.data_enable != Some(Polarity::Negative)).into(); 3]),
    ];
    // The binding names the edge that drives the data, which is the other one.
    properties.extend(timing.bus.clock_edge.map(|edge| ("pixelclk-active", [(edge == ClockEdge::Falling).into(); 3])));

    let label = ascii(&profile.model).replace('\\', "\\\\").replace('"', "\\\"");
    let mut text = format!("/dts-v1/;\n\n/ {{\n\tpanel {{\n\t\tlabel = \"{label}\";\n");
    if let Some(mapping) = timing.bus.mapping {
        text += &format!("\t\tdata-mapping = \"{mapping}\";\n");
    }
    // panel-lvds refuses a node with no size, and 0 is DRM's word for one that is unknown.
    if let Some([width, height]) = profile.picture.size_mm.or(timing.bus.mapping.map(|_| [0.0; 2])) {
        text += &format!("\t\twidth-mm = <{width:.0}>;\n\t\theight-mm = <{height:.0}>;\n");
    }
    text +=
        &format!("\n\t\t/* {mode}. The datasheet also limits the line and frame rates, which no property can. */\n");
    text += "\t\tpanel-timing {\n";
    for (name, [min, typical, max]) in properties {
        let cells = if min == max { typical.to_string() } else { format!("{min} {typical} {max}") };
        text += &format!("\t\t\t{name} = <{cells}>;\n");
    }
    Ok(text + "\t\t};\n\t};\n};\n")
}

/// Front porch, sync and back porch. A datasheet bounds the total, and the binding bounds only the parts, so its
/// room is shared out, to the back porch first: whatever a driver picks within the parts' ranges, the total holds.
fn blanking(table: &AxisTiming, lanes: u32, axis: &Axis) -> [Cells; 3] {
    let scaled = |figure: u32| figure.saturating_mul(lanes);
    let mut shrink = table.total.min.map_or(0, |min| axis.total().saturating_sub(scaled(min)));
    let mut grow = table.total.max.map_or(0, |max| scaled(max).saturating_sub(axis.total()));
    let [front, sync, back] = table.porches();
    let parts = [(axis.back, back), (axis.front, front), (axis.sync, sync)];
    let [back, front, sync] = parts.map(|(typical, range)| {
        let less = shrink.min(typical.saturating_sub(scaled(range.min.unwrap_or(1))));
        let more = grow.min(range.max.map_or(u32::MAX, scaled).saturating_sub(typical));
        shrink -= less;
        grow -= more;
        [typical - less, typical, typical + more]
    });
    [front, sync, back]
}
