//! Traversals of terms, all on explicit stacks.

use smallvec::SmallVec;

use crate::atom::{self, Atom};
use crate::{Store, Term};

impl Store {
    /// Calls `visit` for each occurrence of a variable, left to right.
    #[inline]
    pub fn each_var(&self, term: Term, mut visit: impl FnMut(u32)) {
        if let Some(var) = term.as_var() {
            return visit(var);
        }
        let mut todo: SmallVec<[Term; 16]> = SmallVec::new();
        let mut next = (!term.is_ground()).then_some(term);
        while let Some(term) = next {
            match term.as_var() {
                Some(var) => visit(var),
                None => todo.extend(self.args(term).iter().rev().copied().filter(|a| !a.is_ground())),
            }
            next = todo.pop();
        }
    }

    /// One more than the highest variable number in `term`.
    pub fn var_count(&self, term: Term) -> u32 {
        let mut count = 0;
        self.each_var(term, |var| count = count.max(var + 1));
        count
    }

    /// Replaces each variable, left to right. Replacements are not searched again.
    #[inline]
    pub fn map_vars(&mut self, term: Term, mut replace: impl FnMut(u32) -> Term) -> Term {
        self.rewrite(term, |_, term| match term.as_var() {
            Some(var) => Ok(replace(var)),
            None if term.is_ground() => Ok(term),
            None => Err(term),
        })
    }

    /// Rebuilds a term from the top, left to right, sharing what does not change.
    ///
    /// `step` answers `Ok(result)` to finish a subterm, or `Err(compound)` to go on into the
    /// arguments of that compound in its place.
    #[inline]
    pub fn rewrite(
        &mut self,
        term: Term,
        mut step: impl FnMut(&mut Store, Term) -> Result<Term, Term>,
    ) -> Term {
        let mut current = match step(self, term) {
            Ok(result) => return result,
            Err(compound) => compound,
        };
        let mut open: SmallVec<[(Term, usize); 8]> = SmallVec::new();
        let mut done: SmallVec<[Term; 16]> = SmallVec::new();
        let mut start = 0;
        loop {
            if let Some(&arg) = self.args(current).get(done.len() - start) {
                match step(self, arg) {
                    Ok(result) => done.push(result),
                    Err(compound) => {
                        open.push((current, start));
                        (current, start) = (compound, done.len());
                    }
                }
                continue;
            }
            let built = match self.functor(current) {
                Some(functor) if self.args(current) != &done[start..] => {
                    self.compound(functor.name, &done[start..])
                }
                _ => current,
            };
            let Some(parent) = open.pop() else {
                return built;
            };
            done.truncate(start);
            done.push(built);
            (current, start) = parent;
        }
    }

    /// Structural equality, with variables equal only to themselves.
    pub fn equal(&self, left: Term, right: Term) -> bool {
        let mut todo: SmallVec<[(Term, Term); 8]> = SmallVec::new();
        let mut next = Some((left, right));
        while let Some((a, b)) = next {
            if a != b {
                let open = |t: Term| t.is_compound() && !t.is_ground();
                if !open(a) || !open(b) || self.functor(a) != self.functor(b) {
                    return false;
                }
                todo.extend(self.args(a).iter().copied().zip(self.args(b).iter().copied()));
            }
            next = todo.pop();
        }
        true
    }

    /// The elements of a list, and its tail: `[]` if it is a proper list.
    pub fn list_items(&self, mut term: Term) -> (Vec<Term>, Term) {
        let mut items = Vec::new();
        while let Some([head, tail]) = self.matches(term, atom::CONS) {
            items.push(head);
            term = tail;
        }
        (items, term)
    }

    /// The leaves of a tree of the binary operator `name`, left to right.
    pub fn flatten(&self, term: Term, name: Atom) -> Vec<Term> {
        let (mut leaves, mut todo) = (Vec::new(), vec![term]);
        while let Some(term) = todo.pop() {
            match self.matches(term, name) {
                Some([left, right]) => todo.extend([right, left]),
                None => leaves.push(term),
            }
        }
        leaves
    }

    /// The goals joined by commas; `true` if there are none.
    pub fn conjunction(&mut self, goals: &[Term]) -> Term {
        let joined =
            goals.iter().rev().copied().reduce(|rest, goal| self.compound(atom::COMMA, &[goal, rest]));
        joined.unwrap_or(Term::TRUE)
    }
}
