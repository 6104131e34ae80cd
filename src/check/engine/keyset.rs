//! An exact set of keys that numbers them in the order added.

use std::hint::black_box;

use super::layout::{Layout, width, with_width};

/// How many lookups are under way at once. Their waits for memory overlap.
const BATCH: usize = 64;

/// Keys in one array, found through a table of their numbers.
pub(super) struct KeySet {
    words: usize,
    keys: Vec<u64>,
    len: usize,
    /// Open addressing. A slot is 0, or one more than a key's number in the bits below the table's
    /// size, with bits of the key's hash above them.
    slots: Vec<u32>,
}

impl KeySet {
    pub fn new(words: usize) -> Self {
        Self { words, keys: Vec::new(), len: 0, slots: vec![0; 64] }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn key<const W: usize>(&self, number: usize) -> &[u64] {
        let words = width::<W>(self.words);
        &self.keys[number * words..][..words]
    }

    /// The key's number, which is [`len`](Self::len) before the call if the key is new.
    #[inline(always)]
    pub fn insert<const W: usize>(&mut self, key: &[u64]) -> u32 {
        self.reserve(1);
        self.place::<W>(key, hash(key))
    }

    /// Inserts each of `keys`, and appends its number to `numbers`.
    pub fn insert_all<const W: usize>(&mut self, keys: &[u64], numbers: &mut Vec<u32>) {
        let words = width::<W>(self.words);
        self.reserve(keys.len() / words);
        let mut hashes = [0; BATCH];
        for batch in keys.chunks(BATCH * words) {
            self.warm(batch.chunks_exact(words), &mut hashes);
            let batch = batch.chunks_exact(words).zip(hashes);
            numbers.extend(batch.map(|(key, hash)| self.place::<W>(key, hash)));
        }
    }

    /// The bytes that adding `more` keys may take.
    pub fn cost_of(&self, more: usize) -> usize {
        (self.slots_for(more) - self.slots.len()) * size_of::<u32>() + more * self.words * 8
    }

    /// Rewrites every key from one layout to another that is no smaller. Numbers stay.
    pub fn repack(&mut self, old: &Layout, new: &Layout, fields: &mut [u32]) {
        let (before, after) = (old.words(), new.words());
        self.keys.resize(self.len * after.max(before), 0);
        let mut convert = |number: usize| {
            old.unpack::<0>(&self.keys[number * before..][..before], fields);
            let key = &mut self.keys[number * after..][..after];
            new.pack(fields, key).expect("the new layout fits every value so far");
        };
        // No key may be overwritten before it is read.
        if after > before {
            (0..self.len).rev().for_each(&mut convert);
        } else {
            (0..self.len).for_each(&mut convert);
        }
        self.keys.truncate(self.len * after);
        self.words = after;
        self.rebuild(self.slots.len());
    }

    #[inline(always)]
    fn reserve(&mut self, more: usize) {
        if (self.len + more) * 4 > self.slots.len() * 3 {
            self.rebuild(self.slots_for(more));
        }
    }

    fn slots_for(&self, more: usize) -> usize {
        ((self.len + more) * 4).div_ceil(3).next_power_of_two().max(self.slots.len())
    }

    /// Makes the table again from the keys, so that the old and the new never take memory at once.
    #[cold]
    fn rebuild(&mut self, size: usize) {
        self.slots = Vec::new();
        self.slots = vec![0; size];
        with_width!(self.words, W => self.refill::<W>());
    }

    fn refill<const W: usize>(&mut self) {
        let (words, mask) = (width::<W>(self.words), self.slots.len() - 1);
        let (mut hashes, mut number) = ([0; BATCH], 0);
        for batch in self.keys.chunks(BATCH * words) {
            self.warm(batch.chunks_exact(words), &mut hashes);
            for &hash in &hashes[..batch.len() / words] {
                let mut at = home(hash, mask);
                while self.slots[at] != 0 {
                    at = (at + 1) & mask;
                }
                number += 1;
                self.slots[at] = tag(hash, mask) | number;
            }
        }
    }

    /// Hashes `keys` and reads their slots, with no branch on what is read.
    #[inline(always)]
    fn warm<'k>(&self, keys: impl Iterator<Item = &'k [u64]>, hashes: &mut [u64; BATCH]) {
        let (mask, mut seen) = (self.slots.len() - 1, 0);
        for (key, hashed) in keys.zip(hashes) {
            *hashed = hash(key);
            seen ^= self.slots[home(*hashed, mask)];
        }
        black_box(seen);
    }

    #[inline(always)]
    fn place<const W: usize>(&mut self, key: &[u64], hash: u64) -> u32 {
        let key = &key[..width::<W>(self.words)];
        let mask = self.slots.len() - 1;
        let (mut at, tag) = (home(hash, mask), tag(hash, mask));
        loop {
            let slot = self.slots[at];
            if slot == 0 {
                self.keys.extend_from_slice(key);
                self.len += 1;
                self.slots[at] = tag | self.len as u32;
                return self.len as u32 - 1;
            }
            let number = (slot & mask as u32) - 1;
            if slot & !(mask as u32) == tag && self.key::<W>(number as usize) == key {
                return number;
            }
            at = (at + 1) & mask;
        }
    }
}

#[inline(always)]
fn hash(key: &[u64]) -> u64 {
    let mixed = key.iter().fold(0x243f_6a88_85a3_08d3, |sum: u64, &word| {
        let product = u128::from(sum ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    });
    mixed.wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

#[inline(always)]
fn home(hash: u64, mask: usize) -> usize {
    (hash >> 32) as usize & mask
}

#[inline(always)]
fn tag(hash: u64, mask: usize) -> u32 {
    hash as u32 & !(mask as u32)
}
