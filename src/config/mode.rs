//! A site's say in the mode: its refresh rate, or its own porches.

use crate::format::{Hertz, Key, Problems, table};
use crate::profile::{Axis, Mode, Range, Timing};

/// How far a site's clock and porches may be from the `refresh` beside them; less than 59.94 Hz is from 60.
const AGREEMENT: f64 = 0.0005;

table! {
    pub struct ModeKeys {
        /// The pixel clock, for all lanes together. The default follows from refresh, or is the typical one.
        optional clock: Hertz,
        /// In pixels; each a multiple of the lanes. The default is the profile's.
        optional horizontal: PorchKeys,
        /// In lines. The default is the profile's.
        optional vertical: PorchKeys,
    }
}

table! {
    pub struct PorchKeys {
        /// The front porch.
        required front: u16,
        /// The width of the sync pulse.
        required sync: u16,
        /// The back porch, without the sync.
        required back: u16,
    }
}

pub(super) fn check(
    timing: &Timing,
    refresh: &Key<Hertz>,
    own: &Key<ModeKeys>,
    problems: &mut Problems,
) -> Option<Mode> {
    let mut mode = timing
        .mode(refresh.value)
        .map_err(|cause| problems.add(&refresh.place, format!("refresh: {cause}"), "leave it out for the typical mode"))
        .ok()?;
    let Some(keys) = own.get() else {
        warn_of_unbounded_clock(timing, &mode, refresh, problems);
        return Some(mode);
    };

    let horizontal = porches(&keys.horizontal, mode.horizontal, timing.lanes, problems);
    mode.vertical = porches(&keys.vertical, mode.vertical, 1, problems)?;
    mode.horizontal = horizontal.filter(|_| !keys.clock.faulty() && !refresh.faulty())?;
    let frame = f64::from(mode.horizontal.total()) * f64::from(mode.vertical.total());
    let clock = keys.clock.value.or(refresh.get().map(|refresh| Hertz(refresh.0 * frame)));
    let checked = clock.map_or(Ok(mode.clock_khz), Mode::clock_khz).and_then(|clock_khz| {
        let mode = Mode { clock_khz, ..mode };
        timing.admits(&mode)?;
        match refresh.get() {
            Some(refresh) if (mode.frame_rate().0 / refresh.0 - 1.0).abs() > AGREEMENT => {
                Err(format!("the clock and the porches give {}, but refresh is {refresh}", mode.frame_rate()))
            }
            _ if mode.horizontal.total().max(mode.vertical.total()) > u16::MAX.into() => {
                Err(format!("a total is above {}, the most that a DRM mode holds", u16::MAX))
            }
            _ => Ok(mode),
        }
    });
    let hint = "`panelctl plan` shows the typical mode beside its ranges";
    checked.map_err(|cause| problems.add(&own.place, format!("mode: {cause}"), hint)).ok()
}

/// Nothing says that the panel follows a clock towards a bound that its profile leaves out.
fn warn_of_unbounded_clock(timing: &Timing, mode: &Mode, refresh: &Key<Hertz>, problems: &mut Problems) {
    let sent = Hertz(f64::from(mode.clock_khz) * 1e3 / f64::from(timing.lanes));
    let Some(typical) =
        timing.clock.typical.filter(|typical| refresh.written && (sent.0 / typical.0 - 1.0).abs() > 0.01)
    else {
        return;
    };
    let bound = |range: Range<Hertz>| if sent > typical { range.max } else { range.min };
    if bound(timing.clock).or(bound(timing.frame_rate)).is_none() {
        let message = format!("refresh: it takes a clock of {sent}, and the profile gives only {typical}");
        problems.warn(
            &refresh.place,
            message,
            "check that the datasheet allows it, and put its bounds into the profile",
        );
    }
}

fn porches(table: &Key<PorchKeys>, default: Axis, lanes: u32, problems: &mut Problems) -> Option<Axis> {
    let Some(keys) = table.get() else { return (!table.written).then_some(default) };
    let [front, sync, back] =
        [("front", &keys.front), ("sync", &keys.sync), ("back", &keys.back)].map(|(name, key)| {
            let size = u32::from(key.value?);
            let (cause, hint) = if size % lanes != 0 {
                let below = size - size % lanes;
                (
                    format!("{size} pixels are no whole number of clocks on {lanes} lanes"),
                    format!("use {below} or {}", below + lanes),
                )
            } else if size == 0 && name == "sync" {
                ("a mode needs a sync pulse".to_owned(), format!("use at least {lanes}"))
            } else {
                return Some(size);
            };
            problems.add(&key.place, format!("mode: {name}: {cause}"), hint);
            None
        });
    Some(Axis { active: default.active, front: front?, sync: sync?, back: back? })
}
