//! What a program's directives say about the names in it.

use residua_program::Program;
use residua_syntax::{Atom, Store, Term, atom};
use rustc_hash::FxHashSet;

/// SWI-Prolog's libraries that export no other meaning for a name that Residua knows.
const PLAIN_LIBRARIES: &[&str] = &[
    "aggregate",
    "apply",
    "assoc",
    "basics",
    "between",
    "charsio",
    "debug",
    "error",
    "format",
    "gensym",
    "heaps",
    "high_order",
    "lists",
    "main",
    "occurs",
    "option",
    "ordsets",
    "pairs",
    "random",
    "rbtrees",
    "readutil",
    "solution_sequences",
    "statistics",
    "strings",
    "system",
    "tabling",
    "terms",
    "time",
    "ugraphs",
    "yall",
];

pub struct Imports {
    /// The module that the program's predicates are in.
    pub module: Atom,
    /// The names that come from code that the analysis cannot see; `None` if any may.
    names: Option<FxHashSet<Atom>>,
}

/// The goals of the program's directives.
pub fn directives(store: &Store, program: &Program) -> impl Iterator<Item = Term> {
    let goal = |&item| store.matches(item, atom::NECK).or(store.matches(item, atom::QUERY));
    program.source.iter().filter_map(goal).map(|[goal]| goal)
}

impl Imports {
    pub fn of(store: &mut Store, program: &Program) -> Imports {
        let mut imports = Imports { module: store.intern("user"), names: Some(FxHashSet::default()) };
        let mut goals: Vec<_> = directives(store, program).collect();
        while let Some(goal) = goals.pop() {
            match (store.functor(goal).map_or("", |functor| store.name(functor.name)), store.args(goal)) {
                ("," | ";" | "->" | "catch" | "ignore" | "initialization", parts) => goals.extend(parts),
                ("module", &[name, _, ..]) => imports.module = name.as_atom().unwrap_or(imports.module),
                ("use_module" | "reexport" | "autoload", &[files, list]) => {
                    imports.listed(store, files, list)
                }
                ("[|]", _) => imports.whole(store, goal),
                (
                    "use_module" | "reexport" | "autoload" | "ensure_loaded" | "consult" | "load_files",
                    &[files, ..],
                ) => imports.whole(store, files),
                _ => {}
            }
        }
        imports
    }

    /// Whether a name may mean something other than SWI-Prolog's own predicate.
    pub fn may_define(&self, name: Atom) -> bool {
        self.names.as_ref().is_none_or(|names| names.contains(&name))
    }

    fn whole(&mut self, store: &Store, files: Term) {
        if !are_plain_libraries(store, files) {
            self.names = None;
        }
    }

    fn listed(&mut self, store: &Store, files: Term, list: Term) {
        let ((items, tail), plain) = (store.list_items(list), are_plain_libraries(store, files));
        if tail != Term::NIL {
            // `except(List)` may rename as well as hide.
            self.names = None;
        }
        for item in items {
            let name = match (
                store.functor(item).map_or("", |functor| store.name(functor.name)),
                store.args(item),
            ) {
                ("/" | "//", &[name, _]) if !plain => name,
                ("as", &[_, name]) => name,
                _ => continue,
            };
            self.names.iter_mut().for_each(|names| names.extend(name.as_atom()));
        }
    }
}

fn are_plain_libraries(store: &Store, files: Term) -> bool {
    store.flatten(files, atom::CONS).into_iter().filter(|&file| file != Term::NIL).all(|file| {
        let path = store.find_atom("library").and_then(|library| store.matches(file, library));
        let last = path.map(|[path]| store.matches(path, atom::SLASH).map_or(path, |[_, last]| last));
        last.and_then(Term::as_atom).is_some_and(|name| PLAIN_LIBRARIES.contains(&store.name(name)))
    })
}
