//! Reads one panel's table, and holds it against the panel's profile.

use std::collections::BTreeMap;
use std::time::Duration;

use super::care::{Care, CareKeys};
use super::claims::Claims;
use super::devices::{BusName, DrmKeys, GpioKeys, PwmKeys};
use super::mode::{self, ModeKeys};
use super::{AfterMainsCut, Curve, DetPolicy, Dimming, Drm, Faults, Panel, Vcom};
use crate::format::{Hertz, Key, Percent, Place, Problem, Problems, choice, show_duration, table};
use crate::profile::{BacklightKeys, Profile, SequenceKeys, Signal};

// Our choices: the datasheets give none of these.
const BRIGHTNESS: f64 = 80.0;
const DEBOUNCE: Duration = Duration::from_millis(20);
const SETTLE: Duration = Duration::from_millis(500);
const LINK_TIMEOUT: Duration = Duration::from_secs(1);
/// Three tries within three minutes.
const RETRIES: [Duration; 3] = [Duration::from_secs(2), Duration::from_secs(20), Duration::from_secs(60)];
const HEALTHY: Duration = Duration::from_secs(600);

const MAX_RETRIES: usize = 100;
const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);
const WEEK: Duration = Duration::from_secs(7 * 24 * 3600);

table! {
    pub struct PanelKeys {
        /// A built-in model (`panelctl profiles`), or the path of a profile, relative to this file.
        required profile: String,
        /// The GPIO lines, of which only vdd is required: { vdd = "LCD_VDD" }.
        required gpio: GpioKeys,
        /// The display controller, such as { driver = "rockchip" }.
        required drm: DrmKeys,
        /// The PWM that drives PDIM.
        optional pwm: PwmKeys,
        /// A kernel backlight device in place of pwm, and the figures of the site's own backlight.
        optional backlight: SiteBacklightKeys,
        /// The frame rate. The default is the profile's typical one.
        optional refresh: Hertz,
        /// The site's own porches and clock, which must lie inside the timing table.
        optional mode: ModeKeys,
        /// How long each rail takes to rise after its line is switched. The default is the datasheet's longest ramp.
        optional rise: RailKeys,
        /// How long each rail takes to decay. The off time starts after it. The default is 50 ms.
        optional fall: RailKeys,
        /// More rules, or the profile's made tighter under their own symbols.
        optional sequence: SequenceKeys,
        /// The brightness, 0 to 100, until somebody asks for another. The default is 80.
        optional brightness: Percent,
        /// How long a change of brightness takes when the request doesn't say. The default is 0.
        optional fade: Duration,
        /// The state after the player has lost power. The default is the last one asked for.
        optional after_mains_cut: AfterMainsCut,
        /// The wait before each power-up, to spread the inrush of a wall's players. The default is 0.
        optional start_delay: Duration,
        /// What counts as a fault, and what follows one.
        optional faults: FaultKeys,
        /// The VCOM chip's bus, and the site's own figures for it.
        optional vcom: VcomKeys,
        ..care: CareKeys
    }
}

table! {
    pub struct SiteBacklightKeys {
        /// A device in /sys/class/backlight, where the kernel owns the PWM.
        optional device: String,
        /// The duty at that device's steps. The default is the device tree's table, or else the device's `scale`.
        optional curve: Curve,
        ..figures: BacklightKeys
    }
}

table! {
    pub struct RailKeys {
        /// The LCD's supply.
        optional vdd: Duration,
        /// The backlight's supply.
        optional vddb: Duration,
    }
}

table! {
    pub struct FaultKeys {
        /// What follows a fault on DET. The default is retry.
        optional det: DetPolicy,
        /// How long DET or LOCKN must be high to count. The default is 20 ms.
        optional debounce: Duration,
        /// How long DET means nothing after the backlight came on. The default is 500 ms.
        optional settle: Duration,
        /// How long HTPDN and LOCKN are each awaited. The default is 1 s.
        optional link_timeout: Duration,
        /// The pause before each retry; a fault after the last one latches. The default is 2 s, 20 s and 60 s.
        optional retries: Vec<Duration>,
        /// The healthy running that earns the retries back. The default is 10 min.
        optional healthy: Duration,
    }
}

table! {
    pub struct VcomKeys {
        /// "i2c-0", or the adapter's name.
        required bus: BusName,
        /// Applied at every power-up, unless a tuned value was kept.
        optional value: u8,
        /// The byte that writes the chip's non-volatile memory, from the panel's own datasheet. Never guess it.
        optional store: u8,
        /// How many stores the chip is sure to take. The default is the profile's.
        optional stores: u32,
    }
}

choice!(AfterMainsCut { "last" => AfterMainsCut::Last, "on" => AfterMainsCut::On, "off" => AfterMainsCut::Off });
choice!(DetPolicy { "retry" => DetPolicy::Retry, "latch" => DetPolicy::Latch, "report" => DetPolicy::Report });

