//! Clause bodies: their normal form, and the goals in them.

use residua_builtins::{MetaArg, meta_args};
use residua_syntax::{Atom, Functor, Store, Term, atom};

/// Whether the compiler treats all arguments of `term` as goals of the same clause.
pub(crate) fn is_control(store: &Store, term: Term) -> bool {
    matches!(
        store.functor(term),
        Some(
            Functor {
                name: atom::COMMA | atom::SEMICOLON | atom::BAR | atom::ARROW | atom::SOFT_ARROW,
                arity: 2
            } | Functor { name: atom::NOT, arity: 1 }
        )
    )
}

/// How often each variable occurs in `term`.
pub(crate) fn occurrences(store: &Store, term: Term) -> Vec<u32> {
    let mut counts = vec![0; store.var_count(term) as usize];
    store.each_var(term, |var| counts[var as usize] += 1);
    counts
}

/// Wraps variable goals in `call/1`, turns `|` into `;`, and moves module qualifiers inwards,
/// dropping those of `module`. `counts` are the clause's [`occurrences`].
pub(crate) fn normalise(store: &mut Store, body: Term, module: Atom, counts: &[u32]) -> Result<Term, String> {
    let mut fault = None;
    let void = |term: Term| term.as_var().is_some_and(|var| counts.get(var as usize) == Some(&1));
    let body = store.rewrite(body, |store, whole| {
        let (mut goal, mut qualifier) = (whole, Term::atom(module));
        while let Some([name, inner]) = store.matches(goal, atom::COLON) {
            if name.is_var() && !void(name) {
                return Ok(store.compound(atom::CALL, &[whole]));
            } else if name.as_atom().is_none() {
                fault = Some(format!("{} is not a module", store.show(name)));
            }
            (goal, qualifier) = (inner, name);
        }
        let qualify = |store: &mut Store, goal| match qualifier.as_atom() {
            Some(name) if name == module => goal,
            _ => store.compound(atom::COLON, &[qualifier, goal]),
        };
        match store.functor(goal) {
            Some(functor) if is_control(store, goal) => {
                let mut args = store.args(goal).to_vec();
                args.iter_mut().for_each(|arg| *arg = qualify(store, *arg));
                let name = if functor.name == atom::BAR { atom::SEMICOLON } else { functor.name };
                let same = name == functor.name && args == store.args(goal);
                Err(if same { goal } else { store.compound(name, &args) })
            }
            Some(Functor { name: atom::CUT, arity: 0 }) => Ok(Term::atom(atom::CUT)),
            Some(Functor { name, arity: 0 }) if goal != Term::NIL => Ok(qualify(store, Term::atom(name))),
            Some(Functor { arity: 1.., .. }) => Ok(qualify(store, goal)),
            _ if void(goal) => {
                fault = Some("a goal is a variable that occurs nowhere else".to_owned());
                Ok(goal)
            }
            _ if goal.is_var() => {
                let goal = qualify(store, goal);
                Ok(store.compound(atom::CALL, &[goal]))
            }
            _ => {
                fault = Some(format!("the goal {} is not callable", store.show(goal)));
                Ok(goal)
            }
        }
    });
    fault.map_or(Ok(body), Err)
}

/// Visits the goals of `body` from left to right, those in the arguments of known meta-predicates
/// too, each with the number of arguments that it gains when called.
pub fn each_goal(store: &Store, body: Term, mut visit: impl FnMut(Term, u32)) {
    let mut todo = vec![(body, 0)];
    while let Some((goal, extra)) = todo.pop() {
        let args = store.args(goal);
        match store.functor(goal) {
            Some(Functor { name: atom::COLON | atom::CARET, arity: 2 }) => todo.push((args[1], extra)),
            _ if is_control(store, goal) => todo.extend(args.iter().rev().map(|&arg| (arg, 0))),
            None => visit(goal, extra),
            Some(functor) => {
                visit(goal, extra);
                let kinds = meta_args(store.name(functor.name), functor.arity + extra).unwrap_or_default();
                for (kind, &arg) in kinds.iter().zip(args).rev() {
                    match *kind {
                        MetaArg::Goal(extra) => todo.push((arg, extra.into())),
                        MetaArg::Quantified => todo.push((arg, 0)),
                        _ => {}
                    }
                }
            }
        }
    }
}
