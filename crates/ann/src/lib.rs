//! The annotated program, and its text form (`.ann`).
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod annotated;
mod binding_type;

pub use annotated::{
    Annotated, Arg, Body, Clause, Entry, Eval, Filter, Goal, Rigid, Site, Unfolding, Version, VersionId,
};
pub use binding_type::{BindingType, TypeDef};
