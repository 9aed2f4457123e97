//! A mode as the modeline of X11, weston and sway.

use crate::profile::{Axis, Mode};

pub fn modeline(mode: &Mode) -> String {
    let axis = |axis: &Axis| {
        let sync_start = axis.active + axis.front;
        format!("{} {sync_start} {} {}", axis.active, sync_start + axis.sync, axis.total())
    };
    let megahertz = f64::from(mode.clock_khz) / 1000.0;
    let [h, v] = mode.positive_syncs().map(|positive| if positive { '+' } else { '-' });
    format!(
        "Modeline \"{mode}\" {megahertz:.3} {} {} {h}hsync {v}vsync\n",
        axis(&mode.horizontal),
        axis(&mode.vertical)
    )
}
