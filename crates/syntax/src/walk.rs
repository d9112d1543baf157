//! Traversals of terms, whose native stack does not grow with the term.

use smallvec::SmallVec;

use crate::atom::{self, Atom};
use crate::{Store, Term};

const NATIVE_DEPTH: u32 = 24;

/// See [`Store::rewrite`].
trait Step: FnMut(&mut Store, Term) -> Result<Term, Term> {}

impl<F: FnMut(&mut Store, Term) -> Result<Term, Term>> Step for F {}

impl Store {
    /// Calls `visit` for each occurrence of a variable, left to right.
    #[inline]
    pub fn each_var(&self, term: Term, mut visit: impl FnMut(u32)) {
        if let Some(var) = term.as_var() {
            return visit(var);
        }
        if term.is_ground() {
            return;
        }
        // The arguments still to visit, of this compound and of those around it.
        let (mut rest, mut outer) = (self.args(term), SmallVec::<[&[Term]; 8]>::new());
        loop {
            while let Some((&arg, others)) = rest.split_first() {
                rest = others;
                if let Some(var) = arg.as_var() {
                    visit(var);
                } else if !arg.is_ground() {
                    if !rest.is_empty() {
                        outer.push(rest);
                    }
                    rest = self.args(arg);
                }
            }
            let Some(next) = outer.pop() else { return };
            rest = next;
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
        match step(self, term) {
            Ok(result) => result,
            Err(compound) => self.rewrite_args(compound, &mut step, NATIVE_DEPTH),
        }
    }

    /// Most terms are shallow and narrow. Those are rebuilt on the native stack, to a fixed depth.
    fn rewrite_args(&mut self, compound: Term, step: &mut impl Step, depth: u32) -> Term {
        match (self.args(compound), depth) {
            (&[a], 1..) => self.rewrite_few(compound, [a], step, depth),
            (&[a, b], 1..) => self.rewrite_few(compound, [a, b], step, depth),
            (&[a, b, c], 1..) => self.rewrite_few(compound, [a, b, c], step, depth),
            _ => self.rewrite_deep(compound, step),
        }
    }

    #[inline]
    fn rewrite_few<const N: usize>(
        &mut self,
        compound: Term,
        mut args: [Term; N],
        step: &mut impl Step,
        depth: u32,
    ) -> Term {
        let mut changed = false;
        for arg in &mut args {
            let new = step(self, *arg).unwrap_or_else(|inner| self.rewrite_args(inner, step, depth - 1));
            changed |= std::mem::replace(arg, new) != new;
        }
        match self.functor(compound) {
            Some(functor) if changed => self.compound(functor.name, &args),
            _ => compound,
        }
    }

    #[inline(never)]
    fn rewrite_deep(&mut self, mut current: Term, step: &mut impl Step) -> Term {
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
            let Some(parent) = open.pop() else { return built };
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
                self.args(a).iter().zip(self.args(b)).for_each(|(&a, &b)| todo.push((a, b)));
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
