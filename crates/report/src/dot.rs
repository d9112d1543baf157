//! The graph of versions, for Graphviz.

use std::fmt::Write;

use residua_ann::{Annotated, Unfolding};
use residua_syntax::Store;

use crate::graph::calls;
use crate::listing::title;

/// Graphviz refuses very long strings.
const MAX_LABEL: usize = 400;

/// A node for each version, and an edge for each way in which it calls another.
pub fn dot(store: &Store, annotated: &Annotated) -> String {
    let mut out = String::from("digraph versions {\n  node [shape=box, fontname=\"monospace\"];\n");
    for (id, version) in annotated.versions.iter().enumerate() {
        let is_entry = annotated.entries.iter().any(|entry| entry.version == id);
        let entry = if is_entry { ", peripheries=2" } else { "" };
        let library = if version.library { ", style=rounded" } else { "" };
        let _ = writeln!(
            out,
            "  v{id} [label=\"{}\"{entry}{library}];",
            label(&title(store, annotated, version))
        );
    }
    for (id, version) in annotated.versions.iter().enumerate() {
        for (callee, how) in calls(version) {
            let style = match how {
                Unfolding::Unfold => "",
                Unfolding::Memo => " [style=dashed, color=purple, label=\"memo\"]",
                Unfolding::Online => " [style=dotted, color=purple, label=\"online\"]",
            };
            let _ = writeln!(out, "  v{id} -> v{callee}{style};");
        }
    }
    out + "}\n"
}

fn label(text: &str) -> String {
    let mut out = String::new();
    for (c, count) in text.chars().zip(0..) {
        match c {
            _ if count == MAX_LABEL => return out + "...",
            '"' | '\\' => out.extend(['\\', c]),
            // Graphviz reads entities in any label.
            '&' => out += "&amp;",
            _ => out.push(c),
        }
    }
    out
}
