//! An oscilloscope's recordings whose truth is known, with noise and ripple. Times are in milliseconds.

use proptest::prelude::*;

use super::{judged, seeded};

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, ..seeded() })]

    #[test]
    fn gaps_count_from_a_ramps_real_end_whatever_the_noise(
        rail in prop::sample::select(&[3.3, 12.0, 24.0, -7.0][..]),
        (rise, decay) in (2.0..25.0f64, 2.0..30.0f64),
        (noise, ripple) in (0.0..0.02f64, 0.0..0.03f64),
        [up, down, rest] in [130.0..170.0f64, 100.0..140.0f64, 180.0..220.0f64],
        seed: u64,
    ) {
        // It rises in a straight line, and decays with this time constant.
        let start = 50.0 + 0.9 * rise + up;
        let off = start + 100.0 + down - decay * (1.0 / 0.9f64).ln();
        let again = off + decay * 10f64.ln() + rest - 0.1 * rise;
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut csv = "Time [ms],vdd,data\n".to_owned();
        for time in (0..4000).map(|nth| f64::from(nth) / 4.0) {
            let risen = |since: f64| ((time - since) / rise).clamp(0.0, 1.0);
            let share = if time < off { risen(50.0) } else { ((off - time) / decay).exp().max(risen(again)) };
            let mut dirt = || noise * (rng.f64() + rng.f64() - 1.0) + ripple * (time * 2.1).sin();
            let data = f64::from(u8::from((start..start + 100.0).contains(&time)));
            csv += &format!("{time},{:.3},{:.3}\n", rail * (share + dirt()), 1.8 * (data + dirt()));
        }
        let report = judged(&csv).unwrap();
        let rules = report["rules"].as_array().unwrap();
        prop_assert_eq!(rules.len(), 3, "a dip: {:#}", report);
        prop_assert!((report["channels"][0]["high_volts"].as_f64().unwrap() / rail - 1.0).abs() < 0.015, "{:#}", report);
        // An error of level is one of time on a slope.
        let allowed = [0.3 + 0.03 * rise, 0.3 + 0.04 * decay, 0.3 + 0.03 * rise + 0.25 * decay];
        for ((rule, truth), allowed) in rules.iter().zip([up, down, rest]).zip(allowed) {
            prop_assert!((rule["worst_ms"].as_f64().unwrap() - truth).abs() < allowed, "not {}: {:#}", truth, rule);
        }
    }
}
