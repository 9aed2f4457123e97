//! An error that says what is wrong, where, and what to do.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};

use super::text::needs_escaping;
use super::{Source, plain};

/// Our choice: past this many faults the file is of the wrong kind, and more of them help nobody.
const MAX_SHOWN: usize = 100;

/// How many bytes of a line are drawn on either side of a caret; drawing a huge line is slow.
const MAX_EXCERPT: usize = 2000;

/// Where a value was written. All places are equal, so that moving a line in a file changes no setting.
#[derive(Clone, Default)]
pub struct Place(Option<(Arc<Source>, Range<usize>)>);

impl PartialEq for Place {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.position().fmt(f)
    }
}

impl Place {
    pub(super) fn new(source: &Arc<Source>, span: Range<usize>) -> Self {
        let boundary = |at: usize| (0..=at.min(source.text.len())).rfind(|&at| source.text.is_char_boundary(at));
        let start = boundary(span.start).unwrap_or(0);
        Self(Some((source.clone(), start..boundary(span.end).unwrap_or(0).max(start))))
    }

    /// Another span of the same file.
    pub(super) fn at(&self, span: Range<usize>) -> Self {
        self.0.as_ref().map_or_else(Self::default, |(source, _)| Self::new(source, span))
    }

    /// The file's name, and the line and column, counted from 1.
    pub fn position(&self) -> Option<(&str, usize, usize)> {
        let (source, span) = self.0.as_ref()?;
        let before = &source.text[..span.start];
        let column = before.chars().rev().take_while(|&character| character != '\n').count();
        Some((&source.name, before.matches('\n').count() + 1, column + 1))
    }

    /// The file's name and the offset in it: the order to tell faults in.
    pub fn order(&self) -> Option<(&str, usize)> {
        self.0.as_ref().map(|(source, span)| (source.name.as_str(), span.start))
    }

    /// The place's first line, harmless to a terminal, and the part of it to underline.
    fn excerpt(&self) -> Option<(String, Range<usize>)> {
        let (source, span) = self.0.as_ref()?;
        let text = source.text.as_str();
        let start = text[..span.start].rfind('\n').map_or(0, |at| at + 1);
        let end = text[span.start..].find('\n').map_or(text.len(), |at| span.start + at);
        if span.start - start > MAX_EXCERPT {
            return None;
        }
        let end = text.floor_char_boundary(end.min(span.start + MAX_EXCERPT));
        let harmless = |part: &str| part.replace(|c| c != '\t' && needs_escaping(c), "\u{fffd}");
        let (before, marked) = (harmless(&text[start..span.start]), harmless(&text[span.start..span.end.min(end)]));
        let underlined = before.len()..before.len() + marked.len();
        Some((before + &marked + &harmless(&text[span.end.min(end)..end]), underlined))
    }
}

/// One fault of a file.
#[derive(Debug, Clone)]
pub struct Problem {
    pub message: String,
    pub place: Place,
    /// The fix; it stands beside the caret.
    pub hint: Option<String>,
    /// A warning is shown, but the file is accepted.
    pub warning: bool,
    /// Of a key that its table doesn't know: its dotted path, and whether it holds a table.
    pub stray: Option<Box<(String, bool)>>,
}

impl Problem {
    pub fn new(message: impl Into<String>, place: &Place) -> Self {
        Self { message: message.into(), place: place.clone(), hint: None, warning: false, stray: None }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn warning(self) -> Self {
        Self { warning: true, ..self }
    }
}

/// Starts with `error: ` or `warning: `, and shows the line with a caret. Control characters are escaped.
impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = if self.warning { Level::WARNING } else { Level::ERROR };
        let title = level.primary_title(plain(&self.message));
        let hint = self.hint.as_deref().map(plain);
        let group = match self.place.position().zip(self.place.excerpt()) {
            Some(((file, line, _), (text, span))) => {
                let caret = AnnotationKind::Primary.span(span).label(hint);
                title.element(Snippet::source(text).path(plain(file)).line_start(line).annotation(caret))
            }
            None => {
                let origin = |(file, line, column)| Origin::path(plain(file)).line(line).char_column(column);
                title.elements(self.place.position().map(origin)).elements(hint.map(|hint| Level::HELP.message(hint)))
            }
        };
        f.write_str(Renderer::plain().render(&[group]).trim_end())
    }
}

/// Every fault that was found.
#[derive(Debug, Clone, Default)]
pub struct Problems(pub Vec<Problem>);

impl Problems {
    pub fn push(&mut self, problem: Problem) {
        self.0.push(problem);
    }

    /// Notes a fault and its fix.
    pub fn add(&mut self, place: &Place, message: impl Into<String>, hint: impl Into<String>) {
        self.push(Problem::new(message, place).hint(hint));
    }

    /// Notes a doubt, which doesn't refuse the file.
    pub fn warn(&mut self, place: &Place, message: impl Into<String>, hint: impl Into<String>) {
        self.push(Problem::new(message, place).hint(hint).warning());
    }

    /// How many of them refuse the file.
    pub fn errors(&self) -> usize {
        self.0.iter().filter(|problem| !problem.warning).count()
    }

    /// Whether there are more errors than are told, so that looking for others only costs time.
    pub(super) fn overflowing(&self) -> bool {
        self.0.iter().filter(|problem| !problem.warning).nth(MAX_SHOWN).is_some()
    }

    /// Runs `check`, and puts `subject: ` before each fault that it notes.
    pub fn about<T>(&mut self, subject: &str, check: impl FnOnce(&mut Self) -> T) -> T {
        let mut found = Self::default();
        let checked = check(&mut found);
        self.0.extend(found.0.into_iter().map(|p| Problem { message: format!("{subject}: {}", p.message), ..p }));
        checked
    }

    /// The value and its warnings, unless there was an error. Either way they are in the order of their lines.
    pub fn finish<T>(mut self, value: Option<T>) -> Result<(T, Warnings), Self> {
        self.0.sort_by(|a, b| a.place.order().cmp(&b.place.order()));
        match value {
            Some(value) if self.errors() == 0 => Ok((value, Warnings(self.0))),
            _ => Err(self),
        }
    }

    /// As many as are worth telling.
    pub fn shown(&self) -> &[Problem] {
        &self.0[..self.0.len().min(MAX_SHOWN)]
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown().iter().map(Problem::to_string).collect::<Vec<_>>().join("\n\n"))?;
        match self.0.len() - self.shown().len() {
            0 => Ok(()),
            more => write!(f, "\n\nand at least {more} more"),
        }
    }
}

/// What is doubtful in a file that was accepted. Like places, they are no setting, so all are equal.
#[derive(Debug, Clone, Default)]
pub struct Warnings(pub Vec<Problem>);

impl PartialEq for Warnings {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
