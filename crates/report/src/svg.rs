//! Draws the graph of versions in columns, by distance from the entries.

use std::collections::VecDeque;
use std::fmt::Write;

use residua_ann::{Annotated, Unfolding, VersionId};
use residua_syntax::Store;

use crate::graph::calls;
use crate::html::Escaped;
use crate::listing::title;

const MAX_LABEL: usize = 56;
/// In pixels, like the rest.
const CHAR_WIDTH: usize = 7;
const PADDING: usize = 8;
const HEIGHT: usize = 24;
const ROW: usize = 50;
const GAP: usize = 64;
const MARGIN: usize = 30;

#[derive(Clone, Copy, Default)]
struct Frame {
    x: usize,
    y: usize,
    width: usize,
}

pub fn svg(store: &Store, annotated: &Annotated) -> String {
    let calls: Vec<_> = annotated.versions.iter().map(calls).collect();
    let titles: Vec<_> = annotated.versions.iter().map(|version| title(store, annotated, version)).collect();
    let mut frames = vec![Frame::default(); calls.len()];
    let (mut x, mut rows) = (MARGIN, 0);
    for column in columns(annotated, &calls) {
        let longest = column.iter().map(|&id| titles[id].chars().count().min(MAX_LABEL)).max().unwrap_or(0);
        let width = longest * CHAR_WIDTH + 2 * PADDING;
        column.iter().zip(0..).for_each(|(&id, row)| frames[id] = Frame { x, y: MARGIN + row * ROW, width });
        (x, rows) = (x + width + GAP, rows.max(column.len()));
    }
    let mut out = format!(
        "<svg width=\"{x}\" height=\"{}\" role=\"img\" aria-label=\"Graph of versions\">\
         <marker id=\"arrow\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"7\" markerHeight=\"7\" \
         orient=\"auto\"><path d=\"M0 0L8 4L0 8z\"/></marker>\n",
        MARGIN + rows * ROW,
    );
    for (id, calls) in calls.iter().enumerate() {
        for &(callee, how) in calls {
            let class = if how == Unfolding::Unfold { "edge" } else { "edge memo" };
            let _ =
                writeln!(out, "<path class=\"{class}\" d=\"{}\"/>", curve(frames[id], frames[callee], how));
        }
    }
    for (id, (Frame { x, y, width }, title)) in frames.into_iter().zip(&titles).enumerate() {
        let class =
            if annotated.entries.iter().any(|entry| entry.version == id) { "node entry" } else { "node" };
        let mut label: String = title.chars().take(MAX_LABEL).collect();
        if label.len() < title.len() {
            label.pop();
            label.push('…');
        }
        let _ = writeln!(
            out,
            "<a class=\"{class}\" href=\"#v{id}\"><title>{}</title><rect x=\"{x}\" y=\"{y}\" width=\"{width}\" \
             height=\"{HEIGHT}\" rx=\"4\"/><text x=\"{}\" y=\"{}\">{}</text></a>",
            Escaped(title),
            x + PADDING,
            y + HEIGHT * 2 / 3,
            Escaped(&label),
        );
    }
    out + "</svg>\n"
}

/// Breadth first from the entries, then from each version that only meta-calls reach.
fn columns(annotated: &Annotated, calls: &[Vec<(VersionId, Unfolding)>]) -> Vec<Vec<VersionId>> {
    let (mut columns, mut placed) = (Vec::<Vec<_>>::new(), vec![false; calls.len()]);
    for root in annotated.entries.iter().map(|entry| entry.version).chain(0..calls.len()) {
        let mut queue = VecDeque::from([(root, 0)]);
        while let Some((id, column)) = queue.pop_front() {
            if !std::mem::replace(&mut placed[id], true) {
                columns.resize_with(columns.len().max(column + 1), Vec::new);
                columns[column].push(id);
                queue.extend(calls[id].iter().map(|&(callee, _)| (callee, column + 1)));
            }
        }
    }
    columns
}

fn curve(from: Frame, to: Frame, how: Unfolding) -> String {
    // An unfolded and a memoised call between the same versions are drawn side by side.
    let shift = if how == Unfolding::Unfold { 0 } else { 6 };
    let (right, y1, y2) = (from.x + from.width, from.y + HEIGHT / 2 + shift, to.y + HEIGHT / 2 + shift);
    if (from.x, from.y) == (to.x, to.y) {
        let (x, y) = (right - 36 - 7 * shift, from.y);
        format!("M{x} {y}C{} {top} {} {top} {} {y}", x - 4, x + 28, x + 24, top = y - 26)
    } else if to.x > from.x {
        format!("M{right} {y1}C{} {y1} {} {y2} {} {y2}", right + GAP / 2, to.x - GAP / 2, to.x)
    } else if to.x == from.x {
        format!("M{right} {y1}C{out} {y1} {out} {y2} {right} {y2}", out = right + GAP / 2)
    } else {
        let (x1, x2) = (from.x + 16 + shift, to.x + to.width - 16 - shift);
        let (y1, y2) = (from.y + HEIGHT, to.y + HEIGHT);
        format!("M{x1} {y1}C{} {} {} {} {x2} {y2}", x1 - 16, y1 + 24, x2 + 16, y2 + 24)
    }
}
