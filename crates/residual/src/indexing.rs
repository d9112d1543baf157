//! Which choices become clauses, and which variable clause indexing can tell them apart by.

use residua_syntax::{Functor, Store, Term};
use smallvec::SmallVec;

use crate::{Goal, has_cut, leading_unifications};

/// Splitting a choice repeats the head in every clause, so a larger head is not split.
const LARGEST_REPEATED_HEAD: u64 = 24;
/// How many arms of a choice, and unifications of an arm, are looked at to find a key.
const SAMPLE: usize = 16;

/// Where a body stands among the clauses of its predicate.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    /// The size of what has been folded into the head.
    pub head: u64,
    /// Whether no clause follows, so that a cut removes nothing else.
    pub last: bool,
    /// Whether to arrange for speed, and not just to give each arm a clause.
    pub tidy: bool,
}

impl Position {
    pub fn whole(tidy: bool) -> Position {
        Position { head: 0, last: true, tidy }
    }

    pub fn arm(self, index: usize, arms: usize) -> Position {
        Position { last: self.last && index + 1 == arms, ..self }
    }
}

/// If `body` is unifications and then a control construct that becomes clauses, the construct's position.
pub(crate) fn splits(
    store: &Store,
    body: &[Goal],
    at: Position,
    is_input: impl Fn(u32) -> bool,
) -> Option<Position> {
    let (control, before) = body.split_last().filter(|(goal, _)| goal.is_control())?;
    let mut head = at.head;
    for goal in before {
        let Goal::Unify(left, right) = goal else { return None };
        head = head.saturating_add(store.size(*left).max(store.size(*right)) - 1);
    }
    let small = head <= LARGEST_REPEATED_HEAD;
    let splits = match control {
        Goal::Or(arms) => {
            small && (!at.tidy || is_worth_splitting(store, before, control, arms.len(), is_input))
        }
        Goal::If { cond, then, otherwise, soft } => {
            let negation = matches!(then[..], [Goal::Fail]) && otherwise.is_empty();
            let indexed = keys(store, cond).any(|(var, _)| is_input(var));
            small && at.last && !soft && !negation && indexed && !has_cut(cond)
        }
        _ => at.last && control.as_barrier().is_some(),
    };
    splits.then_some(Position { head, ..at })
}

/// Whether clauses beat a disjunction after the unifications `before`, which they would all repeat.
fn is_worth_splitting(
    store: &Store,
    before: &[Goal],
    choice: &Goal,
    arms: usize,
    is_input: impl Fn(u32) -> bool,
) -> bool {
    let mut parts: SmallVec<[u32; SAMPLE]> = SmallVec::new();
    let mut keyed = false;
    for goal in before {
        let &Goal::Unify(left, right) = goal else { continue };
        if left.as_var().is_some_and(&is_input) && !right.is_var() {
            keyed = true;
            store.each_var(right, |var| parts.push(var));
        }
    }
    let keys = |among: &dyn Fn(u32) -> bool| {
        best_key(store, std::slice::from_ref(choice), among).map_or(0, |key| key.1)
    };
    // An index reaches into a structure only if every clause has a key there.
    !keyed || keys(&is_input) >= 2 || keys(&|var| parts.contains(&var)) >= arms.min(SAMPLE / 2)
}

#[derive(Clone, Copy, PartialEq)]
enum Key {
    Atomic(Term),
    Functor(Functor),
}

/// The variables that `body` begins by giving a functor.
fn keys<'a>(store: &'a Store, body: &'a [Goal]) -> impl Iterator<Item = (u32, Key)> + 'a {
    let body = &body[..body.len().min(SAMPLE)];
    body[..leading_unifications(body)].iter().filter_map(|goal| {
        let &Goal::Unify(left, right) = goal else { return None };
        let (var, term) = if left.is_var() { (left, right) } else { (right, left) };
        let key = match store.functor(term) {
            _ if term.is_var() => return None,
            Some(functor) => Key::Functor(functor),
            None => Key::Atomic(term),
        };
        Some((var.as_var()?, key))
    })
}

/// The input to index the arms of `body` on, and the most different keys that any input has.
pub(crate) fn best_key(store: &Store, body: &[Goal], is_input: impl Fn(u32) -> bool) -> Option<(u32, usize)> {
    let mut found: SmallVec<[(u32, Key); SAMPLE]> = SmallVec::new();
    let mut todo: SmallVec<[&[Goal]; SAMPLE]> = SmallVec::new();
    todo.push(body);
    for _ in 0..2 * SAMPLE {
        let Some(body) = todo.pop() else { break };
        for key in keys(store, body).filter(|&(var, _)| is_input(var)) {
            if !found.contains(&key) {
                found.push(key);
            }
        }
        match &body[leading_unifications(body)..] {
            [Goal::Or(arms)] => todo.extend(arms.iter().take(SAMPLE).rev().map(|arm| &arm[..])),
            [Goal::If { cond, otherwise, soft: false, .. }] => todo.extend([&otherwise[..], &cond[..]]),
            [goal] => todo.extend(goal.as_barrier().map(|body| &body[..])),
            _ => {}
        }
    }
    let counted = found.iter().map(|&(var, _)| (var, found.iter().filter(|key| key.0 == var).count()));
    // A few more keys do not outweigh the order that the program chose.
    let class = |count: usize| if count >= SAMPLE / 2 { count } else { count.min(2) };
    let (first, _) = counted.clone().max_by_key(|&(var, count)| (class(count), std::cmp::Reverse(var)))?;
    Some((first, counted.map(|(_, count)| count).max()?))
}
