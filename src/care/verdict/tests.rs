use super::super::schedule::tests::{at, hours};
use super::super::{heat, light};
use super::*;
use crate::config::care::{Care, Schedule};

/// A shop that is open from 07:00 to 22:00, dims at 20:00, and washes at 03:00.
struct Shop {
    care: Care,
    outlook: Outlook,
    person: Wish,
    holds: Holds,
    heat: Option<Heat>,
    light: Option<Light>,
}

impl Shop {
    fn at(time: &str) -> Self {
        let steps = [(7 * 60, Percent::clamped(90.0)), (20 * 60, Percent::clamped(40.0))].into();
        let schedule = Schedule { zone: TimeZone::UTC, hours: Some(hours("UTC", &["07:00-22:00"])), brightness: steps };
        let care = Care { schedule: Some(schedule), wash: Some(hours("UTC", &["03:00-03:10"])), ..Care::default() };
        let person = Wish { power: true, backlight: true, brightness: Percent::clamped(70.0) };
        let mut shop =
            Self { care, outlook: Outlook::default(), person, holds: Holds::default(), heat: None, light: None };
        shop.go_to(time);
        shop
    }

    /// `time` is a day of June 2026 and a time, as in `01T12:00`.
    fn go_to(&mut self, time: &str) -> Verdict {
        self.outlook = Outlook::at(&self.care, at(&format!("2026-06-{time}Z")));
        self.holds.expire(&self.outlook);
        self.verdict()
    }

    fn ask(&mut self, setting: Setting, change: impl FnOnce(&mut Wish)) -> Verdict {
        change(&mut self.person);
        self.holds.ask(setting, &self.outlook);
        self.verdict()
    }

    fn verdict(&self) -> Verdict {
        let Self { outlook, person, holds, heat, light, .. } = self;
        let (heat, light) = (heat.as_ref(), light.as_ref());
        let (leases, booted) = Default::default();
        Wishes {
            heat,
            person: *person,
            holds: *holds,
            leases,
            booted,
            outlook,
            light,
            dims: true,
            zone: &TimeZone::UTC,
        }
        .settle()
    }
}

#[test]
fn with_no_policy_the_person_decides() {
    let mut shop = Shop::at("01T23:00");
    shop.care = Care::default();
    shop.person.backlight = false;
    let dark = shop.go_to("01T23:00");
    assert_eq!((dark.wish, dark.cap, dark.too_hot, dark.wash), (shop.person, Percent::FULL, false, false));
    assert_eq!([dark.reason, dark.next], ["on as requested; backlight off as requested", ""]);
}

#[test]
fn the_schedule_outranks_a_wish_that_is_not_held() {
    let mut shop = Shop::at("01T23:00");
    assert!(!shop.verdict().wish.power);
    shop.person = Wish { power: false, backlight: false, brightness: Percent::ZERO };
    let noon = shop.go_to("02T12:00");
    assert_eq!(noon.wish, Wish { power: true, backlight: true, brightness: Percent::clamped(90.0) });
    assert_eq!(noon.reason, "on by the schedule; brightness by the schedule");
    let next =
        "brightness 40 by the schedule at Tue 2026-06-02 20:00 UTC; off by the schedule at Tue 2026-06-02 22:00 UTC";
    assert_eq!(noon.next, next);
}

#[test]
fn a_persons_off_holds_past_a_step_of_brightness_until_the_next_switch() {
    let mut shop = Shop::at("01T12:00");
    let off = shop.ask(Setting::Power, |wish| wish.power = false);
    assert_eq!(off.reason, "off as requested");
    assert_eq!(off.next, "stays off by the schedule at Mon 2026-06-01 22:00 UTC");
    assert!(!shop.go_to("01T21:00").wish.power);
    assert!(shop.go_to("02T12:00").wish.power, "the changes in between need not be seen");
}

#[test]
fn a_clock_set_back_past_a_change_ends_a_hold() {
    let mut shop = Shop::at("02T23:00");
    assert!(shop.ask(Setting::Power, |wish| wish.power = true).wish.power);
    assert!(shop.go_to("02T22:30").wish.power);
    assert!(!shop.go_to("01T23:00").wish.power);
}

#[test]
fn a_persons_brightness_holds_until_the_next_step() {
    let mut shop = Shop::at("01T12:00");
    shop.light = Some(light::tests::after(&[(1e4, 1)]));
    shop.ask(Setting::Brightness, |wish| wish.brightness = Percent::FULL);
    assert_eq!(["01T19:59", "01T20:00"].map(|time| shop.go_to(time).wish.brightness.get()), [100.0, 40.0]);
}

#[test]
fn the_schedule_is_the_light_sensors_ceiling() {
    let mut shop = Shop::at("01T12:00");
    shop.light = Some(light::tests::after(&[(99.0, 1)]));
    assert_eq!(["01T12:00", "01T21:00"].map(|time| shop.go_to(time).wish.brightness.get()), [50.0, 40.0]);
}

#[test]
fn safety_outranks_a_person() {
    let mut shop = Shop::at("01T12:00");
    shop.heat = Some(heat::tests::after(&[60.0]));
    let dimmed = shop.ask(Setting::Brightness, |wish| wish.brightness = Percent::FULL);
    assert_eq!(dimmed.cap.get(), 65.0);
    assert_eq!(dimmed.reason, "on by the schedule; brightness as requested; dimmed to 65, as the heat limit is near");
    shop.heat = Some(heat::tests::after(&[65.0]));
    assert!(shop.ask(Setting::Power, |wish| wish.power = true).too_hot);
    assert!(!shop.go_to("02T03:05").wash);
}

#[test]
fn a_wash_out_of_hours_runs_in_the_dark_unless_a_person_said_off() {
    let mut shop = Shop::at("02T03:00");
    let washing = shop.verdict();
    assert!(washing.wash && washing.wish.power && !washing.wish.backlight);
    assert!(washing.next.starts_with("the wash ends at Tue 2026-06-02 03:10 UTC; on by"), "{washing:?}");
    assert!(!shop.go_to("02T03:10").wish.power);
    shop.ask(Setting::Power, |wish| wish.power = false);
    let refused = shop.go_to("02T03:05");
    assert!(!refused.wash && !refused.wish.power);
}

#[test]
fn a_clock_in_the_past_leaves_the_sign_lit_and_says_so() {
    let mut shop = Shop::at("01T23:00");
    shop.person.power = false;
    shop.outlook = Outlook::doubting(&shop.care, crate::care::Doubt::Past);
    let lit = shop.verdict();
    assert_eq!(lit.wish, Wish { power: true, backlight: true, brightness: shop.person.brightness });
    assert_eq!(lit.reason, "on; the schedule waits for the clock, which is in the past");
    assert!(!shop.ask(Setting::Power, |wish| wish.power = false).wish.power);
}
