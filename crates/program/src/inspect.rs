//! What `clause/2` gives back for a clause.
//!
//! SWI-Prolog rebuilds the clause from compiled code, so the compiler's rewriting shows.

use residua_syntax::{Functor, Store, Term, atom};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::body::is_control;

/// Larger amounts depend on the machine's word size.
const MAX_INCREMENT: u64 = 1 << 20;

/// Whether [`decompiled`] is sure to be right. Errs towards `false`. `counts` says how often each variable occurs in the clause.
pub(crate) fn reads_back(store: &Store, head: Term, body: Term, counts: &[u32]) -> bool {
    if body == Term::TRUE {
        return true;
    }
    // A branch is its depth and a number of its own. Each variable belongs to the one it starts in.
    let mut owners = vec![None; counts.len()];
    store.each_var(head, |var| owners[var as usize] = Some((0, 0)));
    // A variable that never occurs twice on one way through the clause comes back as several.
    let mut joined: Vec<bool> =
        counts.iter().zip(&owners).map(|(&count, owner)| count < 2 || owner.is_some()).collect();
    let mut latest: Vec<_> = vec![None; counts.len()];
    let (mut starts, mut step) = (FxHashMap::default(), 0);
    let (mut path, mut branches, mut leading) = (Vec::new(), 0, true);
    let mut todo = vec![(body, (0, 0))];
    while let Some((goal, branch @ (depth, number))) = todo.pop() {
        path.truncate(depth);
        path.push(number);
        step += 1;
        let start = *starts.entry(branch).or_insert(step);
        let is_open = |(depth, number): (usize, usize)| path.get(depth) == Some(&number);
        // A variable that is used once is compiled away.
        let used = |term: Term| term.as_var().is_none_or(|var| counts[var as usize] > 1);
        let is_set = |term: Term| term.as_var().is_some_and(|var| owners[var as usize].is_some_and(is_open));
        let functor = store.functor(goal);
        let same = match (functor.map(|functor| functor.name), store.args(goal)) {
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
                // A variable that starts here still counts as unset for the goals after it.
                !is_turned(left, right) && [left, right].iter().all(|&side| !side.is_var() || is_set(side))
            }
            // Whether it is compiled as an increment is clear only if both variables are in use.
            (Some(atom::IS), &[left, right]) => increment(store, right).is_none_or(|(var, amount)| {
                let is_new = |term: Term| term.as_var().is_some_and(|var| owners[var as usize].is_none());
                !left.is_var()
                    || used(left)
                        && (is_set(left) || is_new(left))
                        && is_set(var)
                        && var != left
                        && amount.unsigned_abs() < MAX_INCREMENT
            }),
            (_, []) if goal.is_compound() => false,
            _ => used(goal),
        };
        store.each_var(goal, |var| {
            owners[var as usize].get_or_insert(branch);
            let before = latest[var as usize].replace((branch, step));
            joined[var as usize] |= before.is_some_and(|(earlier, when)| is_open(earlier) || when >= start);
        });
        if !same {
            return false;
        }
        leading &= goal == Term::TRUE || functor == Some(Functor::new(atom::UNIFY, 2));
    }
    joined.into_iter().zip(latest).all(|(joined, latest)| joined || latest.is_none())
}

/// The compiler puts the variable first.
fn is_turned(left: Term, right: Term) -> bool {
    right.is_var() && !left.is_var()
}

/// The variable and the amount of `N-1` or `1+N`, which can come back as `N+ -1` and `N+1`.
fn increment(store: &Store, expression: Term) -> Option<(Term, i64)> {
    let (var, amount) = match (store.matches(expression, atom::MINUS), store.matches(expression, atom::PLUS))
    {
        (Some([var, amount]), _) => (var, store.as_int(amount)?.checked_neg()?),
        (_, Some([amount, var])) => (var, store.as_int(amount)?),
        _ => return None,
    };
    var.is_var().then_some((var, amount))
}

/// The body that `clause/2` gives for a clause of an inspectable predicate.
pub fn decompiled(store: &mut Store, head: Term, body: Term) -> Term {
    let mut seen = FxHashSet::default();
    store.each_var(head, |var| _ = seen.insert(var));
    store.rewrite(body, |store, goal| {
        if is_control(store, goal) {
            return Err(goal);
        }
        let first = store
            .matches(goal, atom::IS)
            .filter(|[left, _]| left.as_var().is_some_and(|var| !seen.contains(&var)));
        store.each_var(goal, |var| _ = seen.insert(var));
        let Some((left, (var, amount))) =
            first.and_then(|[left, right]| Some((left, increment(store, right)?)))
        else {
            return Ok(goal);
        };
        let amount = store.int(amount);
        let sum = store.compound(atom::PLUS, &[var, amount]);
        Ok(store.compound(atom::IS, &[left, sum]))
    })
}
