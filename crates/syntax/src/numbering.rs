//! Numbers for the variables of one clause.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Up to this many keys are searched in place, so most clauses need no allocation.
const FEW: usize = 16;

/// Numbers keys from 0 in order of first appearance.
#[derive(Default)]
pub(crate) struct Numbering<K> {
    keys: SmallVec<[K; FEW]>,
    /// The numbers of the keys after the first few.
    rest: FxHashMap<K, u32>,
}

impl<K: Copy + Eq + Hash> Numbering<K> {
    #[inline]
    pub fn number(&mut self, key: K) -> u32 {
        if let Some(number) = self.keys.iter().take(FEW).position(|&known| known == key) {
            return number as u32;
        }
        let next = self.keys.len() as u32;
        let number = if self.keys.len() < FEW { next } else { *self.rest.entry(key).or_insert(next) };
        if number == next {
            self.keys.push(key);
        }
        number
    }

    /// A new number, for a key that is never looked up.
    pub fn fresh(&mut self, key: K) -> u32 {
        self.keys.push(key);
        self.keys.len() as u32 - 1
    }

    pub fn keys(&self) -> &[K] {
        &self.keys
    }
}
