//! Adjacent arms whose tests exclude each other become an if-then-else, which leaves no choice point.

use std::mem::take;

use residua_residual::{Body, Goal, leading_unifications};
use residua_syntax::{Store, Term};
use smallvec::SmallVec;

use crate::facts::{Question, Test};
use crate::knowledge::Knowledge;
use crate::simplify::Simplifier;

/// How many goals of an arm are looked at, and how many arms are joined into one.
const FEW: usize = 12;
/// How deep two terms are compared for a common part.
const DEPTH: u32 = 4;

/// The tests that an arm cannot succeed without, by their index in it.
type Guards = SmallVec<[(usize, Test); 4]>;

fn leading(arm: &[Goal]) -> &[Goal] {
    let arm = &arm[..arm.len().min(FEW)];
    &arm[..leading_unifications(arm)]
}

/// The built-in test after an arm's leading unifications.
fn first_test(arm: &[Goal]) -> Option<Test> {
    arm.get(leading(arm).len()).filter(|goal| matches!(goal, Goal::Builtin(..))).and_then(Test::of)
}

impl Simplifier<'_> {
    /// Puts what adjacent arms all unify first in front of them, if they might then be joined.
    ///
    /// The arms stay whole. Simplifying them after the common part leaves only their differences.
    pub fn factor(&mut self, arms: &mut Vec<Body>) {
        if self.is_probing() || !arms.windows(2).any(|pair| self.may_join(&pair[0], &pair[1])) {
            return;
        }
        let mut rest = take(arms).into_iter().peekable();
        while let Some(first) = rest.next() {
            let mut common: Vec<(Term, Term)> = self.bindings(&first).collect();
            let mut group = vec![first];
            while let Some(next) = rest.peek().filter(|next| self.may_join(&group[group.len() - 1], next)) {
                let theirs: SmallVec<[(Term, Term); 4]> = self.bindings(next).collect();
                let shared: Vec<(Term, Term)> = (common.iter())
                    .filter_map(|&(var, ours)| {
                        let &(_, theirs) = theirs.iter().find(|binding| binding.0 == var)?;
                        Some((var, common_part(self.store, self.known, ours, theirs, DEPTH)?))
                    })
                    .collect();
                if shared.is_empty() || group.len() == FEW {
                    break;
                }
                common = shared;
                group.extend(rest.next());
            }
            if group.len() == 1 {
                arms.append(&mut group);
            } else {
                let unifications = common.into_iter().map(|(var, term)| Goal::Unify(var, term));
                arms.push(unifications.chain([Goal::Or(group)]).collect());
            }
        }
    }

    fn may_join(&self, first: &[Goal], second: &[Goal]) -> bool {
        let unification = Test::of(&Goal::Unify(Term::NIL, Term::NIL));
        let excludes = |a: Option<Test>, b: Option<Test>| {
            let against = |a: Test, b: Test| a.decides(b, self.known.pure) == Some(false);
            a.zip(b).is_some_and(|(a, b)| against(a, b) || against(a, b.mirrored()))
        };
        let (first, second) = (first_test(first), first_test(second));
        excludes(first, second) || excludes(first, unification) || excludes(unification, second)
    }

    /// The run-time variables of which nothing is known that `arm` begins by binding.
    fn bindings<'b>(&'b self, arm: &'b [Goal]) -> impl Iterator<Item = (Term, Term)> + 'b {
        let is_open = |term: Term| term.as_var().is_some_and(|var| !self.known.is_fresh(var));
        leading(arm).iter().filter_map(move |goal| {
            let &Goal::Unify(left, right) = goal else { return None };
            let (var, term) = if left.is_var() { (left, right) } else { (right, left) };
            let var = self.known.deref(var);
            (is_open(var) && !term.is_var()).then_some((var, term))
        })
    }

    /// Joins the simplified arms of a choice that began at `start`.
    pub fn join(&mut self, arms: &mut Vec<Body>, start: u64) {
        if self.is_probing() || !arms.windows(2).any(|pair| self.may_join(&pair[0], &pair[1])) {
            return;
        }
        let mut joined: Vec<Body> = Vec::with_capacity(arms.len());
        // The guards of the arms that the latest of `joined` is made of.
        let mut group: Vec<Guards> = Vec::new();
        while let Some(mut arm) = arms.pop() {
            let guards = self.guards(&arm, start);
            let excludes_all = |&&(_, test): &&(usize, Test)| {
                group.iter().all(|other| other.iter().any(|&(_, other)| self.excludes(test, other)))
            };
            match (guards.iter().find(excludes_all), joined.last_mut()) {
                (Some(&(index, test)), Some(later)) if group.len() < FEW => {
                    // The failure of this test may be all that the other arm tests.
                    if let [other] = &group[..] {
                        let implied = |&&(at, other): &&(usize, Test)| {
                            matches!(later[at], Goal::Builtin(..))
                                && self.outcome(test.negated(), other) == Some(true)
                        };
                        match other.iter().find(implied) {
                            Some(&(at, _)) => _ = later.remove(at),
                            None => self.again |= test.question == Question::Identical,
                        }
                    }
                    let cond = vec![arm.remove(index)];
                    *later = vec![Goal::If { cond, then: arm, otherwise: take(later), soft: false }];
                }
                _ => {
                    group.clear();
                    joined.push(arm);
                }
            }
            group.push(guards);
        }
        arms.extend(joined.into_iter().rev());
    }

    /// The goals of `arm` that could come first: any of its leading unifications, or a test that
    /// follows only bindings of fresh variables. They mention only variables from before `start`.
    fn guards(&self, arm: &[Goal], start: u64) -> Guards {
        let is_old = |var| self.known.seen.before(var, start);
        let is_old = |term| self.known.all_leaves(self.store, term, is_old);
        let run = leading(arm);
        let mut guards = Guards::new();
        // The variables of the definitions so far. A later binding of one is no definition.
        let mut used: SmallVec<[u32; 16]> = SmallVec::new();
        let mut definitions = true;
        for (index, test) in run.iter().filter_map(Test::of).enumerate() {
            if is_old(test.left) && is_old(test.right) {
                guards.push((index, test));
            }
            definitions &= self.known.all_leaves(self.store, test.right, |var| {
                used.push(var);
                true
            });
            definitions &= test
                .left
                .as_var()
                .is_some_and(|var| !self.known.seen.before(var, start) && !used.contains(&var));
            used.extend(test.left.as_var());
        }
        let test = first_test(arm).filter(|test| definitions && is_old(test.left) && is_old(test.right));
        guards.extend(test.map(|test| (run.len(), test)));
        guards
    }

    /// The outcome of `other` in a state where `test` would succeed.
    fn outcome(&self, test: Test, other: Test) -> Option<bool> {
        let same = |a, b| self.known.same(self.store, a, b);
        let aligned = [other, other.mirrored()].into_iter();
        let mut aligned =
            aligned.filter(|other| same(test.left, other.left) && same(test.right, other.right));
        test.decides(aligned.next()?, self.known.pure)
    }

    fn excludes(&self, test: Test, other: Test) -> bool {
        self.outcome(test, other) == Some(false)
    }
}

/// A term that both are instances of, whose variables are new or already in use; none if that
/// would be a variable.
fn common_part(store: &mut Store, known: &mut Knowledge, a: Term, b: Term, depth: u32) -> Option<Term> {
    if a == b && a.as_var().map_or(a.is_ground(), |var| !known.is_fresh(var)) {
        return Some(a);
    }
    let functor = store.functor(a).filter(|&functor| Some(functor) == store.functor(b))?;
    if depth == 0 || !a.is_compound() || !b.is_compound() {
        return None;
    }
    let pairs: Vec<(Term, Term)> = store.args(a).iter().copied().zip(store.args(b).iter().copied()).collect();
    let common = |(a, b)| common_part(store, known, a, b, depth - 1).unwrap_or_else(|| known.new_var());
    let args: Vec<Term> = pairs.into_iter().map(common).collect();
    Some(store.compound(functor.name, &args))
}
