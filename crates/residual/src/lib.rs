//! The residual program, and its layout as Prolog text.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod code;

pub use code::{Arg, Args, Body, Goal, Pred, PredId, Residual};