impl Panel {
    /// Notes each fault. Without a profile, all that doesn't depend on it is still checked.
    pub(super) fn check(
        name: &str,
        keys: PanelKeys,
        place: Place,
        mut profile: Option<Profile>,
        claims: &mut Claims,
        problems: &mut Problems,
    ) -> Option<Self> {
        let backlight = keys.backlight.value.unwrap_or_default();
        if let Some(profile) = &mut profile {
            if let Some(refresh) = keys.refresh.value {
                profile.take_table_for(refresh);
            }
            profile.tighten(&keys.sequence, problems);
            profile.backlight.narrow(&backlight.figures, problems);
        }
        let vcom = profile.as_mut().and_then(|profile| Vcom::check(keys.vcom, profile, problems));
        // A faulty mode gives way to the typical one, so that what depends on it is checked too.
        let mode = profile.as_ref().and_then(|Profile { timing, .. }| {
            let typical = timing.mode(None).ok()?;
            Some(mode::check(timing, &keys.refresh, &keys.mode, problems).unwrap_or(typical))
        });

        let gpio = keys.gpio.value.map(|keys| keys.lines(problems)).unwrap_or_default();
        let dimming =
            Dimming::check(keys.pwm, backlight.device, backlight.curve, profile.as_ref().zip(mode.as_ref()), problems);
        let drm = Drm::check(keys.drm, problems);
        claims.add(name, &gpio, dimming.as_ref(), drm.as_ref(), vcom.as_ref(), problems);

        let rise = rails(keys.rise, "rise", profile.as_ref(), problems);
        let fall = rails(keys.fall, "fall", None, problems);
        let fade = at_most(HOUR, keys.fade, "fade", problems).unwrap_or_default();
        let start_delay = at_most(HOUR, keys.start_delay, "start_delay", problems).unwrap_or_default();
        let faults = Faults::check(keys.faults.value.unwrap_or_default(), problems);
        let care = Care::check(keys.care, profile.as_ref(), problems);
        Some(Self {
            name: name.to_owned(),
            profile: profile?,
            mode: mode?,
            gpio,
            dimming,
            drm: drm?,
            rise,
            fall,
            brightness: keys.brightness.or(Percent::clamped(BRIGHTNESS)),
            fade,
            after_mains_cut: keys.after_mains_cut.or(AfterMainsCut::Last),
            start_delay,
            faults,
            vcom,
            care,
            place,
        })
    }
}

/// A time past its limit is a slip of the unit, which would leave a sign dark or a fault unseen.
pub(super) fn at_most(limit: Duration, key: Key<Duration>, name: &str, problems: &mut Problems) -> Option<Duration> {
    key.such_that(|&time| time <= limit, name, &format!("at most {}", show_duration(limit)), problems)
}

/// The board's time for each rail, held against the ramps of `profile`.
fn rails(
    table: Key<RailKeys>,
    name: &str,
    profile: Option<&Profile>,
    problems: &mut Problems,
) -> BTreeMap<Signal, Duration> {
    let keys = table.value.unwrap_or_default();
    let mut times = BTreeMap::new();
    for (rail, key) in [(Signal::Vdd, keys.vdd), (Signal::Vddb, keys.vddb)] {
        let place = key.place.clone();
        let Some(time) = at_most(MINUTE, key, &format!("{name}.{rail}"), problems) else { continue };
        times.insert(rail, time);
        let Some(ramp) = profile.and_then(|profile| profile.ramps.iter().find(|ramp| ramp.rail == rail)) else {
            continue;
        };
        let against = |side: &str, bound| {
            let (time, bound) = (show_duration(time), show_duration(bound));
            Problem::new(format!("{name}.{rail} is {time}, but {} wants a ramp of {side} {bound}", ramp.symbol), &place)
        };
        if time < ramp.min {
            problems.push(against("at least", ramp.min).hint("slow the switch down: software can't mend a ramp"));
        } else if let Some(max) = ramp.max.filter(|&max| time > max) {
            problems
                .push(against("at most", max).hint("this is safe only if the rest is the switch's delay").warning());
        }
    }
    times
}

impl Faults {
    fn check(keys: FaultKeys, problems: &mut Problems) -> Self {
        let mut positive = |key: Key<Duration>, name, limit| {
            let wanted = format!("more than 0 and at most {}", show_duration(limit));
            key.such_that(|time| !time.is_zero() && *time <= limit, name, &wanted, problems)
        };
        let link_timeout = positive(keys.link_timeout, "faults.link_timeout", MINUTE).unwrap_or(LINK_TIMEOUT);
        let healthy = positive(keys.healthy, "faults.healthy", WEEK).unwrap_or(HEALTHY);
        let bounded = |pauses: &Vec<Duration>| pauses.len() <= MAX_RETRIES && pauses.iter().all(|&pause| pause <= WEEK);
        let wanted = format!("at most {MAX_RETRIES} pauses, each at most {}", show_duration(WEEK));
        Self {
            det: keys.det.or(DetPolicy::Retry),
            debounce: at_most(MINUTE, keys.debounce, "faults.debounce", problems).unwrap_or(DEBOUNCE),
            settle: at_most(MINUTE, keys.settle, "faults.settle", problems).unwrap_or(SETTLE),
            link_timeout,
            retries: keys.retries.such_that(bounded, "faults.retries", &wanted, problems).unwrap_or(RETRIES.into()),
            healthy,
        }
    }
}

impl Vcom {
    fn check(table: Key<VcomKeys>, profile: &mut Profile, problems: &mut Problems) -> Option<Self> {
        let keys = table.value?;
        let Some(chip) = &mut profile.vcom else {
            let message = format!("vcom is ignored, since the profile of {} has no VCOM chip", profile.model);
            problems.push(Problem::new(message, &table.place).hint("remove it").warning());
            return None;
        };
        chip.take_store_byte(&keys.store, problems);
        chip.stores = keys.stores.or(chip.stores);
        let most = u8::MAX >> (8 - chip.bits);
        let value = keys.value.such_that(|&value| value <= most, "vcom.value", &format!("0 to {most}"), problems);
        Some(Self { bus: keys.bus.value?.0, value, place: keys.bus.place })
    }
}
