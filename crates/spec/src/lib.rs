//! The machine that runs a generating extension on a goal.
//!
//! It executes the program symbolically, in Prolog's own order. What it cannot decide it writes to
//! the residual at that point, unifications included, so no binding ever moves left here. That
//! makes the residual right whatever the annotations say: they decide only where unfolding stops
//! and what a memoised call keeps.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod budget;
mod builtin;
mod choice;
mod close;
mod cont;
mod embedding;
mod entry;
mod filter;
mod growth;
mod guard;
mod heap;
mod higher;
mod join;
mod key;
mod machine;
mod memo;
mod meta;
mod msg;
mod online;
#[cfg(test)]
mod properties;
mod replay;
mod scope;
mod solutions;
mod split;
mod success;
mod table;
mod tree;
mod trial;
mod unify;

pub use entry::{Error, Specialised};
pub use machine::{Machine, Options};

/// Runs a step of a recursion that follows the program's nesting, on a new stack segment if need be.
#[inline]
fn deeper<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, step)
}
