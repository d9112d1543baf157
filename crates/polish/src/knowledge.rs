//! What is known about a predicate's variables at one point of its body.

use residua_builtins::Context;
use residua_residual::{Pred, Seen};
use residua_syntax::{Store, Term};
use smallvec::SmallVec;

use crate::facts::Fact;

/// No question looks at more nodes of a term than this, and no larger value is remembered.
pub(crate) const REACH: usize = 128;

#[derive(Default)]
pub(crate) struct Knowledge {
    /// Terms that variables are known to equal at run time. Never cyclic.
    values: Vec<Option<Term>>,
    trail: Vec<u32>,
    pub seen: Seen,
    pub facts: Vec<Fact>,
    /// Changes whenever a run-time variable may have been bound.
    pub epoch: u64,
    epochs: u64,
    pub arity: u32,
    pub vars: u32,
    pub pure: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Mark {
    trail: usize,
    facts: usize,
    epoch: u64,
}

impl Mark {
    pub fn epoch(self) -> u64 {
        self.epoch
    }
}

impl Knowledge {
    pub fn reset(&mut self, pred: &Pred, pure: bool) {
        self.undo(Mark { trail: 0, facts: 0, epoch: 0 });
        self.seen.reset(pred.arity - pred.outputs);
        (self.arity, self.vars, self.pure) = (pred.arity, pred.vars, pure);
    }

    pub fn mark(&self) -> Mark {
        Mark { trail: self.trail.len(), facts: self.facts.len(), epoch: self.epoch }
    }

    /// Goes back to `mark`, and tells whether anything may have been bound since.
    pub fn undo(&mut self, mark: Mark) -> bool {
        self.trail.drain(mark.trail..).for_each(|var| self.values[var as usize] = None);
        self.facts.truncate(mark.facts);
        std::mem::replace(&mut self.epoch, mark.epoch) != mark.epoch
    }

    pub fn may_bind(&mut self) {
        self.epochs += 1;
        self.epoch = self.epochs;
    }

    pub fn new_var(&mut self) -> Term {
        self.vars += 1;
        Term::var(self.vars - 1)
    }

    /// Whether an unbound variable is surely unbound and unaliased at run time.
    #[inline]
    pub fn is_fresh(&self, var: u32) -> bool {
        !self.seen.contains(var)
    }

    #[inline]
    fn value(&self, term: Term) -> Option<Term> {
        *self.values.get(term.as_var()? as usize)?
    }

    #[inline]
    pub fn deref(&self, mut term: Term) -> Term {
        while let Some(value) = self.value(term) {
            term = value;
        }
        term
    }

    /// The simplest way to write `term`. A structure that exists already is not built again.
    #[inline]
    pub fn simplest(&self, mut term: Term) -> Term {
        while let Some(value) = self.value(term).filter(|value| !value.is_compound()) {
            term = value;
        }
        term
    }

    /// `term` as it is to be written. Its variables are no longer fresh.
    #[inline]
    pub fn written(&mut self, store: &mut Store, term: Term) -> Term {
        let mut variable = |var| {
            let term = self.simplest(Term::var(var));
            term.as_var().inspect(|&var| self.seen.insert(var));
            term
        };
        match term.as_var() {
            Some(var) => variable(var),
            None if term.is_ground() => term,
            None => store.map_vars(term, variable),
        }
    }

    /// Notes that `var` equals `value`, which must not lead back to it.
    #[inline]
    pub fn bind(&mut self, var: u32, value: Term) {
        if self.values.len() <= var as usize {
            self.values.resize(var as usize + 16, None);
        }
        self.values[var as usize] = Some(value);
        self.trail.push(var);
    }

    /// Notes that `var` equals `value`, unless that is large or cyclic.
    pub fn learn(&mut self, store: &Store, var: u32, value: Term) {
        if self.can_learn(store, var, value) {
            self.bind(var, value);
        }
    }

    pub fn can_learn(&self, store: &Store, var: u32, value: Term) -> bool {
        let small = store.size(value) <= if value.is_compound() { REACH as u64 } else { 8 };
        small && self.all_leaves(store, value, |leaf| leaf != var)
    }

    /// Whether `term` is within reach, and all its unbound variables pass `test`.
    pub fn all_leaves(&self, store: &Store, term: Term, mut test: impl FnMut(u32) -> bool) -> bool {
        let mut todo: SmallVec<[Term; 16]> = SmallVec::new();
        let (mut next, mut steps) = (Some(term), 0);
        while let Some(term) = next.map(|term| self.deref(term)) {
            match term.as_var() {
                Some(var) if !test(var) => return false,
                None if !term.is_ground() => {
                    steps += store.args(term).len();
                    if steps > REACH {
                        return false;
                    }
                    todo.extend_from_slice(store.args(term));
                }
                _ => {}
            }
            next = todo.pop();
        }
        true
    }

    /// Whether two terms are surely identical at run time.
    #[inline]
    pub fn same(&self, store: &Store, left: Term, right: Term) -> bool {
        let (left, right) = (self.deref(left), self.deref(right));
        left == right || left.is_compound() && right.is_compound() && self.same_structure(store, left, right)
    }

    fn same_structure(&self, store: &Store, left: Term, right: Term) -> bool {
        let mut todo: SmallVec<[(Term, Term); 8]> = SmallVec::new();
        todo.push((left, right));
        let mut steps = 0;
        while let Some((left, right)) = todo.pop() {
            let (left, right) = (self.deref(left), self.deref(right));
            if left != right {
                steps += store.args(left).len();
                let alike =
                    left.is_compound() && right.is_compound() && store.functor(left) == store.functor(right);
                if !alike || steps > REACH {
                    return false;
                }
                todo.extend(store.args(left).iter().copied().zip(store.args(right).iter().copied()));
            }
        }
        true
    }
}

/// The knowledge as built-ins see it. Their arguments must be within reach.
pub(crate) struct Evaluation<'a> {
    pub store: &'a mut Store,
    pub known: &'a mut Knowledge,
}

impl Context for Evaluation<'_> {
    fn store(&mut self) -> &mut Store {
        self.store
    }

    fn deref(&self, term: Term) -> Term {
        self.known.deref(term)
    }

    fn resolve(&mut self, term: Term) -> Option<Term> {
        Some(self.store.rewrite(term, |_, term| match self.known.deref(term) {
            leaf if leaf.is_var() || leaf.is_ground() => Ok(leaf),
            compound => Err(compound),
        }))
    }

    fn is_fresh(&self, var: u32) -> bool {
        self.known.is_fresh(var)
    }

    fn fresh_var(&mut self) -> Term {
        self.known.new_var()
    }
}
