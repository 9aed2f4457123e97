//! `paneld --simulate`, as a first-time user runs it.

use std::process::Command;

use crate::support::{Kill, Process, program, run};

#[test]
fn it_needs_no_bus_and_every_command_that_it_prints_works() {
    let mut command = Command::new(program("paneld"));
    command.arg("--simulate").env_remove("CARGO").env("DBUS_SESSION_BUS_ADDRESS", "unix:path=/nonexistent");
    let mut daemon = Process::spawn(&mut command);
    assert!(daemon.stderr.wait_for("vblon.on").ends_with("t3"));
    daemon.stdout.wait_for(" clear");
    let lines = daemon.stdout.all();
    let commands: Vec<_> = lines.iter().filter(|line| line.starts_with("  ")).collect();
    assert_eq!(commands.len(), 7);
    for line in commands {
        run(Command::new("sh").args(["-c", line])).ok();
        if line.ends_with("det true") {
            daemon.stderr.wait_for("fault backlight");
        }
    }
    daemon.signal(Kill::INT);
    assert_eq!(daemon.finish().code, 0);
}

#[test]
fn its_advice_follows_the_power_up_and_each_sequence_has_one_clock() {
    let mut command = Command::new("sh");
    command.args(["-c", "exec \"$0\" --simulate 2>&1"]).arg(program("paneld"));
    let mut daemon = Process::spawn(command.env("DBUS_SESSION_BUS_ADDRESS", "unix:path=/nonexistent"));
    daemon.stdout.wait_for(" clear");
    daemon.signal(Kill::INT);
    let text = daemon.finish().ok();
    let (up, down) = text.split_once("The board is simulated").unwrap();
    assert!(up.trim_end().ends_with("main: now on as requested"), "{text}");
    let time = |line: &str| line.split_once("main: ")?.1.split_once(" ms")?.0.trim().parse::<f64>().ok();
    for sequence in [up, down] {
        let times: Vec<_> = sequence.lines().filter_map(time).collect();
        assert!(times.len() >= 5 && times.is_sorted() && times[3] > 0.0, "{text}");
    }
}
