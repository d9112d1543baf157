//! Shows an annotated program to people: as text, as a page, and as a graph of its versions.
//!
//! An internal crate of Residua: only the `residua` crate has a stable interface.

mod dot;
mod explain;
mod graph;
mod html;
mod listing;
mod svg;

pub use dot::dot;
pub use explain::explain;
pub use html::{ResidualPage, html};
