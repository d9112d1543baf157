//! Which predicates a program defines or declares.

use residua_syntax::{Functor, Store, Term, atom};
use rustc_hash::FxHashSet;

pub(crate) fn predicates(store: &Store, source: &[Term]) -> FxHashSet<Functor> {
    let mut defined = FxHashSet::default();
    for &item in source {
        if let Some([directive]) = store.matches(item, atom::NECK) {
            declared(store, directive, &mut defined);
            continue;
        }
        let rule = store.matches(item, atom::NECK).or_else(|| store.matches(item, atom::SSU_ARROW));
        let head = rule.map_or(item, |[head, _]| head);
        let head = store.matches(head, atom::COMMA).map_or(head, |[head, _guard]| head);
        defined.extend(store.functor(head));
    }
    defined
}

/// Adds the predicates of a `dynamic` declaration, which need no clauses.
fn declared(store: &Store, directive: Term, defined: &mut FxHashSet<Functor>) {
    let name = store.functor(directive).map(|functor| store.name(functor.name));
    if !matches!(name, Some("dynamic" | "thread_local" | "multifile")) {
        return;
    }
    let mut todo = store.args(directive).to_vec();
    while let Some(term) = todo.pop() {
        match store.matches(term, atom::SLASH).map(|[name, arity]| (name.as_atom(), store.as_int(arity))) {
            Some((Some(name), Some(arity))) => drop(defined.insert(Functor::new(name, arity as usize))),
            _ => todo.extend(store.args(term)),
        }
    }
}
