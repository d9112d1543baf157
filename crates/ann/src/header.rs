//! The first sentence of our own files: `:- residua(format(1), checksum(...)).`

use residua_program::comments;

/// The format that is written, and the newest that is read.
pub(crate) const FORMAT: i64 = 1;

/// Of the text after the header, less its comments and layout.
pub(crate) fn checksum(text: &str) -> String {
    let mut hasher = crc32fast::Hasher::new();
    let mut start = 0;
    for comment in comments(text).into_iter().chain(std::iter::once(text.len()..text.len())) {
        let code: Vec<u8> = text[start..comment.start].bytes().filter(|b| !b.is_ascii_whitespace()).collect();
        hasher.update(&code);
        start = comment.end;
    }
    format!("{:08x}", hasher.finalize())
}
