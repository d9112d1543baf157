//! Which of a program's own functors belong in which argument, so that made-up inputs get somewhere.
//!
//! Argument positions that share a variable in some clause are one class, and a class has the
//! functors written in any of its positions.

use std::collections::HashMap;

use fastrand::Rng;
use residua_syntax::{Functor, Ops, Reader, Store, Term, View, atom, write_term};

use crate::tree::{CONS, Tree, leaf, node};

/// Where arithmetic is done.
const NUMBERS: usize = 0;

pub struct Shapes {
    store: Store,
    /// Union-find over the positions.
    parents: Vec<usize>,
    positions: HashMap<(Functor, usize), usize>,
    /// A term written at a position.
    terms: Vec<(usize, Term)>,
    entry: Functor,
}

impl Shapes {
    pub fn of(program: &str, name: &str, arity: usize) -> Shapes {
        let mut store = Store::new();
        let entry = Functor::new(store.intern(name), arity);
        let terms = (0..8).map(|n| (NUMBERS, store.int(n))).collect();
        let mut shapes = Shapes { store, parents: vec![NUMBERS], positions: HashMap::new(), terms, entry };
        let mut reader = Reader::new("program", program);
        while let Some(sentence) = reader.read(&mut shapes.store) {
            let Ok(sentence) = sentence else { continue };
            match shapes.store.matches(sentence.term, atom::NECK) {
                Some([directive]) => drop(reader.ops.declare_term(&shapes.store, directive)),
                None => shapes.add_clause(sentence.term),
            }
        }
        shapes
    }

    fn add_clause(&mut self, clause: Term) {
        let mut vars = HashMap::new();
        let (mut goals, mut data) = (vec![clause], Vec::new());
        while let Some(goal) = goals.pop() {
            let Some(functor) = self.store.functor(goal) else { continue };
            let args = self.store.args(goal).to_vec();
            match self.store.name(functor.name) {
                ":-" | "," | ";" | "->" | "\\+" | "not" => goals.extend(args),
                "is" | "<" | ">" | "=<" | ">=" | "=:=" | "=\\=" => {
                    self.store.each_var(goal, |var| data.push((NUMBERS, Term::var(var))));
                }
                "=" | "==" | "\\=" | "\\==" => {
                    let position = self.new_position();
                    data.extend(args.iter().map(|&arg| (position, arg)));
                }
                _ => data.extend(self.placed_arguments(goal)),
            }
        }
        while let Some((position, term)) = data.pop() {
            match term.as_var() {
                Some(var) => {
                    let (a, b) = (self.class(position), self.class(*vars.entry(var).or_insert(position)));
                    self.parents[a.max(b)] = a.min(b);
                }
                None => {
                    self.terms.push((position, term));
                    data.extend(self.placed_arguments(term));
                }
            }
        }
    }

    fn placed_arguments(&mut self, term: Term) -> Vec<(usize, Term)> {
        let Some(functor) = self.store.functor(term) else { return Vec::new() };
        let place = |(i, arg)| {
            let fresh = self.parents.len();
            let position = *self.positions.entry((functor, i)).or_insert(fresh);
            self.parents.extend((position == fresh).then_some(fresh));
            (position, arg)
        };
        self.store.args(term).iter().copied().enumerate().map(place).collect()
    }

    fn new_position(&mut self) -> usize {
        self.parents.push(self.parents.len());
        self.parents.len() - 1
    }

    fn class(&self, mut position: usize) -> usize {
        while self.parents[position] != position {
            position = self.parents[position];
        }
        position
    }

    /// A term for an argument of the entry. `hole` may put something else in place of any part.
    pub fn argument(
        &self,
        index: usize,
        rng: &mut Rng,
        hole: &mut dyn FnMut(&mut Rng) -> Option<Tree>,
    ) -> Tree {
        let size = rng.usize(1..8);
        self.term(self.entry, index, size, rng, hole)
    }

    fn term(
        &self,
        parent: Functor,
        index: usize,
        size: usize,
        rng: &mut Rng,
        hole: &mut dyn FnMut(&mut Rng) -> Option<Tree>,
    ) -> Tree {
        if let Some(tree) = hole(rng) {
            return tree;
        }
        let class = self.positions.get(&(parent, index)).map(|&position| self.class(position));
        let written = self.terms.iter().filter(|pair| Some(self.class(pair.0)) == class).map(|pair| pair.1);
        let (compounds, mut constants): (Vec<_>, Vec<_>) = written.partition(|term| term.is_compound());
        if parent.name == atom::CONS && index == 1 {
            constants = vec![Term::NIL];
        }
        let chosen = match size > 0 && !compounds.is_empty() && (constants.is_empty() || rng.u8(..8) > 0) {
            true => rng.choice(compounds),
            false => rng.choice(constants),
        };
        let Some(chosen) = chosen else { return leaf(["a", "b", "0", "1"][rng.usize(..4)]) };
        let View::Compound(name, args) = self.store.view(chosen) else { return leaf(self.written(chosen)) };
        let functor = Functor::new(name, args.len());
        // A list spends its size on its length.
        let size_of =
            |i| if name == atom::CONS { [size / 3, size - 1][i] } else { (size - 1) * 3 / (args.len() + 2) };
        let args: Vec<_> = (0..args.len()).map(|i| self.term(functor, i, size_of(i), rng, hole)).collect();
        let mut text = String::new();
        residua_syntax::write_atom(&mut text, &self.store, name);
        node(if name == atom::CONS { CONS } else { &text }, args)
    }

    /// In brackets unless it is plain, since it may be an operator.
    fn written(&self, constant: Term) -> String {
        let mut text = String::new();
        write_term(&mut text, &self.store, &Ops::new(), constant, 1200, &mut |_, _| {});
        if constant == Term::NIL || text.chars().all(char::is_alphanumeric) {
            text
        } else {
            format!("({text})")
        }
    }
}
