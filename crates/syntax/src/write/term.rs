//! A term on one line.
//!
//! Operator notation is used only where SWI-Prolog and ISO systems read it alike. Postfix operators,
//! SWI-Prolog's own operators, and prefix operators on numbers and operator terms are written as
//! plain compounds.

use std::fmt::Write;

use smallvec::SmallVec;

use super::token::{Shape, separate_symbol, write_float, write_quoted};
use crate::{Atom, Ops, Store, Term, View, atom};

/// Writes `term` in quoted form, in brackets if its priority is above `priority`.
/// `var` writes the name of a variable, given its number.
pub fn write_term(
    out: &mut String,
    store: &Store,
    ops: &Ops,
    term: Term,
    priority: u16,
    var: &mut dyn FnMut(&mut String, u32),
) {
    let is_prefix = |name| ops.roles(store.name(name)).prefix.is_some_and(|op| op.priority >= priority);
    let operand = priority < 999 || term.as_atom().is_some_and(is_prefix);
    let context = Context { priority, operand, after_xfy: false };
    Writer::new(store, ops).write(out, term, context, var);
}

/// Where a term stands.
#[derive(Clone, Copy)]
pub(super) struct Context {
    priority: u16,
    /// Next to an operator, where an atom that is an operator needs brackets.
    operand: bool,
    /// To the right of an `xfy` operator, which a `yfx` one of equal priority would swallow.
    after_xfy: bool,
}

impl Context {
    const ARGUMENT: Context = Context { priority: 999, operand: false, after_xfy: false };
    pub const ALONE: Context = Context { priority: 1200, ..Context::ARGUMENT };

    pub const fn operand(priority: u16) -> Context {
        Context { priority, operand: true, after_xfy: false }
    }
}

/// What remains to be written of a term that has been begun.
enum Rest<'a> {
    Close(char),
    Arguments(&'a [Term]),
    Tail(Term),
    Infix(Atom, Term, Context),
}

/// The subterm to write next, if the one at hand is not finished.
type Next = Option<(Term, Context)>;

pub(super) struct Writer<'a> {
    store: &'a Store,
    ops: &'a Ops,
    rest: SmallVec<[Rest<'a>; 16]>,
    /// Writing is given up once the text is longer than this.
    pub limit: usize,
}

