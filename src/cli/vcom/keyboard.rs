//! Single keys from the terminal on standard input.

use std::io::{self, Stdin};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{read, retry_on_intr};
use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr};
use tokio::sync::mpsc;

const ESCAPE: u8 = 0x1b;
const CONTROL_C: u8 = 0x03;
const CONTROL_D: u8 = 0x04;

/// An arrow key begins with the byte of the Escape key; only the silence after it tells them apart. This is long
/// enough for a slow serial line or a sequence that the network has split.
const SEQUENCE_GAP: Timespec = Timespec { tv_sec: 0, tv_nsec: 200_000_000 };

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Key {
    Step(i32),
    NextPattern,
    Keep,
    Cancel,
}

/// The terminal gives keys at once and without echo, until this is dropped.
pub struct Keyboard {
    before: Termios,
    keys: mpsc::UnboundedReceiver<Key>,
}

impl Keyboard {
    pub fn open() -> io::Result<Self> {
        let before = tcgetattr(io::stdin())?;
        let mut raw = before.clone();
        // Without ISIG, Control-Z can't leave a tuning open behind a stopped program.
        raw.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
        raw.special_codes[SpecialCodeIndex::VMIN] = 1;
        raw.special_codes[SpecialCodeIndex::VTIME] = 0;
        tcsetattr(io::stdin(), OptionalActions::Now, &raw)?;
        let (sender, keys) = mpsc::unbounded_channel();
        let keyboard = Self { before, keys };
        std::thread::Builder::new().spawn(move || {
            while let Some(key) = next_key(&io::stdin()) {
                // What is typed after the last key belongs to the shell.
                if sender.send(key).is_err() || matches!(key, Key::Keep | Key::Cancel) {
                    break;
                }
            }
        })?;
        Ok(keyboard)
    }

    /// `None` once the terminal is lost.
    pub async fn key(&mut self) -> Option<Key> {
        self.keys.recv().await
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        // A terminal that is gone needs no restoring.
        let _ = tcsetattr(io::stdin(), OptionalActions::Now, &self.before);
    }
}

fn next_key(terminal: &Stdin) -> Option<Key> {
    loop {
        return Some(match byte(terminal)? {
            b'\r' | b'\n' => Key::Keep,
            b'\t' | b' ' => Key::NextPattern,
            b'q' | CONTROL_C | CONTROL_D => Key::Cancel,
            ESCAPE if !more_follows(terminal) => Key::Cancel,
            ESCAPE => match sequence(terminal)?.as_slice() {
                [ESCAPE] => Key::Cancel,
                [b'[' | b'O', b'A' | b'C'] => Key::Step(1),
                [b'[' | b'O', b'B' | b'D'] => Key::Step(-1),
                b"[5~" => Key::Step(8),
                b"[6~" => Key::Step(-8),
                _ => continue,
            },
            _ => continue,
        });
    }
}

/// The rest of an escape sequence. By ECMA-48, one that opens with `[` runs to a byte from `@` to `~`.
fn sequence(terminal: &Stdin) -> Option<Vec<u8>> {
    let mut bytes = vec![byte(terminal)?];
    while matches!(bytes[..], [b'[' | b'O'] | [b'[', .., b' '..=b'?']) && more_follows(terminal) {
        bytes.push(byte(terminal)?);
    }
    Some(bytes)
}

/// Reads past the standard library's buffer, which `poll` can't see into.
fn byte(terminal: &Stdin) -> Option<u8> {
    let mut byte = [0];
    (retry_on_intr(|| read(terminal, &mut byte)) == Ok(1)).then_some(byte[0])
}

fn more_follows(terminal: &Stdin) -> bool {
    retry_on_intr(|| poll(&mut [PollFd::new(terminal, PollFlags::IN)], Some(&SEQUENCE_GAP))) == Ok(1)
}
