//! Lines and columns from offsets, in time linear in the text as long as the offsets ascend.

use crate::diagnostic::{Diagnostic, excerpt};

pub(super) struct Places<'t> {
    text: &'t str,
    offset: usize,
    line: u32,
    line_start: usize,
    /// The offset and column of the last error, so that a long line is measured only once.
    measured: (usize, u32),
}

impl<'t> Places<'t> {
    pub fn new(text: &'t str) -> Places<'t> {
        Places { text, offset: 0, line: 1, line_start: 0, measured: (0, 1) }
    }

    /// The line of `offset`, which is not before any offset given so far.
    #[inline]
    pub fn line(&mut self, offset: usize) -> u32 {
        for at in self.offset..offset {
            if self.text.as_bytes()[at] == b'\n' {
                self.line = self.line.saturating_add(1);
                self.line_start = at + 1;
            }
        }
        self.offset = offset;
        self.line
    }

    /// An error at `offset`, which may lie earlier in the current sentence.
    pub fn error(&mut self, file: &str, offset: usize, message: String) -> Diagnostic {
        if offset < self.line_start {
            self.line -= self.text[offset..self.line_start].matches('\n').count() as u32;
            self.line_start = self.text[..offset].rfind('\n').map_or(0, |at| at + 1);
        }
        let line = self.line(offset);
        let on_line = (self.line_start..=offset).contains(&self.measured.0);
        let (from, column) = if on_line { self.measured } else { (self.line_start, 1) };
        let column = column.saturating_add(self.text[from..offset].chars().count() as u32);
        self.measured = (offset, column);
        Diagnostic { column, excerpt: excerpt(self.text, offset).0, ..Diagnostic::error(file, line, message) }
    }
}
