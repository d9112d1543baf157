//! Small random changes to text and to binary files.

use std::ops::Range;

use fastrand::Rng;

/// Separated by spaces.
const WORDS: &str = r#"( ) [ ] { } | , . ; ! ' " ` % /* */ \ \x \u \0 0' 0x 1e 1.0e999 1r3 _ X a - \+ :- --> => -> *-> ^ : =..
    99999999999999999999999 4294967296 -1 0 [] é 𝒳 '$VAR'(1) end_of_file. op(1200,xfx,a) op(0,xfx,-) call( findall( is
    :-include(program). :-if(true). :-else. :-endif. :-dynamic(_). :-table(_/_). foo/1000000 2**99999 _{a:1}
    static dynamic nonvar semi online type(list(dynamic)) struct(f,[static]) ---> filter type
    logen( unfold memo call rescall semicall mcall resif( resnot( hide( hide_nf("#;

fn some_range(length: usize, longest: usize, rng: &mut Rng) -> Range<usize> {
    let start = rng.usize(..=length);
    start..length.min(start + rng.usize(1..=longest))
}

/// Widened to whole runs of the bytes that `inside` accepts.
fn widened(bytes: &[u8], at: usize, inside: fn(&u8) -> bool) -> Range<usize> {
    let (before, after) = bytes.split_at(at);
    at - before.iter().rev().take_while(|b| inside(b)).count()
        ..at + after.iter().take_while(|b| inside(b)).count()
}

/// One change that knows nothing of the format.
fn blind(bytes: &mut Vec<u8>, donor: &[u8], rng: &mut Rng) {
    let range = some_range(bytes.len(), 8, rng);
    let new = match rng.u8(..12) {
        0 => return bytes.truncate(range.start),
        1 => bytes[range.clone()].repeat(1 << rng.u8(1..14)),
        2..5 => Vec::new(),
        5..8 => donor[some_range(donor.len(), 40, rng)].into(),
        _ => range.clone().map(|_| rng.u8(..)).collect(),
    };
    bytes.splice(range, new);
}

/// Most changes swap whole words or lines, so that what lies behind the reader is reached too.
pub fn text(bytes: &mut Vec<u8>, donor: &[u8], rng: &mut Rng) {
    let is_word: fn(&u8) -> bool = |&byte| byte.is_ascii_alphanumeric() || byte == b'_';
    let words: Vec<_> = WORDS.split_whitespace().collect();
    for _ in 0..1 << rng.u8(..3) {
        let (at, word) = (rng.usize(..=bytes.len()), words[rng.usize(..words.len())].as_bytes());
        let mut piece = |text: &[u8], inside| text[widened(text, rng.usize(..=text.len()), inside)].to_vec();
        let (own_word, other_line) = (piece(bytes, is_word), piece(donor, |&byte| byte != b'\n'));
        match rng.u8(..40) {
            0..8 => blind(bytes, donor, rng),
            8..14 => drop(bytes.splice(at..at, word.to_vec())),
            14..22 => drop(bytes.splice(widened(bytes, at, is_word), word.to_vec())),
            22..34 => drop(bytes.splice(widened(bytes, at, is_word), own_word)),
            34..39 => drop(bytes.splice(widened(bytes, at, |&byte| byte != b'\n'), other_line)),
            _ => *bytes = String::from_utf8_lossy(bytes).encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

/// Most changes alter one number and keep the layout, so that they get past decoding.
pub fn extension(bytes: &mut Vec<u8>, donor: &[u8], rng: &mut Rng) {
    for _ in 0..1 << rng.u8(..2) {
        let at = rng.usize(..bytes.len().max(1));
        match (rng.u8(..10), bytes.get_mut(at)) {
            (0..3, Some(byte)) => *byte = byte.wrapping_add_signed(rng.i8(-2..=2)),
            (3..5, Some(byte)) => *byte ^= 1 << rng.u8(..8),
            (5..7, Some(byte)) => *byte = rng.u8(..16),
            // A large number of variable length.
            (7, Some(_)) => drop(bytes.splice(at..at, vec![0xff; rng.usize(1..10)])),
            _ => blind(bytes, donor, rng),
        }
    }
    if let Some((body, checksum)) = bytes.split_last_chunk_mut().filter(|_| rng.u8(..10) > 0) {
        *checksum = crc32fast::hash(body).to_le_bytes();
    }
}
