//! The ARM board, worked from outside through a shell on its serial port and through QEMU's monitor.

use std::fs;
use std::io::{BufRead, BufReader, PipeWriter, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::{Trace, analyser};
use crate::support::{Process, program};

/// It ends each answer of the shell, with the status.
const END: &str = "@@ status ";

pub struct Arm {
    qemu: Process,
    shell: PipeWriter,
    folder: TempDir,
}

impl Arm {
    /// A board of the test's own, with the profile `/panel.toml` and no daemon yet.
    pub fn boot() -> Self {
        Self::boot_with(include_str!("../../arm/panel.toml"), "panel-dpi")
    }

    /// Likewise, with another profile, whose device tree this driver of the kernel takes.
    pub fn boot_with(profile: &str, driver: &str) -> Self {
        let deb = std::env::var("PANELD_ARMHF_DEB").expect("tests/run --board builds the package");
        let (folder, (input, shell)) = (tempfile::tempdir().unwrap(), std::io::pipe().unwrap());
        let mut boot = Command::new("tests/arm/boot");
        fs::write(folder.path().join("panel.toml"), profile).unwrap();
        boot.arg(deb).arg(program("panelctl")).arg(folder.path()).arg(folder.path().join("panel.toml")).arg(driver);
        let qemu = Process::spawn_reading(&mut boot, input.into());
        qemu.stdout.wait_for("ready");
        Self { qemu, shell, folder }
    }

    /// Runs lines of shell that must succeed, and returns all that they print.
    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        let start = self.qemu.stdout.mark();
        writeln!(&self.shell, "(set -e\n{script}\n) </dev/null 2>&1; echo \"{END}$?\"").unwrap();
        let last = self.qemu.stdout.wait_from(start, script, |line| line.contains(END));
        let output = self.qemu.stdout.all()[start..].join("\n");
        assert!(last.trim_end().ends_with(&format!("{END}0")), "{script}\n{output}");
        output.rsplit_once(END).unwrap().0.into()
    }

    /// Starts the daemon for one panel on the PL111, with these keys beside its lines.
    pub fn start(&self, keys: &str) {
        self.sh(&format!(
            "cat >/etc/paneld/paneld.toml <<'END'
            [panel.main]
            profile = '/panel.toml'
            drm.driver = 'pl111'
            gpio = {{ vdd = 'LCD_VDD', vddb = 'BL_VDDB', vblon = 'BL_VBLON', det = 'BL_DET' }}
            {keys}\nEND
            paneld >>/log 2>&1 &
            echo $! >/pid"
        ));
    }

    /// Returns the status, once its JSON holds this text.
    #[track_caller]
    pub fn wait_for_status(&self, text: &str) -> Value {
        let script = format!("until panelctl status --json 2>/dev/null | grep '{text}'; do sleep 0.1; done");
        serde_json::from_str::<Value>(&self.sh(&script)).unwrap()[0].take()
    }

    #[track_caller]
    pub fn wait_for_state(&self, state: &str) -> Value {
        self.wait_for_status(&format!("\"state\":\"{state}\""))
    }

    /// Ends the daemon in order, and returns the trace.
    pub fn stop(&self) -> Trace {
        self.sh("kill $(cat /pid); while [ -e /proc/$(cat /pid)/exe ]; do sleep 0.1; done");
        self.trace()
    }

    pub fn mark(&self, word: &str) {
        self.sh(&format!("echo {word} >/sys/kernel/tracing/trace_marker"));
    }

    pub fn trace(&self) -> Trace {
        let first_line = self.sh("echo $FIRST_LINE").trim().parse().unwrap();
        analyser::read(&self.sh("grep -v '^#' /sys/kernel/tracing/trace"), first_line)
    }

    /// The lines that QEMU answers a command with.
    fn monitor(&self, command: &str) -> Vec<String> {
        let mut monitor = UnixStream::connect(self.folder.path().join("monitor")).unwrap();
        // The answer to the second command shows that the first is done.
        writeln!(monitor, "{command}\ninfo status").unwrap();
        BufReader::new(monitor).lines().map(Result::unwrap).take_while(|line| !line.contains("VM status")).collect()
    }

    /// The word at this physical address.
    pub fn register(&self, address: u32) -> u32 {
        let lines = self.monitor(&format!("xp /1wx {address}"));
        let word = lines.iter().find_map(|line| line.split_once(&format!("{address:x}: 0x"))).unwrap().1;
        u32::from_str_radix(word.trim(), 16).unwrap()
    }

    /// What the display controller scans out: rows of red, green and blue.
    pub fn screendump(&self) -> Vec<Vec<[u8; 3]>> {
        let path = self.folder.path().join("screen.ppm");
        self.monitor(&format!("screendump {}", path.display()));
        let file = fs::read(path).unwrap();
        let fields: Vec<_> = file.splitn(5, u8::is_ascii_whitespace).collect();
        let width = str::from_utf8(fields[1]).unwrap().parse().unwrap();
        fields[4].as_chunks().0.chunks(width).map(<[_]>::to_vec).collect()
    }
}

impl Drop for Arm {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- the ARM guest's output\n{}", self.qemu.stdout.all().join("\n"));
        }
    }
}
