//! Reads the kernel's trace as it grows, and puts each event into the words of `tests/vm/record`.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Command;
use std::sync::{LazyLock, Mutex};

use super::{Seen, Trace, line_name, write};
use crate::support::{Feed, run};

/// The first chip's lines are numbered from here.
const FIRST_LINE: usize = 512;
const CATCH_UP: &str = "catch-up";

struct Recording {
    first_line: usize,
    seen: Feed<Seen>,
    caught_up: Feed<()>,
    pdim: bool,
}

static RECORDING: LazyLock<Mutex<Recording>> = LazyLock::new(|| {
    run(&mut Command::new("tests/vm/probes")).ok();
    let pipe = BufReader::new(File::open("/sys/kernel/tracing/trace_pipe").unwrap());
    std::thread::spawn(|| pipe.lines().for_each(|line| RECORDING.lock().unwrap().add(&line.unwrap())));
    Mutex::new(Recording::new(FIRST_LINE))
});

/// Starts an empty recording, whose first entry is `mark reset`.
pub fn restart() -> Feed<Seen> {
    catch_up();
    let seen = Feed::default();
    *RECORDING.lock().unwrap() = Recording { seen: seen.clone(), ..Recording::new(FIRST_LINE) };
    mark("reset");
    seen
}

/// A whole trace of another guest, whose chip's lines are numbered from `first_line`.
pub fn read(text: &str, first_line: usize) -> Trace {
    let mut recording = Recording::new(first_line);
    text.lines().for_each(|line| recording.add(line));
    Trace(recording.seen.all())
}

pub fn mark(word: &str) {
    write("/sys/kernel/tracing/trace_marker", word);
}

/// Returns once all that has happened is in the recording.
pub fn catch_up() {
    let caught_up = RECORDING.lock().unwrap().caught_up.clone();
    let next = caught_up.mark();
    mark(CATCH_UP);
    caught_up.wait_from(next, "the trace", |()| true);
}

impl Recording {
    fn new(first_line: usize) -> Self {
        Self { first_line, seen: Feed::default(), caught_up: Feed::default(), pdim: false }
    }

    /// Takes a line such as `main-212 [001] 6.453898: gpio_value: 512 set 1`.
    fn add(&mut self, line: &str) {
        let mut parts = line.splitn(3, ": ");
        let (Some(head), Some(event), Some(body)) = (parts.next(), parts.next(), parts.next()) else {
            panic!("the trace has a gap: {line}");
        };
        let ms = head.rsplit(' ').next().unwrap().parse::<f64>().unwrap() * 1000.0;
        let words: Vec<&str> = body.split_whitespace().collect();
        let field = |key: &str| words.iter().find_map(|word| word.strip_prefix(key)?.strip_prefix('=')).expect(line);
        let named = || line_name(field("line").parse().unwrap());
        let mut pdim = self.pdim;
        let what = match event {
            "gpio_value" => format!("{} {}", line_name(words[0].parse::<usize>().unwrap() - self.first_line), words[2]),
            "release" => format!("{} released", named()),
            "pull" => format!("{} pulled {}", named(), field("level")),
            "data_on" => "data 1".into(),
            "data_off" => "data 0".into(),
            "pwm_apply" if field("err") == "0" => {
                if words[0].ends_with(".0:") {
                    let (enabled, duty) = (field("enabled") == "1", field("duty_cycle"));
                    let is_inversed = field("polarity") == "1";
                    pdim = if is_inversed { !enabled || duty != field("period") } else { enabled && duty != "0" };
                }
                format!("pwm {} {} {}", field("enabled"), field("duty_cycle"), field("period"))
            }
            "backlight" => {
                let level = if field("power") == "0" { field("level") } else { "0" };
                pdim = level != "0";
                format!("backlight {level}")
            }
            "probe" => "mark probe".into(),
            "smbus_write" if field("a") == "020" => format!("chip write {} {}", field("c"), words[words.len() - 1]),
            "smbus_write" => format!("i2c write {} {}", field("c"), words[words.len() - 1]),
            "smbus_read" => format!("i2c read {}", field("c")),
            "tracing_mark_write" if body == CATCH_UP => return self.caught_up.push(()),
            "tracing_mark_write" => format!("mark {body}"),
            _ => return,
        };
        self.push(ms, what);
        if pdim != self.pdim {
            self.pdim = pdim;
            self.push(ms, format!("pdim {}", u8::from(pdim)));
        }
    }

    fn push(&self, ms: f64, what: String) {
        self.seen.push(Seen { ms, what, index: self.seen.mark() });
    }
}
