//! What Residua knows about Prolog's built-in and library predicates. Each is described once.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod describe;

pub use describe::{Builtin, Context, Mode, Outcome, Purity, Solutions};
