//! The library is complete in itself, and behaves as SWI-Prolog's.

use std::collections::BTreeSet;
use std::path::PathBuf;

use residua_builtins::{is_library_public, library, lookup};
use residua_syntax::{Reader, Store, Term, atom};

use crate::{assert_no_difference, in_crate, swipl};

fn files() -> [PathBuf; 3] {
    ["lists", "apply", "control"].map(|name| in_crate(&format!("src/library/{name}.pl")))
}

fn indicator(store: &Store, goal: Term) -> (String, u32) {
    let functor = store.functor(goal).unwrap();
    (store.name(functor.name).to_owned(), functor.arity)
}

/// The heads and bodies of the clauses in a text.
fn clauses(store: &mut Store, text: &str) -> Vec<[Term; 2]> {
    let mut reader = Reader::new("library", text);
    let mut clauses = Vec::new();
    while let Some(sentence) = reader.read(store) {
        let term = sentence.unwrap().term;
        clauses.push(store.matches(term, atom::NECK).unwrap_or([term, Term::TRUE]));
    }
    clauses
}

fn all_clauses(store: &mut Store) -> Vec<[Term; 2]> {
    files().iter().flat_map(|file| clauses(store, &std::fs::read_to_string(file).unwrap())).collect()
}

#[test]
fn each_definition_has_all_its_clauses_and_no_others() {
    let mut store = Store::new();
    let heads: Vec<_> = all_clauses(&mut store).iter().map(|&[head, _]| indicator(&store, head)).collect();
    for head in &heads {
        let text = library(&head.0, head.1).unwrap_or_else(|| panic!("{head:?} is not indexed"));
        let found: Vec<_> = clauses(&mut store, text).iter().map(|&[h, _]| indicator(&store, h)).collect();
        assert_eq!(found, heads.iter().filter(|&other| other == head).cloned().collect::<Vec<_>>());
    }
    assert_eq!(library("append", 4), None);
}

#[test]
fn every_call_is_defined() {
    let mut store = Store::new();
    let mut goals: Vec<Term> = all_clauses(&mut store).iter().map(|&[_, body]| body).collect();
    while let Some(goal) = goals.pop() {
        let (name, arity) = indicator(&store, goal);
        match name.as_str() {
            "," | ";" | "->" | "\\+" => goals.extend(store.args(goal)),
            "!" | "call" | "$native" => {}
            _ => assert!(library(&name, arity).is_some() != lookup(&name, arity).is_some(), "{name}/{arity}"),
        }
    }
}

#[test]
fn public_predicates_behave_as_the_real_ones() {
    let report = swipl("library.pl", &files());
    assert_no_difference(&report);
    let mut store = Store::new();
    let public: BTreeSet<String> = (all_clauses(&mut store).iter())
        .map(|&[head, _]| indicator(&store, head))
        .filter(|(name, arity)| is_library_public(name, *arity))
        .map(|(name, arity)| format!("covered {name}/{arity}"))
        .collect();
    assert_eq!(public, report.lines().filter(|line| line.starts_with("covered")).map(String::from).collect());
}
