//! Unifiability and identity.

use residua_syntax::Term;
use rustc_hash::FxHashMap;

use super::{Cx, Decided, Pairs, any_var, derefs, is_fresh, occurs, truth, unify};
use crate::Outcome;

pub(crate) fn equals(cx: Cx, args: &[Term]) -> Decided {
    let [left, right] = derefs(cx, args);
    Some(unify(left, right))
}

pub(crate) fn not_unifiable(cx: Cx, args: &[Term]) -> Decided {
    let [left, right] = derefs(cx, args);
    unifiable(cx, left, right).map(|holds| truth(!holds))
}

pub(crate) fn unify_with_occurs_check(cx: Cx, args: &[Term]) -> Decided {
    let [left, right] = derefs(cx, args);
    for (one, other) in [(left, right), (right, left)] {
        if is_fresh(cx, one) && !other.is_var() && occurs(cx, one, other) {
            return Some(Outcome::False);
        }
        if is_fresh(cx, one) || !any_var(cx, one, |_, _| true) {
            return Some(unify(left, right));
        }
    }
    (unifiable(cx, left, right) == Some(false)).then_some(Outcome::False)
}

pub(crate) fn identity(cx: Cx, args: &[Term], expected: bool) -> Decided {
    let [left, right] = derefs(cx, args);
    identical(cx, left, right).map(|holds| truth(holds == expected))
}

fn identical(cx: Cx, left: Term, right: Term) -> Option<bool> {
    if left.is_ground() && right.is_ground() {
        return Some(left == right);
    }
    let mut pairs = Pairs::new(left, right);
    let mut certain = true;
    while let Some((a, b)) = pairs.pop() {
        let (a, b) = (cx.deref(a), cx.deref(b));
        if a == b {
            continue;
        }
        if is_fresh(cx, a) || is_fresh(cx, b) {
            return Some(false);
        }
        if a.is_var() || b.is_var() {
            certain = false;
        } else if a.is_ground() && b.is_ground() || !pairs.descend(cx, a, b) {
            return Some(false);
        }
    }
    certain.then_some(true)
}

/// Unifies on the side, without the occurs check. A clash is final; success is certain only if
/// no run-time variable had to be bound.
fn unifiable(cx: Cx, left: Term, right: Term) -> Option<bool> {
    if left == right || is_fresh(cx, left) || is_fresh(cx, right) {
        return Some(true);
    }
    if left.is_var() || right.is_var() {
        return None;
    }
    let mut bound: FxHashMap<Term, Term> = FxHashMap::default();
    let mut pairs = Pairs::new(left, right);
    let mut certain = true;
    while let Some((a, b)) = pairs.pop() {
        let [a, b] = [a, b].map(|term| {
            let mut term = cx.deref(term);
            while let Some(&value) = bound.get(&term) {
                term = value;
            }
            term
        });
        if a == b {
            continue;
        }
        if a.is_var() || b.is_var() {
            let (var, value) = if !a.is_var() || is_fresh(cx, b) { (b, a) } else { (a, b) };
            certain &= is_fresh(cx, var);
            bound.insert(var, value);
        } else if a.is_ground() && b.is_ground() || !pairs.descend(cx, a, b) {
            return Some(false);
        }
    }
    certain.then_some(true)
}
