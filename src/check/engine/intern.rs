//! Gives each distinct value a small number.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::ops::Index;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

/// Values numbered from 0 in the order first seen. They are told apart by `==`, never by hash
/// alone, and need not be `Eq`.
pub(super) struct Interner<T> {
    values: Vec<T>,
    /// Each value's number and short hash.
    numbers: HashTable<(u32, u32)>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { values: Vec::new(), numbers: HashTable::new() }
    }
}

impl<T: Hash + PartialEq> Interner<T> {
    pub fn intern(&mut self, value: T) -> u32 {
        let hash = short_hash(&value);
        self.find(hash, &value).unwrap_or_else(|| self.push(hash, value))
    }

    /// As [`intern`](Self::intern), but copies the value only if it is new.
    pub fn intern_ref<'q, Q>(&mut self, value: &'q Q) -> u32
    where
        Q: Hash + PartialEq + ?Sized,
        T: Borrow<Q> + From<&'q Q>,
    {
        let hash = short_hash(value);
        self.find(hash, value).unwrap_or_else(|| self.push(hash, value.into()))
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    fn find<Q: PartialEq + ?Sized>(&self, hash: u32, value: &Q) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        let same = |&(number, other): &(u32, u32)| other == hash && self[number].borrow() == value;
        self.numbers.find(spread(hash), same).map(|&(number, _)| number)
    }

    fn push(&mut self, hash: u32, value: T) -> u32 {
        let number = u32::try_from(self.values.len()).expect("memory runs out before 2^32 values");
        self.values.push(value);
        self.numbers.insert_unique(spread(hash), (number, hash), |&(_, hash)| spread(hash));
        number
    }
}

impl<T> Index<u32> for Interner<T> {
    type Output = T;

    fn index(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}

fn short_hash<Q: Hash + ?Sized>(value: &Q) -> u32 {
    let hash = FixedState::default().hash_one(value);
    (hash ^ (hash >> 32)) as u32
}

/// The table takes bits from both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
