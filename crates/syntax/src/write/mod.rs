//! From terms to text that reads back as the same term.

mod clause;
mod names;
mod show;
mod term;
mod token;

pub use clause::write_clause;
pub use term::write_term;
pub use token::{write_atom, write_var};
