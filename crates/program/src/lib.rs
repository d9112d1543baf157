//! Loads Prolog source text as a whole program, the way SWI-Prolog 9 would.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod body;
mod clause;
mod comments;
mod conditional;
mod declare;
mod directive;
mod flags;
mod hints;
mod import;
mod inspect;
mod lambda;
mod load;
mod modules;
mod operators;
mod program;
mod ssu;
mod transparent;

pub use body::each_goal;
pub use comments::comments;
pub use flags::{quotes_name, quotes_named};
pub use inspect::decompiled;
pub use lambda::{Lambda, Uses};
pub use load::{Files, Loaded, NoFiles, load, load_sentences};
pub use operators::{annotation_ops, apply_ops};
pub use program::{Clause, Hint, Kept, Place, Predicate, Program};
