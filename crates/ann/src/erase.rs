//! The plain goal that an annotated body stands for.

use residua_syntax::{Store, Term, atom};

use crate::{Arg, Goal, Version, grow};

pub(crate) fn erase(store: &mut Store, versions: &[Version], body: &[Goal]) -> Term {
    let goals: Vec<Term> = body.iter().map(|goal| grow(|| erase_goal(store, versions, goal))).collect();
    store.conjunction(&goals)
}

/// The body of `\+ Body`, if that is what `goal` is.
pub(crate) fn negated(goal: &Goal) -> Option<&[Goal]> {
    match goal {
        Goal::If { cond, then, otherwise, soft: false } if fails(then) && otherwise.is_empty() => Some(cond),
        _ => None,
    }
}

fn fails(body: &[Goal]) -> bool {
    matches!(body, [Goal::Fail])
}

fn erase_goal(store: &mut Store, versions: &[Version], goal: &Goal) -> Term {
    if let Some(body) = negated(goal) {
        let body = erase(store, versions, body);
        return store.compound(atom::NOT, &[body]);
    }
    match goal {
        Goal::User { version, args, .. } => store.callable(versions[*version].source.name, args),
        Goal::Other { goal, .. } => *goal,
        Goal::Meta { closure, extra, .. } => store.compound(atom::CALL, &[&[*closure], &extra[..]].concat()),
        Goal::Cut => Term::atom(atom::CUT),
        Goal::Fail => Term::atom(atom::FAIL),
        Goal::Or(branches) => {
            let branches: Vec<Term> = branches.iter().map(|body| erase(store, versions, body)).collect();
            let joined = branches.into_iter().rev().reduce(|rest, branch| either(store, branch, rest));
            joined.unwrap_or(Term::atom(atom::FAIL))
        }
        Goal::If { cond, then, otherwise, soft } => {
            let parts = [cond, then].map(|body| erase(store, versions, body));
            let arrow = store.compound(if *soft { atom::SOFT_ARROW } else { atom::ARROW }, &parts);
            if fails(otherwise) {
                return arrow;
            }
            let otherwise = erase(store, versions, otherwise);
            store.compound(atom::SEMICOLON, &[arrow, otherwise])
        }
        Goal::Higher { name, args, .. } => {
            let mut plain = |arg: &Arg| match arg {
                Arg::Term(term) => *term,
                Arg::Goal { exists, term, .. } => {
                    exists.iter().rev().fold(*term, |goal, &var| store.compound(atom::CARET, &[var, goal]))
                }
            };
            let args: Vec<Term> = args.iter().map(&mut plain).collect();
            store.callable(*name, &args)
        }
    }
}

/// A disjunction, which an arrow on its left must not turn into an if-then-else.
pub(crate) fn either(store: &mut Store, mut left: Term, right: Term) -> Term {
    if [atom::ARROW, atom::SOFT_ARROW].iter().any(|&arrow| store.matches::<2>(left, arrow).is_some()) {
        left = store.compound(atom::SEMICOLON, &[left, Term::atom(atom::FAIL)]);
    }
    store.compound(atom::SEMICOLON, &[left, right])
}
