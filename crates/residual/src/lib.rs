//! The residual program, and its layout as Prolog text.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod apart;
mod clauses;
mod code;
mod copy;
mod guard;
mod indexing;
mod keep;
mod layout;
mod names;
mod outline;
mod purity;
mod seen;
mod settled;
mod shape;
mod shield;
mod source;
mod substitution;
mod walk;

pub use code::{Arg, Args, Body, Goal, Pred, PredId, Residual};
pub use copy::write_unchanged;
pub use layout::Layout;
pub use names::abridge;
pub use purity::purity;
pub use seen::Seen;
pub use shape::{Shaper, Token};
pub use source::Source;
pub use walk::{copy_body, discard, each_goal, each_goal_mut, grow, has_cut, leading_unifications, rename};
