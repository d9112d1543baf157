//! Errors and warnings about a place in a file.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

/// The characters of a long line that an excerpt keeps on each side of the column.
const CONTEXT: usize = 60;
const CUT: &str = "...";

/// A message about a place in a file. `Display` renders it without colour or a last newline.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Diagnostic {
    pub file: String,
    /// From 1; 0 if the message is about the whole file.
    pub line: u32,
    /// In characters from 1; 0 if the message is about the whole line.
    pub column: u32,
    pub message: String,
    /// The line, if it is known. A long one may be cut to `...` at either end.
    pub excerpt: String,
    pub warning: bool,
}

impl Diagnostic {
    pub fn error(file: &str, line: u32, message: impl Into<String>) -> Self {
        let (file, message) = (file.to_owned(), message.into());
        Diagnostic { file, line, column: 0, message, excerpt: String::new(), warning: false }
    }

    pub fn warning(file: &str, line: u32, message: impl Into<String>) -> Self {
        Diagnostic { warning: true, ..Diagnostic::error(file, line, message) }
    }

    /// The excerpt cut to size, and the offset of the column in it.
    fn shown(&self) -> (String, usize) {
        let mut before = self.column.saturating_sub(1) as usize;
        if before > CONTEXT + CUT.len() && self.excerpt.starts_with(CUT) {
            before = CONTEXT + CUT.len();
        }
        let at = self.excerpt.char_indices().nth(before).map_or(self.excerpt.len(), |(at, _)| at);
        excerpt(&self.excerpt, at)
    }
}

/// The line around offset `at`, and the offset of that place in it. Takes constant time.
pub(crate) fn excerpt(text: &str, at: usize) -> (String, usize) {
    fn side(chars: impl Iterator<Item = char>) -> Vec<char> {
        let mut kept: Vec<char> = chars.take_while(|&c| c != '\n').take(CONTEXT + CUT.len() + 1).collect();
        if kept.len() > CONTEXT + CUT.len() {
            kept.truncate(CONTEXT);
            kept.extend(CUT.chars());
        }
        kept
    }
    let mut line: String = side(text[..at].chars().rev()).into_iter().rev().collect();
    let place = line.len();
    line.extend(side(text[at..].chars()));
    (line, place)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = if self.warning { Level::WARNING } else { Level::ERROR };
        let mut origin = Origin::path(&self.file);
        if self.line > 0 {
            origin = origin.line(self.line as usize);
            if self.column > 0 {
                origin = origin.char_column(self.column as usize);
            }
        }
        let mut group = Group::with_title(level.primary_title(&self.message)).element(origin);
        let (line, at) = self.shown();
        if !line.trim().is_empty() {
            let span = match self.column {
                0 => line.len() - line.trim_start().len()..line.trim_end().len(),
                _ => at..at,
            };
            let snippet = Snippet::source(&line).line_start(self.line.max(1) as usize);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(span)));
        }
        // The excerpt is already cut, so the renderer must not cut it again.
        let text = Renderer::plain().term_width(16 * CONTEXT).render(&[group]);
        // Only a separate origin can give the true column of a cut line, and it leaves an empty one behind.
        let lines: Vec<&str> = text.lines().filter(|line| line.trim() != ":::").collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Diagnostic {}
