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
    // A branch is its depth and a number of its own. Each variable belongs to the one it starts in.
    let mut owners = vec![None; counts.len()];
    store.each_var(head, |var| owners[var as usize] = Some((0, 0)));
    let (mut path, mut branches, mut leading) = (Vec::new(), 0, true);
    let mut todo = vec![(body, (0, 0))];
    while let Some((goal, branch @ (depth, number))) = todo.pop() {
        path.truncate(depth);
        path.push(number);
        // A variable that is used once is compiled away.
        let used = |term: Term| term.as_var().is_none_or(|var| counts[var as usize] > 1);
        let functor = store.functor(goal);
        let mut same = match (functor.map(|functor| functor.name), store.args(goal)) {
            (Some(atom::COMMA), &[left, right]) if store.matches::<2>(left, atom::COMMA).is_none() => {
                todo.extend([(right, branch), (left, branch)]);
                continue;
            }
            (Some(atom::COMMA | atom::BAR | atom::COLON), [_, _]) => false,
            (name, args) if is_control(store, goal) => {
                branches += 1;
                for &arg in args.iter().rev() {
                    branches += usize::from(name == Some(atom::SEMICOLON));
                    todo.push((arg, (depth + 1, branches)));
                }
                leading = false;
                continue;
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
        // One that is used outside its branch may come back as two.
        store.each_var(goal, |var| {
            let (depth, number) = *owners[var as usize].get_or_insert(branch);
            same &= path.get(depth) == Some(&number);
        });
        if !same {
            return false;
        }
        leading &= goal == Term::TRUE || functor == Some(Functor::new(atom::UNIFY, 2));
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
