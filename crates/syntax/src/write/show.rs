//! Terms in messages.

use super::term::{Context, Writer};
use super::token::{Shape, write_atom, write_var};
use crate::{Functor, Ops, Store, Term};

/// The bytes of a term that a message shows.
const LIMIT: usize = 200;

impl Store {
    /// A term for a message, with the standard operators. A long one is cut with `...`.
    pub fn show(&self, term: Term) -> String {
        let (mut out, ops) = (String::new(), Ops::new());
        let mut writer = Writer::new(self, &ops);
        writer.limit = LIMIT;
        writer.write(&mut out, term, Context::ALONE, &mut write_var);
        if let Some(end) = (LIMIT..out.len()).find(|&at| out.is_char_boundary(at)) {
            out.replace_range(end.., "...");
        }
        out
    }

    /// `name/arity`, as Prolog reads it.
    pub fn show_functor(&self, functor: Functor) -> String {
        let (mut text, name) = (String::new(), self.name(functor.name));
        write_atom(&mut text, self, functor.name);
        if Shape::of(functor.name, name) == Shape::Symbol || Ops::new().roles(name).prefix.is_some() {
            text = format!("({text})");
        }
        format!("{text}/{}", functor.arity)
    }
}
