//! A file's bytes as text, however an editor saved them.

/// The decoded text of a file, and the name to call it by.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    /// Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and any system's line ends.
    pub fn decode(name: &str, bytes: &[u8]) -> Self {
        // TOML starts with an ASCII character, so the zeros around it show a wide encoding that has no mark.
        let text = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => utf32(bytes, u32::from_be_bytes),
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
            _ => utf8_or_code_page(bytes),
        };
        // DOS tools end a file with Ctrl-Z.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        Self { name: name.to_owned(), text: text.replace("\r\n", "\n").replace('\r', "\n") }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(char::REPLACEMENT_CHARACTER as u16, unit));
    String::from_utf16_lossy(&units.collect::<Vec<_>>())
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let character = |four: &[u8]| char::from_u32(unit(four.try_into().ok()?));
    bytes.chunks(4).map(|four| character(four).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// Nothing says which code page a file is in. Windows-1250 to 1258 agree on the no-break space, `°` and `µ`; any other
/// byte becomes U+FFFD, which does no harm in a comment and is refused in a value.
fn utf8_or_code_page(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| match byte {
            0xa0 | 0xb0 | 0xb5 => char::from(byte),
            _ => char::REPLACEMENT_CHARACTER,
        }));
    }
    text
}
