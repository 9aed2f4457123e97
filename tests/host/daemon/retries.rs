//! Earning retries back.

use serde_json::json;

use super::lit;

#[test]
fn healthy_running_earns_the_retries_back_though_det_is_being_reported() {
    let keys =
        r#"faults = { det = "report", settle = "10ms", link_timeout = "1min", retries = ["10ms"], healthy = "300ms" }"#;
    let (site, main) = lit(&["lockn"], keys);
    main.simulate("SetInput", &("det", true));
    main.wait_for_fault("backlight");

    for (brightness, duty) in [(100.0, "pdim 100.0"), (0.0, "pdim 5.0")] {
        // The fade measures out more than the healthy time, on the daemon's own clock.
        let mark = main.trace().len();
        main.call("Fade", &(brightness, 1000));
        main.wait_for_trace(mark, |seen| seen == duty);
        assert_eq!(main.get("Faults"), json!(["backlight"]));

        let mark = site.log_lines().mark();
        let link = |event: &str| {
            let matches = |entry: serde_json::Value| entry["fault"] == "link" && entry["event"] == event;
            site.log_lines().wait_from(mark, event, |line| serde_json::from_str(line).is_ok_and(matches))
        };
        main.simulate("SetInput", &("lockn", true));
        let fault = link("fault");
        assert!(fault.contains("retry 1 of 1"), "{fault}");
        main.simulate("SetInput", &("lockn", false));
        link("cleared");
        main.wait_for_state("on");
    }
}

#[test]
fn clearing_over_and_over_does_not_blind_det() {
    let (_site, main) = lit(&[], r#"faults = { det = "report", settle = "2s" }"#);
    main.simulate("SetInput", &("det", true));
    let cleared = (0..100_000).take_while(|_| main.signals("Fault").is_empty()).map(|_| main.call("ClearFault", &()));
    assert!(cleared.count() < 100_000, "DET was never judged");
}
