//! Which arguments of which predicates hold goals, clauses or the names of predicates.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

/// What a predicate does with one of its arguments.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum MetaArg {
    Data,
    /// Calls it with this many extra arguments.
    Goal(u8),
    /// Calls it, less any `Var^` in front.
    Quantified,
    /// Calls it as the body of a grammar rule.
    Grammar,
    /// Adds, removes or inspects this clause, or the predicate with this head.
    Clause,
    /// Refers to predicates as `Name/Arity`, `Name//Arity`, or a list or conjunction of those.
    Indicator,
    /// May call or refer to any predicate whose name occurs in it, at any arity.
    Any,
}

/// The arguments of a control construct, or of a built-in or autoloadable meta-predicate.
///
/// The last argument of `format/2,3` and `debug/3` is [`MetaArg::Any`] only for the sake of the
/// directives `~@` and `~W`. If the format is known and has no `@` or `W`, treat that argument as
/// data. (`~p` reaches the program only through `portray/1`, which is a [hook](crate::is_hook).)
pub fn meta_args(name: &str, arity: u32) -> Option<&'static [MetaArg]> {
    static SHAPES: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
        let mut table = FxHashMap::with_capacity_and_hasher(256, Default::default());
        for (shapes, names) in lines() {
            table.extend(names.split(' ').map(|name| (name, shapes)));
        }
        table
    });
    static DECODED: LazyLock<FxHashMap<&str, Vec<MetaArg>>> = LazyLock::new(|| {
        let shapes = lines().flat_map(|(shapes, _)| shapes.split(','));
        shapes.map(|shape| (shape, shape.bytes().map(decode).collect())).collect()
    });
    let shape = SHAPES.get(name)?.split(',').find(|shape| shape.len() == arity as usize)?;
    DECODED.get(shape).map(Vec::as_slice)
}

fn lines() -> impl Iterator<Item = (&'static str, &'static str)> {
    include_str!("meta.txt")
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split_once(' '))
}

fn decode(letter: u8) -> MetaArg {
    match letter {
        b'0'..=b'9' => MetaArg::Goal(letter - b'0'),
        b'^' => MetaArg::Quantified,
        b'g' => MetaArg::Grammar,
        b'c' => MetaArg::Clause,
        b'i' => MetaArg::Indicator,
        b'*' => MetaArg::Any,
        _ => MetaArg::Data,
    }
}
