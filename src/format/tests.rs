//! What holds for any text, any bytes and any quantity.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[test]
fn a_time_may_be_spelt_as_people_do() {
    for text in ["40ms", "40 ms", " 40\u{a0}MS ", "0.04s", ".04 sec", "40000us", "40000µs", "40000μs", "4e1ms"] {
        assert_eq!(parse_duration(text), Ok(Duration::from_millis(40)), "{text}");
    }
    assert_eq!(parse_duration("1.5h"), parse_duration("90min"));
}

#[test]
fn an_ambiguous_time_is_refused_with_its_cause() {
    let causes = [
        ("40", "no unit"),
        ("1,000ms", "comma"),
        ("-1s", "negative"),
        ("5m", "unknown unit"),
        ("60Hz", "unknown unit"),
        ("NaN s", "not a number"),
        ("inf s", "not a number"),
        ("1e99s", "limit"),
        ("", "not a number"),
    ];
    for (text, cause) in causes {
        let error = parse_duration(text).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_frequency_is_the_same_in_any_unit_and_letter_case() {
    for text in ["74.25MHz", "74.25 mhz", "74250kHz", "74250000 HZ"] {
        assert_eq!(text.parse(), Ok(Hertz(74_250_000.0)), "{text}");
    }
    assert_eq!("139.2kHz".parse(), Ok(Hertz(139_200.0)));
    assert!("0Hz".parse::<Hertz>().is_err());
}

#[test]
fn only_a_near_word_is_suggested() {
    assert_eq!(closest("LCD_VD", ["BL_VDDB", "LCD_VDD"]), Some("LCD_VDD"));
    assert_eq!(closest("porfile", ["pwm", "profile"]), Some("profile"));
    assert_eq!(closest("colour", ["pwm", "profile"]), None);
}

#[test]
fn a_name_is_suggested_only_for_a_slip_of_the_finger() {
    let names = ["vdd", "vddb", "vgh", "data", "LCD_AVDD", "gpio12"];
    for (typed, meant) in
        [("dta", "data"), ("daat", "data"), ("vd", "vdd"), ("vgghh", ""), ("vggh", "vgh"), ("lcd_avdd", "LCD_AVDD")]
    {
        assert_eq!(mistyped(typed, names).unwrap_or_default(), meant, "{typed}");
    }
    for other in ["vgl", "avdd", "vdd2", "vddio", "LCD_VDD", "gpio21", "gpio1"] {
        assert_eq!(mistyped(other, names), None, "{other}");
    }
    assert_eq!(closest("mix", ["min", "max"]), None);
}

#[test]
fn a_point_that_may_mark_thousands_is_told_and_a_range_is_not_cut_to_one_figure() {
    let told = |text: &str| {
        let mut problems = Problems::default();
        parse(&Source::decode("file", format!("t = '{text}'").as_bytes()), &mut problems, Named::<Duration, 1>::read);
        (problems.errors(), problems.to_string())
    };
    assert!(matches!(told("1.000ms"), (0, text) if text.contains("write \"1000ms\" or \"1ms\"")));
    assert!(matches!(told("50.000 h"), (0, text) if text.contains("\"50000h\"")));
    assert_eq!(["0.400ms", "1.5ms", "1.500s"].map(|text| told(text).1), ["", "", ""]);
    assert!(matches!(told("40ms ±5"), (1, text) if text.contains("min and max") && !text.contains("like")));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_shown_time_reads_back(count in 0u64..10_000, scale in prop::sample::select(&[1, 1000, 1_000_000, 60_000_000][..])) {
        let time = Duration::from_micros(count * scale);
        prop_assert_eq!(parse_duration(&show_duration(time)), Ok(time));
    }

    #[test]
    fn a_quantity_is_in_range_or_refused(text in "[-+ ]?[0-9.,eE]{0,8}\\PC?(ms|h|Hz|MHz|%|)") {
        prop_assert!(parse_duration(&text).map_or(true, |time| u64::try_from(time.as_nanos()).is_ok()));
        prop_assert!(text.parse::<Hertz>().map_or(true, |hertz| hertz.0.is_finite() && hertz.0 > 0.0));
    }

    #[test]
    fn every_encoding_gives_the_same_text(text in "#[a-z =µ°€😀\n]{1,40}", marked: bool, crlf: bool) {
        let saved = format!("{}{}", if marked { "\u{feff}" } else { "" }, text.replace('\n', if crlf { "\r\n" } else { "\n" }));
        let encodings: [Vec<u8>; 4] = [
            saved.bytes().collect(),
            saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            saved.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
        ];
        for bytes in encodings {
            prop_assert_eq!(&Source::decode("file", &bytes).text, &text);
        }
    }

    #[test]
    fn any_bytes_are_read_or_refused_in_harmless_words(bytes in prop::collection::vec(any::<u8>(), 0..80)) {
        let mut problems = Problems::default();
        let read = parse(&Source::decode("\u{1b}[2J", &bytes), &mut problems, Named::<Duration, 4>::read);
        prop_assert!(read.is_some() || problems.errors() > 0);
        prop_assert!(!problems.to_string().contains(|c: char| c.is_control() && c != '\n'));
    }
}
