//! Finds what each call means, and gathers the predicates that the entries reach.

use std::rc::Rc;

use residua_ann::Site;
use residua_builtins::{self as builtins, Purity};
use residua_program::{self as program, Program};
use residua_syntax::{Atom, Functor, Reader, Sentence, Store, Term, atom};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::EntryPattern;
use crate::code::{Clause, Code, Kind, Origin, Pred, PredId};
use crate::lower::Lowering;
use crate::reach::Names;

pub const NATIVE: &str = "$native";

const CLAUSE: &str = "clause(H, B) :-
    (   '$known'(H)
    ->  ( '$inspectable'(H) -> '$clause'(H, B) ; '$native'(clause(H, B)) )
    ;   '$native'(clause(H, B))
    ).";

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

pub struct Resolver<'a> {
    pub store: &'a mut Store,
    program: &'a Program,
    code: Code,
    ids: FxHashMap<(Functor, bool), PredId>,
    parsed: FxHashMap<Functor, Rc<[Sentence]>>,
    usable: FxHashMap<Functor, bool>,
    /// The module that the program's predicates are in.
    pub module: Atom,
    /// Names that are imported from code that the analysis cannot see; `None` if any may be.
    imported: Option<FxHashSet<Atom>>,
    pub has_meta_call: bool,
}

pub fn lower_program(store: &mut Store, program: &Program, entries: &[EntryPattern], names: &Names) -> Code {
    let mut resolver = Resolver::new(store, program);
    resolver.code.entries = entries.iter().map(|entry| resolver.id(entry.functor, Origin::Program)).collect();
    resolver.lower_from(0);
    if resolver.has_meta_call {
        let done = resolver.code.preds.len();
        let foreign = names.foreign_callables(program);
        for functor in program.predicates.keys().copied().chain(foreign) {
            if let Kind::Call(pred) = resolver.resolve(functor, false) {
                resolver.code.generic.push(pred);
            }
        }
        resolver.lower_from(done);
    }
    resolver.code.link();
    resolver.code
}

