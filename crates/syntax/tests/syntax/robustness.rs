use fastrand::Rng;
use residua_syntax::{
    Ops, Quotes, Reader, Store, decode, read_goal, split_sentence, translate_rule, write_clause,
};

use crate::oracle::{cases, dump, ops, read};

const DEEP: usize = 100_000;

/// Reads and writes `text`, and checks that the output is the same term and of a similar size.
fn assert_survives(text: &str) {
    let (store, mut written) = (&mut Store::new(), String::new());
    let term = read(store, text).unwrap();
    write_clause(&mut written, store, &Ops::new(), term);
    assert!(written.len() < 50 * text.len());
    if written.trim_end() != text {
        let back = read(store, &written).unwrap();
        assert!(store.equal(term, back));
    }
}

#[test]
fn a_list_of_a_million_elements() {
    assert_survives(&format!("[{}a].", "a,".repeat(999_999)));
}

#[test]
fn deep_terms() {
    for (open, close) in [("f(", ")"), ("[", "]"), ("- ", ""), ("a^", ""), ("", "+a"), ("(", ";a)")] {
        assert_survives(&format!("p :- {}X{}.", open.repeat(DEEP), close.repeat(DEEP)));
    }
}

#[test]
fn many_variables() {
    let vars: Vec<String> = (0..20_000).map(|number| format!("V{number}")).collect();
    assert_survives(&format!("p({0}) :- q({0},_,_).", vars.join(",")));
}

#[test]
fn a_deep_grammar_rule() {
    let store = &mut Store::new();
    let (rule, mut vars) = (read(store, &format!("p --> {}a.", "a,".repeat(DEEP))).unwrap(), 0);
    translate_rule(store, rule, &mut vars).unwrap();
    assert_eq!(vars as usize, DEEP + 2);
}

#[test]
fn long_tokens() {
    assert_survives(&format!("/*{0}*/ p('{0}', {1}).", "é /**/ ".repeat(5000), "9".repeat(5000)));
    assert!(read(&mut Store::new(), &format!("{}.", "9".repeat(100_001))).unwrap_err().contains("limit"));
}

#[test]
fn one_line_full_of_errors() {
    let text = "a b. ".repeat(20_000);
    let (mut store, mut reader) = (Store::new(), Reader::new("test.pl", &text));
    let columns = std::iter::from_fn(|| reader.read(&mut store)).map(|read| read.unwrap_err().column);
    assert!(columns.eq((0..20_000).map(|index| 5 * index + 3)));
}

/// The lexer works on a window at a time, whose edge this moves through every token.
#[test]
fn a_sentence_reads_the_same_at_any_offset() {
    let text =
        "f(1.0e+10, 1_  000, 0''', 'a''é\\x41\\', 16'ff, /* /* . */ */ 1.0Inf, X =.. Y, - 1, -1, \"\") .";
    let store = &mut Store::new();
    let expected = read(store, text).map(|term| dump(store, term)).unwrap();
    for offset in 0..300 {
        assert_eq!(
            read(store, &(" ".repeat(offset) + text)).map(|term| dump(store, term)).unwrap(),
            expected
        );
    }
}

#[test]
fn mutated_text_is_read_or_reported() {
    let lines: Vec<&str> =
        include_str!("tricky.txt").lines().chain(include_str!("oracle.pl").lines()).collect();
    let (rng, ops) = (&mut Rng::with_seed(6), ops());
    for _ in 0..cases(1500) {
        let mut bytes =
            (0..8).map(|_| lines[rng.usize(..lines.len())]).collect::<Vec<_>>().join(" .\n").into_bytes();
        for _ in 0..rng.usize(..6) {
            let (at, other) = (rng.usize(..bytes.len()), rng.usize(..bytes.len()));
            match rng.u8(..4) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes.swap(at, other),
                2 => bytes.insert(at, bytes[other]),
                _ => drop(bytes.remove(at)),
            }
        }
        let Ok(text) = decode(&bytes) else { continue };
        let (store, mut reader) = (&mut Store::new(), Reader::new("test.pl", &text));
        reader.ops = ops.clone();
        assert!(split_sentence(&text).is_none_or(|end| text[..end].ends_with('.')));
        assert!(read_goal(store, &ops, Quotes::Chars, &text).err().is_none_or(|error| error.line > 0));
        while let Some(sentence) = reader.read(store) {
            match sentence {
                Ok(sentence) => {
                    let mut written = String::new();
                    write_clause(&mut written, store, &ops, sentence.term);
                    let back = read(store, &written).map(|back| dump(store, back));
                    assert_eq!(back, Ok(dump(store, sentence.term)), "{text:?}");
                }
                Err(error) => {
                    assert!(error.to_string().contains(&format!("test.pl:{}:", error.line)), "{text:?}");
                    let line = text.split('\n').nth(error.line as usize - 1).unwrap();
                    assert!(line.contains(error.excerpt.trim_matches('.')), "{text:?}");
                }
            }
        }
    }
}
