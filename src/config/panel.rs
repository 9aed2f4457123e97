//! Reads one panel's table, and holds it against the panel's profile.

use std::collections::BTreeMap;
use std::time::Duration;

use super::care::{Care, CareKeys};
use super::claims::Claims;
use super::devices::{DrmKeys, GpioKeys, PwmKeys};
use super::mode::{self, ModeKeys};
use super::signals::{self, RailKeys, Wire};
use super::times::at_most;
use super::{AfterMainsCut, Curve, DetPolicy, Dimming, Drm, Faults, I2cBus, Panel, Role, Vcom};
use crate::format::{Hertz, Key, Others, Percent, Place, Problem, Problems, choice, show_duration, table};
use crate::profile::{ANY_RATE, BacklightKeys, Profile, SequenceKeys};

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
        /// The GPIO lines, of which only vdd is required: { vdd = "LCD_VDD" }. A profile's own signals go by their names.
        required gpio: GpioKeys,
        /// The bus of each signal of the profile that writes to a chip, such as { supply = "i2c-0" }.
        optional i2c: Others<Wire<I2cBus>>,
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
        /// Nothing but paneld drives this panel's lines, so its off time counts from the boot, or from paneld's last
        /// power-down, and not from paneld's start. The default is false.
        optional off_since_boot: bool,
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
    pub struct FaultKeys {
        /// What follows a fault on DET. The default is retry.
        optional det: DetPolicy,
        /// How long an input must show a fault for it to count. The default is 20 ms.
        optional debounce: Duration,
        /// How long DET means nothing after the backlight came on. The default is 500 ms.
        optional settle: Duration,
        /// How long HTPDN, LOCKN and a profile's inputs are each awaited, unless a rule allows longer. The default is 1 s.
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
        required bus: I2cBus,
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
            profile.backlight.narrow(&backlight.figures, problems);
        }
        let vcom = profile.as_mut().and_then(|profile| Vcom::check(keys.vcom, profile, problems));
        // A faulty mode gives way to the typical one, so that what depends on it is checked too.
        let mode = profile.as_ref().and_then(|Profile { timing, .. }| {
            let typical = timing.mode(None).ok()?;
            Some(mode::check(timing, &keys.refresh, &keys.mode, problems).unwrap_or(typical))
        });

        let mut gpio = keys.gpio.value;
        let (mut own_lines, mut i2c) = (BTreeMap::new(), BTreeMap::new());
        if let Some(profile) = &mut profile {
            profile.add_rules(&keys.sequence, mode.map_or(ANY_RATE, |mode| mode.frame_rate()), problems);
            if let Some(own) = gpio.as_mut().map(|keys| std::mem::take(&mut keys.own)) {
                own_lines = signals::wires("gpio", own, &keys.gpio.place, profile, problems);
            }
            i2c = signals::wires("i2c", keys.i2c.value.unwrap_or_default(), &keys.i2c.place, profile, problems);
        }
        let own_lines = own_lines.into_iter().map(|(own, line)| (Role::Own(own), line));
        let gpio = gpio.map(|keys| keys.lines(own_lines, problems)).unwrap_or_default();
        let dimming =
            Dimming::check(keys.pwm, backlight.device, backlight.curve, profile.as_ref().zip(mode.as_ref()), problems);
        let drm = Drm::check(keys.drm, problems);
        claims.add(name, &gpio, dimming.as_ref(), drm.as_ref(), vcom.as_ref(), problems);
        for (own, writes) in profile.iter().flat_map(|profile| &profile.writes) {
            i2c.get(own).into_iter().for_each(|bus| claims.chip(name, bus, writes.address, problems));
        }

        let is_wired = |rail| Role::of(rail).is_some_and(|role| gpio.contains_key(&role));
        let rise = signals::rails("rise", keys.rise, profile.as_ref(), is_wired, problems);
        let fall = signals::rails("fall", keys.fall, profile.as_ref(), is_wired, problems);
        let fade = at_most(HOUR, keys.fade, "fade", problems).unwrap_or_default();
        let start_delay = at_most(HOUR, keys.start_delay, "start_delay", problems).unwrap_or_default();
        let faults = Faults::check(keys.faults.value.unwrap_or_default(), problems);
        let care = Care::check(keys.care, profile.as_ref(), problems);
        Some(Self {
            name: name.to_owned(),
            profile: profile?,
            mode: mode?,
            gpio,
            i2c,
            dimming,
            drm: drm?,
            rise,
            fall,
            brightness: keys.brightness.or(Percent::clamped(BRIGHTNESS)),
            fade,
            after_mains_cut: keys.after_mains_cut.or(AfterMainsCut::Last),
            start_delay,
            off_since_boot: keys.off_since_boot.or(false),
            faults,
            vcom,
            care,
            place,
        })
    }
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
        let knew_store = chip.store.is_some();
        chip.take_store_byte(&keys.store, problems);
        chip.stores = keys.stores.or(chip.stores);
        let most = u8::MAX >> (8 - chip.bits);
        let value = keys.value.such_that(|&value| value <= most, "vcom.value", &format!("0 to {most}"), problems);
        if !knew_store {
            profile.refuse_stores(&keys.store.place, problems);
        }
        Some(Self { bus: keys.bus.value?, value })
    }
}