impl<'a> Resolver<'a> {
    fn new(store: &'a mut Store, program: &'a Program) -> Resolver<'a> {
        let mut resolver = Resolver {
            module: store.intern("user"),
            store,
            program,
            code: Code { files: program.files.clone(), ..Code::default() },
            ids: FxHashMap::default(),
            parsed: FxHashMap::default(),
            usable: FxHashMap::default(),
            imported: Some(FxHashSet::default()),
            has_meta_call: false,
        };
        for &item in &program.source {
            let store = &*resolver.store;
            if let Some([goal]) = store.matches(item, atom::NECK).or(store.matches(item, atom::QUERY)) {
                store.flatten(goal, atom::COMMA).into_iter().for_each(|goal| resolver.directive(goal));
            }
        }
        resolver
    }

    fn directive(&mut self, goal: Term) {
        let store = &*self.store;
        let Some(functor) = store.functor(goal) else { return };
        match (store.name(functor.name), store.args(goal)) {
            ("module", &[name, _, ..]) => self.module = name.as_atom().unwrap_or(self.module),
            ("[|]", _) => self.imported = None,
            (
                "use_module" | "ensure_loaded" | "reexport" | "autoload" | "consult" | "load_files",
                &[files, ref imports @ ..],
            ) => {
                let (mut files, tail) = store.list_items(files);
                files.extend((tail != Term::NIL).then_some(tail));
                if files.iter().all(|&file| is_plain_library(store, file))
                    && imports.iter().all(|&list| {
                        store.list_items(list).0.iter().all(|&item| indicated(store, item).is_some())
                    })
                {
                    return;
                }
                let listed = imports.first().filter(|_| store.name(functor.name) != "load_files");
                let listed =
                    listed.map(|&list| store.list_items(list)).filter(|(_, tail)| *tail == Term::NIL);
                let names =
                    listed.and_then(|(items, _)| items.iter().map(|&i| indicated(store, i)).collect());
                self.imported = self.imported.take().zip(names).map(|(mut all, names): (_, Vec<Atom>)| {
                    all.extend(names);
                    all
                });
            }
            _ => {}
        }
    }

    fn id(&mut self, functor: Functor, origin: Origin) -> PredId {
        *self.ids.entry((functor, origin == Origin::Program)).or_insert_with(|| {
            self.code.preds.push(Pred::new(functor, origin));
            self.code.preds.len() - 1
        })
    }

    /// Whether a call in the program to `functor` runs SWI-Prolog's own predicate, if it has one.
    pub fn is_standard(&self, functor: Functor) -> bool {
        builtins::is_protected(self.store.name(functor.name), functor.arity)
            || !self.program.predicates.contains_key(&functor)
                && self.imported.as_ref().is_some_and(|names| !names.contains(&functor.name))
    }

    /// Whether `clause/2` can be answered from the source for heads with this functor.
    pub fn is_inspectable(&self, functor: Functor) -> bool {
        self.program.predicates.get(&functor).is_some_and(|pred| pred.inspectable && pred.kept.is_none())
    }

    /// The meaning of a first-order call, made by the library or by the program.
    pub fn resolve(&mut self, functor: Functor, in_library: bool) -> Kind {
        if !in_library && !self.is_standard(functor) {
            return match self.program.predicates.get(&functor) {
                Some(pred) if pred.kept.is_none() => Kind::Call(self.id(functor, Origin::Program)),
                _ => Kind::Opaque,
            };
        }
        let (name, arity) = (self.store.name(functor.name), functor.arity);
        if !in_library && name.starts_with('$') {
            return Kind::Opaque;
        }
        if matches!((name, arity), ("clause" | "$clause", 2) | ("$inspectable", 1)) {
            return Kind::Call(self.id(functor, Origin::Reflection));
        }
        let builtin = builtins::lookup(name, arity);
        let visible = in_library || builtins::is_library_public(name, arity);
        if visible && builtins::library(name, arity).is_some() && (in_library || self.is_usable(functor)) {
            return Kind::Call(self.id(functor, Origin::Library));
        }
        builtin.map_or(Kind::Opaque, Kind::Builtin)
    }

    /// A library predicate is unusable if it may leave a residual call that the program's own
    /// predicate of the same name would capture.
    fn is_usable(&mut self, root: Functor) -> bool {
        if let Some(&known) = self.usable.get(&root) {
            return known;
        }
        let native = self.store.intern(NATIVE);
        let (mut seen, mut next, mut usable) = (vec![root], 0, true);
        while let Some(&functor) = seen.get(next) {
            next += 1;
            let sentences = self.parse(functor);
            let store = &*self.store;
            let bodies = sentences.iter().filter_map(|sentence| store.matches(sentence.term, atom::NECK));
            let mut goals: Vec<Term> = bodies.map(|[_, body]| body).collect();
            while let Some(goal) = goals.pop() {
                let goal_functor = store.functor(store.matches(goal, native).map_or(goal, |[inner]| inner));
                let Some(called) = goal_functor else { continue };
                let name = store.name(called.name);
                if store.matches::<1>(goal, native).is_some() {
                    usable &= self.is_standard(called);
                } else if builtins::library(name, called.arity).is_some() {
                    seen.extend((!seen.contains(&called)).then_some(called));
                } else if builtins::meta_args(name, called.arity).is_some() {
                    goals.extend(store.args(goal));
                } else if builtins::lookup(name, called.arity).is_some_and(|b| b.purity != Purity::Logical) {
                    usable &= name.starts_with('$') || self.is_standard(called);
                }
            }
        }
        self.usable.insert(root, usable);
        usable
    }

    fn parse(&mut self, functor: Functor) -> Rc<[Sentence]> {
        let store = &mut *self.store;
        let sentences = self.parsed.entry(functor).or_insert_with(|| {
            let text = builtins::library(store.name(functor.name), functor.arity);
            let mut reader = Reader::new("library", text.unwrap_or(CLAUSE));
            std::iter::from_fn(|| reader.read(store)).map(|read| read.expect("the library reads")).collect()
        });
        sentences.clone()
    }

    fn lower_from(&mut self, mut id: PredId) {
        let program = self.program;
        while let Some(&Pred { functor, origin, .. }) = self.code.preds.get(id) {
            self.code.preds[id].clauses = match (origin, self.store.name(functor.name)) {
                (Origin::Program, _) => {
                    program.predicates[&functor].clauses.iter().map(|clause| self.lower(clause)).collect()
                }
                (Origin::Reflection, "$inspectable" | "$clause") => self.table(functor),
                _ => self.parse(functor).iter().map(|sentence| self.lower_library(sentence)).collect(),
            };
            id += 1;
        }
    }

    fn lower(&mut self, clause: &program::Clause) -> Clause {
        let site = Site { file: clause.place.file, line: clause.place.line };
        Lowering::new(self, false, clause.names.clone(), site, &clause.lines).clause(clause.head, clause.body)
    }

    fn lower_library(&mut self, sentence: &Sentence) -> Clause {
        let [head, body] =
            self.store.matches(sentence.term, atom::NECK).unwrap_or([sentence.term, Term::TRUE]);
        Lowering::new(self, true, sentence.names.clone(), Site::default(), &[]).clause(head, body)
    }

    /// The facts `'$inspectable'(Head)` or `'$clause'(Head, Body)`.
    fn table(&mut self, table: Functor) -> Vec<Clause> {
        let mut facts = Vec::new();
        for (&functor, pred) in &self.program.predicates {
            if !self.is_inspectable(functor) {
                continue;
            }
            let store = &mut *self.store;
            if table.arity == 1 {
                let args: Vec<_> = (0..functor.arity).map(Term::var).collect();
                let head = store.callable(functor.name, &args);
                let fact = store.compound(table.name, &[head]);
                facts.push(Clause::new(
                    store,
                    fact,
                    Vec::new(),
                    vec!["_".into(); args.len()],
                    Site::default(),
                ));
                continue;
            }
            for clause in &pred.clauses {
                let fact = store.compound(table.name, &[clause.head, clause.body]);
                facts.push(Clause::new(store, fact, Vec::new(), clause.names.clone(), Site::default()));
            }
        }
        facts
    }
}

fn is_plain_library(store: &Store, file: Term) -> bool {
    let Some([path]) = store.find_atom("library").and_then(|library| store.matches(file, library)) else {
        return false;
    };
    let last = store.matches(path, atom::SLASH).map_or(path, |[_, last]| last);
    last.as_atom().is_some_and(|name| PLAIN_LIBRARIES.contains(&store.name(name)))
}

/// The name in `Name/Arity` or `Name//Arity`.
fn indicated(store: &Store, term: Term) -> Option<Atom> {
    let [name, _] = store.matches(term, atom::SLASH).or(store.matches(term, atom::DOUBLE_SLASH))?;
    name.as_atom()
}
