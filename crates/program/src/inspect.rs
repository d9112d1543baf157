//! Whether `clause/2` gives a clause back as it was written.
//!
//! SWI-Prolog rebuilds the clause from compiled code, so the compiler's rewriting shows.

use residua_syntax::{Functor, Store, Term, atom};

use crate::body::is_control;

/// Errs towards `false`. `counts` says how often each variable occurs in the clause.
pub(crate) fn reads_back(store: &Store, head: Term, body: Term, counts: &[u32]) -> bool {
    if body == Term::TRUE {
        return true;
    }
    // The variables of the head, and of the goals so far that are not in a branch.
    let mut seen = vec![false; counts.len()];
    store.each_var(head, |var| seen[var as usize] = true);
    let mut leading = true;
    let mut todo = vec![(body, false)];
    while let Some((goal, in_branch)) = todo.pop() {
        // A variable that is used once in its branch is compiled away.
        let used = |term: Term| {
            term.as_var().is_none_or(|var| seen[var as usize] || !in_branch && counts[var as usize] > 1)
        };
        let functor = store.functor(goal);
        let same = match (functor.map(|functor| functor.name), store.args(goal)) {
            (Some(atom::COMMA), &[left, right]) if store.matches::<2>(left, atom::COMMA).is_none() => {
                todo.extend([(right, in_branch), (left, in_branch)]);
                continue;
            }
            (Some(atom::COMMA | atom::BAR | atom::COLON), [_, _]) => false,
            (_, args) if is_control(store, goal) => {
                todo.extend(args.iter().rev().map(|&arg| (arg, true)));
                true
            }
            (Some(atom::UNIFY), &[left, right]) => {
                let moved = leading && !right.is_var() && left.is_var() && store.args(head).contains(&left);
                !moved && !is_turned(left, right) && left != right && used(left) && used(right)
            }
            (Some(atom::IDENTICAL | atom::NOT_IDENTICAL), &[left, right]) => {
                !is_turned(left, right) && used(left) && used(right)
            }
            (Some(atom::IS), &[left, right]) => !left.is_var() || !becomes_increment(store, right),
            (_, []) if goal.is_compound() => false,
            _ => used(goal),
        };
        if !same {
            return false;
        }
        leading &= goal == Term::TRUE || functor == Some(Functor::new(atom::UNIFY, 2));
        if !in_branch {
            store.each_var(goal, |var| seen[var as usize] = true);
        }
    }
    true
}

/// The compiler puts the variable first.
fn is_turned(left: Term, right: Term) -> bool {
    right.is_var() && !left.is_var()
}

/// `N-1` comes back as `N+ -1`, and `1+N` as `N+1`.
fn becomes_increment(store: &Store, expression: Term) -> bool {
    let step = |var: Term, amount| var.is_var() && store.as_int(amount).is_some();
    store.matches(expression, atom::MINUS).is_some_and(|[left, right]| step(left, right))
        || store.matches(expression, atom::PLUS).is_some_and(|[left, right]| step(right, left))
}
