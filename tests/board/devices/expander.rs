//! A PCA9555 under its real driver, with no INT pin. It is plain registers, so its pins read as the test says.

use serde_json::json;

use super::{MINIMAL, finish, lit, wired};
use crate::rig::{Board, I2cChip, P430, sh};
use crate::support::{Site, panelctl};

fn pca9555() -> I2cChip {
    sh("for register in 0 1 2 3; do i2cset -y 0 0x20 $register 0; done; i2cset -y 0 0x20 6 0xff; i2cset -y 0 0x20 7 0xff")
        .ok();
    I2cChip::add("pca9555", "0x20")
}

#[test]
fn an_input_that_cannot_interrupt_is_polled_and_the_doctor_and_the_log_say_so() {
    let (board, _chip) = (Board::reset(), pca9555());
    let lines = format!("{MINIMAL}\ndet = {{ chip = 'pca9555', line = 2, bias = 'pull-up' }}");
    let config = wired(P430.model, "faults = { det = 'latch', settle = '0ms' }", &lines);
    let folder = Site::empty();
    let file = folder.write("expander.toml", &config);
    let examine = || {
        let output = panelctl(&["doctor", file.to_str().unwrap()]);
        assert!(output.code == 0 && output.stderr.contains("read every 10 ms"), "{output:?}");
        assert!(output.stderr.contains("ignores `bias`"), "{output:?}");
    };
    examine();
    let site = lit(&config);
    examine();
    for words in ["read every 10 ms", "ignores `bias`"] {
        assert_eq!(site.wait_for_log(words)["event"], "board-limit");
    }

    sh("i2cset -f -y 0 0x20 0 4").ok();
    board.wait_for("BL_VBLON 1");
    board.wait_for("BL_VBLON 0");
    site.panel("main").wait_for("Faults", json!(["backlight"]));
    finish(&board, site, &P430);
}

#[test]
fn a_write_that_never_reaches_the_pin_is_a_fault_unless_the_site_turns_reading_back_off() {
    let (board, _chip) = (Board::reset(), pca9555());
    let config = |more: &str| {
        let lines = format!("{MINIMAL}\nvddb = {{ chip = '0-0020', line = 0{more} }}");
        wired(P430.model, "faults.retries = []", &lines)
    };
    let site = Site::real(&config(""));
    let message = site.panel("main").wait_for_fault("device");
    assert!(message.contains("vddb") && message.contains("set high, and reads low"), "{message}");
    assert!(finish(&board, site, &P430).all("BL_VBLON 1").is_empty());

    finish(&board, lit(&config(", read_back = false")), &P430);
}
