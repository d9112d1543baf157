//! Loads Prolog source text as a whole program.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod program;

pub use program::{Clause, Hint, Kept, Place, Predicate, Program};
