//! Remembers a function of two numbers, with each entry in one place in memory.

use super::oracle::NONE;

const VACANT: [u32; 3] = [NONE; 3];

/// Open addressing. No argument may be [`NONE`].
pub(super) struct PairMap {
    entries: Vec<[u32; 3]>,
    len: usize,
}

impl PairMap {
    pub fn new() -> Self {
        Self { entries: vec![VACANT; 64], len: 0 }
    }

    #[inline(always)]
    pub fn get(&mut self, a: u32, b: u32, work_out: impl FnOnce() -> u32) -> u32 {
        match self.entries[self.position(a, b)] {
            [NONE, ..] => self.insert([a, b, work_out()]),
            [.., value] => value,
        }
    }

    #[inline(always)]
    fn position(&self, a: u32, b: u32) -> usize {
        // Numbers close together were met at about the same time, and are used together. So eight
        // neighbours share a neighbourhood.
        let spread = (u64::from(b) << 32 | u64::from(a >> 3)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mask = self.entries.len() - 1;
        let mut at = ((spread >> mask.leading_zeros()) as usize + (a & 7) as usize) & mask;
        loop {
            let [x, y, _] = self.entries[at];
            if (x == a && y == b) || x == NONE {
                return at;
            }
            at = (at + 1) & mask;
        }
    }

    #[cold]
    fn insert(&mut self, entry: [u32; 3]) -> u32 {
        self.len += 1;
        if 2 * self.len > self.entries.len() {
            let larger = vec![VACANT; 2 * self.entries.len()];
            let old = std::mem::replace(&mut self.entries, larger);
            old.into_iter().filter(|&entry| entry != VACANT).for_each(|entry| self.put(entry));
        }
        self.put(entry);
        entry[2]
    }

    fn put(&mut self, entry: [u32; 3]) {
        let at = self.position(entry[0], entry[1]);
        self.entries[at] = entry;
    }
}
