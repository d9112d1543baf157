//! Global control for arguments that are on trial.
//!
//! Versions of one predicate with the same static arguments form a group. When a version calls for
//! a new one in its group, it is compared with the active ones before it. If one of them made the
//! same choices on the way (the same characteristic tree) and is embedded in it, the arguments are
//! growing to no purpose. The machine goes back and specialises their generalisation instead.

use residua_gx::ProcId;
use residua_syntax::Term;
use rustc_hash::FxHashMap;

use crate::Machine;
use crate::budget::{Caution, Step, Stop};
use crate::embedding::{Constants, embeds};
use crate::filter::Filtered;
use crate::key;
use crate::msg::each_match;

/// How many earlier versions of a group are searched for the same choices, and for growth alone.
const SEARCH_REPEATS: usize = 500;
const SEARCH_GROWTH: usize = 8;
/// How often a loop may go round while no run-time test controls it: it may well end by itself.
const STATIC_REPEATS: u32 = 40;
/// How often arguments may grow while the choices keep changing.
const MAX_GROWTH: u32 = 10;

/// A version that is being specialised.
struct Active {
    key: Term,
    group: Option<u64>,
    /// The depth of the one before it in its group.
    previous: Option<u32>,
    /// The trace and the guards when it began.
    trace: u64,
    guards: u32,
    /// A hash of the choices from its start to the call for the next in its group.
    cycle: u64,
    repeats: u32,
    growth: u32,
}

#[derive(Default)]
pub(crate) struct Watch {
    /// The sum of the hashes of all choices so far, so a difference is the hash of a stretch.
    pub trace: u64,
    /// Atoms from this index on were computed during specialisation.
    pub first_new_atom: usize,
    active: Vec<Active>,
    /// The depth of the newest active version of each group.
    newest: FxHashMap<u64, u32>,
}

impl Watch {
    pub fn clear(&mut self) {
        self.trace = 0;
        self.active.clear();
        self.newest.clear();
    }

    #[inline]
    pub fn note(&mut self, choice: u64) {
        let mixed = choice.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.trace = self.trace.wrapping_add((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9));
    }

    /// Whether a test was decided or left is a choice too.
    #[inline]
    pub fn note_residual(&mut self) {
        self.trace = self.trace.wrapping_add(1);
    }

    /// Starts a version, and gives its depth.
    pub fn enter(&mut self, call: &Filtered, guards: u32) -> u32 {
        let depth = self.active.len() as u32;
        let previous = call.group.and_then(|group| self.newest.insert(group, depth));
        let (key, group, trace) = (call.key, call.group, self.trace);
        self.active.push(Active { key, group, previous, trace, guards, cycle: 0, repeats: 0, growth: 0 });
        depth
    }

    pub fn leave(&mut self) {
        match self.active.pop().map(|active| (active.group, active.previous)) {
            Some((Some(group), Some(previous))) => _ = self.newest.insert(group, previous),
            Some((Some(group), None)) => _ = self.newest.remove(&group),
            _ => {}
        }
    }

    fn at(&mut self, depth: u32) -> &mut Active {
        &mut self.active[depth as usize]
    }

    /// The depths of the versions before this one in its group, newest first.
    fn earlier(&self, depth: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(self.active[depth as usize].previous, |&depth| {
            self.active[depth as usize].previous
        })
    }
}

impl Machine<'_> {
    /// Stops with [`Stop::Generalise`] if a new version for `call` would continue a growing chain.
    pub(crate) fn watch_growth(&mut self, family: ProcId, call: &Filtered) -> Step {
        let Some(&depth) = call.group.and_then(|group| self.watch.newest.get(&group)) else { return Ok(()) };
        let key = self.watch.at(depth).key;
        if self.is_first_iteration(key, call.key) {
            return Err(Stop::Generalise { depth, key: call.key });
        }
        let cycle = self.watch.trace.wrapping_sub(self.watch.at(depth).trace);
        self.watch.at(depth).cycle = cycle;
        let patient = self.budgets.caution(family) == Caution::None;

        let same_cycle = |&older: &u32| self.watch.active[older as usize].cycle == cycle;
        let repeated: Vec<u32> =
            self.watch.earlier(depth).take(SEARCH_REPEATS).filter(same_cycle).take(SEARCH_GROWTH).collect();
        if let Some(older) = self.first_embedded(&repeated, key)? {
            let repeats = self.watch.at(older).repeats + 1;
            self.watch.at(depth).repeats = repeats;
            if !patient || repeats >= STATIC_REPEATS || self.watch.at(older).guards != self.path.guards {
                return Err(self.roll_back(older, depth));
            }
        }

        let (store, active) = (&self.heap.store, &self.watch.active);
        let smaller = |&older: &u32| store.size(active[older as usize].key) < store.size(key);
        let mut smaller: Vec<u32> =
            self.watch.earlier(depth).take(SEARCH_REPEATS).filter(smaller).take(SEARCH_GROWTH).collect();
        smaller.sort_by_key(|&older| std::cmp::Reverse(active[older as usize].growth));
        if let Some(older) = self.first_embedded(&smaller, key)? {
            let growth = self.watch.at(older).growth + 1;
            self.watch.at(depth).growth = growth;
            let limit = match (patient, self.watch.at(older).guards == self.path.guards) {
                (true, true) => STATIC_REPEATS,
                (true, false) => MAX_GROWTH,
                (false, _) => 1,
            };
            if growth >= limit {
                return Err(self.roll_back(older, depth));
            }
        }
        Ok(())
    }

    fn first_embedded(&mut self, depths: &[u32], key: Term) -> Step<Option<u32>> {
        let constants = Constants { first_new_atom: self.watch.first_new_atom, by_magnitude: false };
        for &depth in depths {
            let (embedded, work) = embeds(&self.heap.store, constants, self.watch.at(depth).key, key);
            self.heap.spend(work)?;
            if embedded {
                return Ok(Some(depth));
            }
        }
        Ok(None)
    }

    /// Whether `first` only knows the initial numbers in a structure, such as an environment, that
    /// `next` has lost. A version for it would just be a copy of the loop's body.
    fn is_first_iteration(&mut self, first: Term, next: Term) -> bool {
        let store = &mut self.heap.store;
        if store.size(first) != store.size(next) || !key::covers(store, next, first) {
            return false;
        }
        let mut initial = true;
        for (&general, &known) in store.args(next).iter().zip(store.args(first)) {
            each_match(store, general, known, |_, part| {
                initial &= part.is_var() || !general.is_var() && store.is_number(part)
            });
        }
        initial
    }

    /// Goes back to the oldest version of the group that the generalisation of two of them can replace.
    fn roll_back(&mut self, older: u32, newer: u32) -> Stop {
        let Machine { watch, heap, .. } = self;
        let store = &mut heap.store;
        let general = key::generalise(store, watch.at(older).key, watch.at(newer).key);
        if store.equal(general, watch.at(older).key) {
            return Stop::Generalise { depth: newer, key: general };
        }
        let mut depth = older;
        for earlier in watch.earlier(older).take(SEARCH_REPEATS) {
            let key = watch.active[earlier as usize].key;
            if store.equal(general, key) {
                break;
            }
            if key::covers(store, general, key) {
                depth = earlier;
            }
        }
        Stop::Generalise { depth, key: general }
    }
}
