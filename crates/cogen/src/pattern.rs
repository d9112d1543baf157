//! Terms to unification instructions.

use residua_gx::{Op, Span};
use residua_syntax::{Term, View};

use crate::Compiler;

enum Task {
    Visit(Term),
    /// The arguments of the `Struct` at this index are done.
    Close(usize),
}

impl Compiler<'_> {
    pub(crate) fn head(&mut self, args: &[Term]) -> Span {
        self.registers.clear();
        self.spell(args, Op::First)
    }

    pub(crate) fn args(&mut self, args: &[Term]) -> Span {
        self.spell(args, Op::Var)
    }

    fn spell(&mut self, terms: &[Term], first: fn(u32) -> Op) -> Span {
        let start = self.code.ops.len() as u32;
        let mut todo: Vec<Task> = terms.iter().rev().copied().map(Task::Visit).collect();
        while let Some(task) = todo.pop() {
            let here = self.code.ops.len();
            let term = match task {
                Task::Visit(term) => term,
                Task::Close(at) => {
                    if let Op::Struct { len, .. } = &mut self.code.ops[at] {
                        *len = (here - at - 1) as u32;
                    }
                    continue;
                }
            };
            let op = match self.store.view(term) {
                View::Var(var) => {
                    let next = self.registers.len() as u32;
                    let register = *self.registers.entry(var).or_insert(next);
                    if register == next { first(register) } else { Op::Var(register) }
                }
                View::Compound(name, args) if !term.is_ground() => {
                    todo.push(Task::Close(here));
                    todo.extend(args.iter().rev().copied().map(Task::Visit));
                    let arity = args.len() as u32;
                    Op::Struct { name: self.term(Term::atom(name)), arity, len: 0 }
                }
                _ => Op::Const(self.term(term)),
            };
            self.code.ops.push(op);
        }
        Span { start, end: self.code.ops.len() as u32 }
    }
}