impl<'a> Writer<'a> {
    #[inline]
    pub fn new(store: &'a Store, ops: &'a Ops) -> Writer<'a> {
        Writer { store, ops, rest: SmallVec::new(), limit: usize::MAX }
    }

    pub fn write(
        &mut self,
        out: &mut String,
        term: Term,
        context: Context,
        var: &mut dyn FnMut(&mut String, u32),
    ) {
        let mut next = Some((term, context));
        while out.len() <= self.limit {
            next = match next {
                Some((term, context)) => self.begin(out, term, context, var),
                None => match self.rest.pop() {
                    Some(rest) => self.resume(out, rest),
                    None => return,
                },
            };
        }
    }

    #[inline]
    fn begin(
        &mut self,
        out: &mut String,
        term: Term,
        context: Context,
        var: &mut dyn FnMut(&mut String, u32),
    ) -> Next {
        match self.store.view(term) {
            View::Var(number) => var(out, number),
            View::Atom(name) if context.operand && self.is_operator(name) => {
                out.push('(');
                self.name(out, name);
                out.push(')');
            }
            View::Atom(name) => self.name(out, name),
            View::Int(value) => {
                if value < 0 {
                    separate_symbol(out);
                }
                out.push_str(itoa::Buffer::new().format(value));
            }
            View::Big(value) => {
                if num_traits::Signed::is_negative(value) {
                    separate_symbol(out);
                }
                let _ = write!(out, "{value}");
            }
            View::Float(value) => write_float(out, value),
            View::Str(text) => write_quoted(out, text, '"'),
            View::Compound(atom::CONS, &[head, tail]) => {
                out.push('[');
                self.rest.push(Rest::Tail(tail));
                return Some((head, Context::ARGUMENT));
            }
            View::Compound(atom::CURLY, &[inner]) => {
                out.push('{');
                self.rest.push(Rest::Close('}'));
                return Some((inner, Context::operand(1200)));
            }
            View::Compound(name, args) => return self.compound(out, name, args, context),
        }
        None
    }

    fn compound(&mut self, out: &mut String, name: Atom, args: &'a [Term], context: Context) -> Next {
        let text = self.store.name(name);
        let roles = self.ops.roles(text);
        let usable = || !roles.swi_only && is_bare_operator(name, text);
        match (args, roles.prefix, roles.infix) {
            (&[left, right], _, Some(op)) if usable() => {
                if op.priority > context.priority || context.after_xfy && op.left == context.priority {
                    out.push('(');
                    self.rest.push(Rest::Close(')'));
                }
                let after = Context { after_xfy: op.right == op.priority, ..Context::operand(op.right) };
                self.rest.push(Rest::Infix(name, right, after));
                return Some((left, Context::operand(op.left)));
            }
            (&[operand], Some(op), _)
                if op.priority <= context.priority && usable() && self.is_plain(operand) =>
            {
                self.name(out, name);
                if Shape::of(name, text) != Shape::Symbol {
                    out.push(' ');
                }
                return Some((operand, Context::operand(op.right)));
            }
            _ if name == atom::CURLY => out.push_str("'{}'"),
            _ => self.name(out, name),
        }
        out.push('(');
        let Some((&first, rest)) = args.split_first() else {
            out.push(')');
            return None;
        };
        self.rest.push(Rest::Arguments(rest));
        Some((first, Context::ARGUMENT))
    }

    #[inline]
    fn resume(&mut self, out: &mut String, rest: Rest<'a>) -> Next {
        match rest {
            Rest::Close(bracket) => out.push(bracket),
            Rest::Arguments([]) => out.push(')'),
            Rest::Arguments([next, rest @ ..]) => {
                out.push(',');
                self.rest.push(Rest::Arguments(rest));
                return Some((*next, Context::ARGUMENT));
            }
            Rest::Tail(Term::NIL) => out.push(']'),
            Rest::Tail(tail) => {
                let (mark, next, rest) = match self.store.matches(tail, atom::CONS) {
                    Some([head, tail]) => (',', head, tail),
                    None => ('|', tail, Term::NIL),
                };
                out.push(mark);
                self.rest.push(Rest::Tail(rest));
                return Some((next, Context::ARGUMENT));
            }
            Rest::Infix(name, right, context) => {
                let text = self.store.name(name);
                if name == atom::COMMA {
                    out.push(',');
                } else if text.as_bytes()[0].is_ascii_lowercase() || text.starts_with('.') {
                    out.extend([" ", text, " "]);
                } else {
                    self.name(out, name);
                }
                return Some((right, context));
            }
        }
        None
    }

    #[inline]
    fn name(&self, out: &mut String, atom: Atom) {
        let name = self.store.name(atom);
        match Shape::of(atom, name) {
            Shape::Quoted => return write_quoted(out, name, '\''),
            Shape::Symbol => separate_symbol(out),
            Shape::Word | Shape::Solo => {}
        }
        out.push_str(name);
    }

    /// GNU Prolog has more operators than the table, which all start with `#`.
    fn is_operator(&self, atom: Atom) -> bool {
        let name = self.store.name(atom);
        self.ops.roles(name).any() || name.starts_with('#')
    }

    /// Whether `term` can follow a prefix operator with no chance of another reading.
    fn is_plain(&self, term: Term) -> bool {
        match self.store.functor(term) {
            Some(functor) => functor.name != atom::CURLY && !self.is_operator(functor.name),
            None => term.is_var(),
        }
    }
}

/// Systems differ on whether a quoted name can be an operator.
fn is_bare_operator(atom: Atom, name: &str) -> bool {
    matches!(atom, atom::COMMA | atom::SEMICOLON)
        || matches!(Shape::of(atom, name), Shape::Word | Shape::Symbol)
}
