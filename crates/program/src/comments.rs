//! Finds the comments of Prolog text.

use std::ops::Range;

/// The comments of `text`, in order. That of a line leaves out the newline.
pub fn comments(text: &str) -> Vec<Range<usize>> {
    let bytes = text.as_bytes();
    let (mut found, mut at) = (Vec::new(), 0);
    let past = |at: usize, test: fn(u8) -> bool| at + bytes[at..].iter().take_while(|&&b| test(b)).count();
    while at < bytes.len() {
        let start = at;
        at = match bytes[at..] {
            [b'%', ..] => past(at, |byte| byte != b'\n'),
            [b'/', b'*', ..] => text[at + 2..].find("*/").map_or(bytes.len(), |end| at + end + 4),
            [b'0', b'\'', b'\'', b'\'', ..] => at + 4,
            [b'0', b'\'', b'\\', ..] => past_escape(bytes, at + 2),
            [b'0', b'\'', ..] => at + 3,
            // A radix, as in 16'ff.
            [b'1'..=b'9', b'\'', next, ..] | [b'1'..=b'3', b'0'..=b'9', b'\'', next, ..]
                if next.is_ascii_alphanumeric() =>
            {
                past(at + 3, is_word)
            }
            [b'\'' | b'"' | b'`', ..] => past_quoted(bytes, at),
            [first, ..] if is_word(first) => past(at, is_word),
            [first, ..] if is_symbol(first) => past(at, is_symbol),
            _ => at + 1,
        };
        if matches!(bytes[start..], [b'%', ..] | [b'/', b'*', ..]) {
            found.push(start..at);
        }
    }
    found
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn is_symbol(byte: u8) -> bool {
    b"+-*/\\^<>=~:.?@#&$".contains(&byte)
}

fn past_quoted(bytes: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while at < bytes.len() && bytes[at] != bytes[start] {
        at = if bytes[at] == b'\\' { past_escape(bytes, at) } else { at + 1 };
    }
    at + 1
}

/// A numeric escape may end in a backslash, which escapes nothing.
fn past_escape(bytes: &[u8], start: usize) -> usize {
    let digit: fn(&u8) -> bool = match bytes.get(start + 1) {
        Some(b'x') => u8::is_ascii_hexdigit,
        Some(b'0'..=b'7') => u8::is_ascii_digit,
        _ => return start + 2,
    };
    let end = start + 2 + bytes[start + 2..].iter().take_while(|byte| digit(byte)).count();
    end + usize::from(bytes.get(end) == Some(&b'\\'))
}
