//! Prolog terms, their reader and their writer. Nothing here recurses on the depth of a term.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

pub mod atom;
mod store;
mod term;
mod walk;

pub use atom::Atom;
pub use store::{Mark, Store};
pub use term::{Functor, Term, View};
