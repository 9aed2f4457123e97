//! Users' words in our messages: made harmless, and matched to what was probably meant.

/// How much of a user's word a message repeats.
const QUOTED_CHARACTERS: usize = 80;

/// The text with every character escaped that could start a line, steer a terminal or reorder what is shown.
pub fn plain(text: &str) -> String {
    // The usual case is spared the decoding, since a fault's message passes here before its light goes out.
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    for character in text.chars() {
        if needs_escaping(character) {
            plain.extend(character.escape_default());
        } else {
            plain.push(character);
        }
    }
    plain
}

/// Control characters, and Unicode's line separators and direction marks.
pub(super) fn needs_escaping(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The word in double quotes, escaped, and cut short if it is long.
pub fn quoted(word: &str) -> String {
    format!("\"{}\"", shortened(word))
}

pub(super) fn shortened(word: &str) -> String {
    match word.char_indices().nth(QUOTED_CHARACTERS) {
        Some((end, _)) => plain(&word[..end]) + "…",
        None => plain(word),
    }
}

/// The candidate that `word` is probably a misspelling of, whatever its letter case.
pub fn closest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let word = word.chars().take(QUOTED_CHARACTERS).collect::<String>().to_lowercase();
    // The Rust compiler's measure: a third of a word may be wrong.
    let allowed = (word.chars().count() / 3).max(1);
    let near = candidates.into_iter().filter_map(|candidate| {
        let lower = candidate.as_ref().to_lowercase();
        let distance = strsim::osa_distance(&word, &lower);
        let shared = word.len().min(lower.len()) >= 3 && (lower.starts_with(&word) || word.starts_with(&lower));
        (distance <= allowed || shared).then_some((distance, candidate))
    });
    let near: Vec<_> = near.collect();
    let least = near.iter().map(|(distance, _)| *distance).min()?;
    only(near.into_iter().filter(|(distance, _)| *distance == least).map(|(_, candidate)| candidate))
}

/// The candidate that a slip of the finger makes into `word`: two letters swapped, one typed twice, one dropped
/// inside a word, or a digit for its look-alike. It is for the names of signals, lines and zones, where another letter is
/// another thing: VGL is no misspelt VGH, nor AVDD a VDD.
pub fn mistyped<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let letters = |word: &str| word.to_lowercase().chars().take(QUOTED_CHARACTERS).collect::<Vec<_>>();
    let typed = letters(word);
    let shape = |letter: &char| match letter {
        '0' => 'o',
        '1' => 'l',
        other => *other,
    };
    let without = |word: &[char], at: usize| [&word[..at], &word[at + 1..]].concat();
    let is_slip = |candidate: &S| {
        let meant = letters(candidate.as_ref());
        let is_letter = |word: &[char], at: usize| word.get(at).is_some_and(|letter| letter.is_alphabetic());
        let doubles = |word: &[char], at: usize| is_letter(word, at) && word[at - 1] == word[at];
        let inside = |at: usize| (at - 1..=at + 1).all(|at| is_letter(&meant, at));
        let swapped = |at: usize| {
            let mut swapped = meant.clone();
            swapped.swap(at - 1, at);
            is_letter(&meant, at - 1) && is_letter(&meant, at) && swapped == typed
        };
        meant.iter().map(shape).eq(typed.iter().map(shape))
            || (1..meant.len())
                .any(|at| swapped(at) || ((inside(at) || doubles(&meant, at)) && without(&meant, at) == typed))
            || (1..typed.len()).any(|at| doubles(&typed, at) && without(&typed, at) == meant)
    };
    only(candidates.into_iter().filter(is_slip))
}

/// Between two that are as likely, a hint would be a guess.
fn only<S: AsRef<str>>(mut candidates: impl Iterator<Item = S>) -> Option<S> {
    candidates.next().filter(|first| candidates.all(|other| other.as_ref() == first.as_ref()))
}

/// The fix for an unknown word: the closest candidate, or else all of them.
pub fn suggest<S: AsRef<str>>(word: &str, candidates: &[S]) -> String {
    match closest(word, candidates) {
        Some(candidate) => format!("did you mean {}?", quoted(candidate.as_ref())),
        None => format!("use one of: {}", candidates.iter().map(|c| plain(c.as_ref())).collect::<Vec<_>>().join(", ")),
    }
}
