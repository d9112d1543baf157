//! Just enough of a specialiser to call an evaluator.

use residua_builtins::{Context, Outcome, lookup};
use residua_syntax::{Ops, Reader, Store, Term, atom, write_term, write_var};

/// The two run-time variables, written `R` and `S`. All others are fresh.
pub const RUN_TIME: [Term; 2] = [Term::var(0), Term::var(1)];

pub struct Machine {
    pub store: Store,
    ops: Ops,
    bindings: Vec<Option<Term>>,
}

impl Machine {
    pub fn new() -> Machine {
        Machine { store: Store::new(), ops: Ops::new(), bindings: vec![None; RUN_TIME.len()] }
    }

    pub fn read(&mut self, text: &str) -> Term {
        let text = format!("{text} .");
        let sentence = Reader::new("test", &text).read(&mut self.store).unwrap().unwrap();
        let vars = sentence.names.iter().map(|name| match name.as_str() {
            "R" => RUN_TIME[0],
            "S" => RUN_TIME[1],
            _ => self.fresh_var(),
        });
        let vars: Vec<Term> = vars.collect();
        self.store.map_vars(sentence.term, |var| vars[var as usize])
    }

    /// The term with its variables named in order of appearance.
    pub fn show(&mut self, term: Term) -> String {
        let term = self.resolve(term).unwrap();
        let (mut text, mut vars) = (String::new(), Vec::new());
        write_term(&mut text, &self.store, &self.ops, term, 1200, &mut |out, var| {
            if !vars.contains(&var) {
                vars.push(var);
            }
            write_var(out, vars.iter().position(|&other| other == var).unwrap() as u32);
        });
        text
    }

    /// A new variable that is bound to `term`.
    pub fn behind_binding(&mut self, term: Term) -> Term {
        self.bindings.push(Some(term));
        Term::var(self.bindings.len() as u32 - 1)
    }

    pub fn evaluate(&mut self, goal: Term) -> Outcome {
        let functor = self.store.functor(goal).unwrap();
        let builtin = lookup(self.store.name(functor.name), functor.arity).unwrap();
        let args = self.store.args(goal).to_vec();
        builtin.evaluate(self, &args)
    }

    /// A goal that does what the outcome says.
    pub fn goal_of(&mut self, outcome: &Outcome) -> Option<Term> {
        Some(match outcome {
            Outcome::Unknown => return None,
            Outcome::True => Term::TRUE,
            Outcome::False => Term::atom(atom::FAIL),
            Outcome::Unify(left, right) => self.store.compound(atom::UNIFY, &[*left, *right]),
            Outcome::Choose(term, alternatives) => {
                let alternatives = self.store.list(alternatives, Term::NIL);
                self.store.app("member", &[*term, alternatives])
            }
        })
    }
}

fn deref(bindings: &[Option<Term>], mut term: Term) -> Term {
    while let Some(value) = term.as_var().and_then(|var| bindings[var as usize]) {
        term = value;
    }
    term
}

impl Context for Machine {
    fn store(&mut self) -> &mut Store {
        &mut self.store
    }

    fn deref(&self, term: Term) -> Term {
        deref(&self.bindings, term)
    }

    fn resolve(&mut self, term: Term) -> Option<Term> {
        Some(self.store.rewrite(term, |_, term| match deref(&self.bindings, term) {
            term if term.is_var() || term.is_ground() => Ok(term),
            term => Err(term),
        }))
    }

    fn is_fresh(&self, var: u32) -> bool {
        assert!(self.bindings[var as usize].is_none(), "asked about a bound variable");
        var as usize >= RUN_TIME.len()
    }

    fn fresh_var(&mut self) -> Term {
        self.bindings.push(None);
        Term::var(self.bindings.len() as u32 - 1)
    }
}
