//! One self-contained page: the graph, the annotated versions, and the residual beside them.

use std::fmt::{self, Display, Write};

use residua_ann::{Annotated, VersionId};
use residua_syntax::{Functor, Store};
use rustc_hash::FxHashMap;

use crate::listing::{Line, Listing, Mark, generalised, signature, title};
use crate::svg::svg;

const LEGEND: &str = "<p>Arguments are static, <span class=\"partial\">partly known</span> or \
    <span class=\"dynamic\">dynamic</span>. Unmarked calls are done at specialisation time. \
    <code class=\"memo\">memo</code> is specialised apart (a dashed arrow), \
    <code class=\"residual\">rescall</code> is left as it is, and <code class=\"residual\">semicall</code> and \
    <code class=\"memo\">online</code> are decided on the actual call.</p>\n";

/// A residual program to show beside its annotations.
#[derive(Clone, Default, Debug)]
pub struct ResidualPage {
    pub text: String,
    /// The name of each residual predicate, with the source predicate that it specialises.
    pub origins: Vec<(String, Functor)>,
}

/// Text that stays text in an element or an attribute.
pub(crate) struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '"' => f.write_str("&quot;"),
            _ => f.write_char(c),
        })
    }
}

/// A page with no scripts and no outside resources.
pub fn html(store: &Store, annotated: &Annotated, residual: Option<&ResidualPage>) -> String {
    let file = Escaped(annotated.files.first().map_or("Annotations", String::as_str));
    let mut out = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{file} · Residua</title>\n<style>\n{}</style>\n<h1>{file}</h1>\n",
        include_str!("page.css"),
    );
    for entry in &annotated.entries {
        let shown = signature(store, annotated, annotated.versions[entry.version].source.name, &entry.types);
        let _ = writeln!(out, "<p>Entry: <code>{}</code></p>", Escaped(&shown));
    }
    if let Some(why) = &annotated.unchanged {
        let _ = writeln!(out, "<p>The program is left unchanged: {}</p>\n<main>", Escaped(why));
    } else {
        let _ = writeln!(out, "{LEGEND}<div class=\"graph\">{}</div>\n<main>", svg(store, annotated));
        versions(&mut out, &Listing::new(store, annotated));
    }
    if let Some(residual) = residual {
        out += "<div id=\"residual\"><h2>Residual program</h2>\n<pre>";
        linked(&mut out, store, annotated, residual);
        out += "</pre></div>\n";
    }
    out + "</main>\n</html>\n"
}

fn versions(out: &mut String, listing: &Listing) {
    *out += "<div><h2>Annotated versions</h2>\n";
    for (id, version) in listing.annotated.versions.iter().enumerate() {
        let (title, origin) = (title(listing.store, listing.annotated, version), listing.origin(version));
        let (title, origin) = (Escaped(&title), Escaped(&origin));
        let _ = writeln!(out, "<section id=\"v{id}\"><h3>{title}</h3><p class=\"origin\">{origin}</p>");
        for (position, reason) in generalised(version) {
            let reason = Escaped(reason);
            let _ =
                writeln!(out, "<p class=\"generalised\">Argument {position} is generalised: {reason}</p>");
        }
        listing.lines(version).iter().for_each(|shown| line(out, shown));
        *out += "</section>\n";
    }
    *out += "</div>\n";
}

fn line(out: &mut String, line: &Line) {
    *out += "<div class=\"line\"";
    if line.number > 0 {
        let _ = write!(out, " data-line=\"{}\"", line.number);
    }
    *out += if line.reason.is_some() { " tabindex=\"0\">" } else { ">" };
    *out += &"    ".repeat(line.depth);
    for span in &line.spans {
        let class = match span.mark {
            Mark::Plain => "",
            Mark::Dynamic => " class=\"dynamic\"",
            Mark::Partial => " class=\"partial\"",
            Mark::Memo | Mark::Online => " class=\"memo\"",
            Mark::Residual | Mark::Undecided => " class=\"residual\"",
        };
        let keyword = span.mark.keyword().map_or(String::new(), |keyword| format!("{keyword} "));
        let text = Escaped(&span.text);
        let _ = match span.callee {
            Some(id) => write!(out, "<a{class} href=\"#v{id}\">{keyword}{text}</a>"),
            None if span.mark == Mark::Plain => write!(out, "{text}"),
            None => write!(out, "<span{class}>{keyword}{text}</span>"),
        };
    }
    if let Some(reason) = line.reason {
        let parts: Vec<_> = reason.split("; ").map(|part| Escaped(part).to_string()).collect();
        let _ =
            write!(out, "<span class=\"ask\">why?</span><span class=\"why\">{}</span>", parts.join("<br>"));
    }
    *out += "</div>\n";
}

/// The residual's text, where each predicate's name links to the first version of its origin.
fn linked(out: &mut String, store: &Store, annotated: &Annotated, residual: &ResidualPage) {
    let versions = annotated.versions.iter().enumerate().rev().filter(|_| annotated.unchanged.is_none());
    let first: FxHashMap<Functor, VersionId> = versions.map(|(id, version)| (version.source, id)).collect();
    let origins: FxHashMap<&str, Functor> =
        residual.origins.iter().map(|(name, origin)| (&**name, *origin)).collect();
    for line in residual.text.lines() {
        if line.trim_start().starts_with('%') {
            let _ = writeln!(out, "<span class=\"comment\">{}</span>", Escaped(line));
            continue;
        }
        let mut rest = line;
        while !rest.is_empty() {
            let token;
            (token, rest) = rest.split_at(token_length(rest));
            let name = token.strip_prefix('\'').and_then(|name| name.strip_suffix('\''));
            let name = name.map(|name| name.replace("\\'", "'").replace("\\\\", "\\"));
            let origin = origins.get(token).or_else(|| origins.get(name.as_deref()?));
            let _ = match origin.and_then(|origin| Some((origin, first.get(origin)?))) {
                Some((&origin, id)) => {
                    let origin = store.show_functor(origin);
                    write!(
                        out,
                        "<a href=\"#v{id}\" title=\"from {}\">{}</a>",
                        Escaped(&origin),
                        Escaped(token)
                    )
                }
                None => write!(out, "{}", Escaped(token)),
            };
        }
        out.push('\n');
    }
}

/// The length of the word, quoted text or other character that `text` starts with.
fn token_length(text: &str) -> usize {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut chars = text.char_indices();
    match chars.next() {
        Some((_, quote @ ('\'' | '"'))) => {
            let mut escaped = false;
            let closes = |&(_, c): &(usize, char)| {
                let was_escaped = escaped;
                escaped = !escaped && c == '\\';
                c == quote && !was_escaped
            };
            chars.find(closes).map_or(text.len(), |(at, _)| at + 1)
        }
        Some((_, c)) if !is_word(c) => c.len_utf8(),
        _ => text.find(|c| !is_word(c)).unwrap_or(text.len()),
    }
}
