//! The states that one thread owns, and its share of each round of the search.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::expand::{Expander, Sleepers};
use super::halt::{Halt, caught};
use super::inspect::Inspector;
use super::keyset::KeySet;
use super::layout::Layout;
use super::oracle::NONE;
use super::plan::Plan;
use super::shared::Shared;
use super::symmetry::Asymmetry;

/// The bit of a stored edge that marks it as a fault. The rest is the target.
pub(super) const FAULT: u32 = 1 << 31;

/// How many new states are evaluated together.
const ROWS: usize = 64;

/// A state's name: its number in its shard, then the shard's number in the low bits.
pub(super) type StateId = u32;

/// How states are dealt out to shards.
#[derive(Clone, Copy)]
pub(super) struct Deal {
    pub shards: usize,
    bits: u32,
}

impl Deal {
    pub fn new(shards: usize) -> Self {
        Self { shards, bits: shards.next_power_of_two().trailing_zeros() }
    }

    #[inline(always)]
    pub fn owner(&self, route: u64) -> usize {
        (((route >> 32) * self.shards as u64) >> 32) as usize
    }

    #[inline(always)]
    pub fn id(&self, shard: usize, number: usize) -> StateId {
        (number << self.bits | shard) as u32
    }

    /// The shard, and the number in it.
    #[inline(always)]
    pub fn locate(&self, id: StateId) -> (usize, usize) {
        (id as usize & ((1 << self.bits) - 1), id as usize >> self.bits)
    }

    /// The most states that one shard can name.
    pub fn capacity(&self) -> usize {
        (FAULT >> self.bits) as usize - 1
    }
}

/// Keys on their way from the shard that found them to the one that owns them, and back.
#[derive(Default)]
pub(super) struct Batch {
    pub keys: Vec<u64>,
    /// For each key, if sleep sets are in use.
    sleepers: Vec<Sleepers>,
    numbers: Vec<u32>,
}

/// The steps between states, kept only for liveness.
#[derive(Default)]
pub(super) struct Edges {
    /// For each state expanded, where its edges end in `targets`.
    ends: Vec<usize>,
    targets: Vec<u32>,
    /// States that enable no step that fairness forces.
    pub resting: FixedBitSet,
    /// States with a step, not a fault, that leads no deeper. Every cycle has one.
    pub turning: FixedBitSet,
}

impl Edges {
    /// A state's edges, in the order of [`Expander::expand`]. None until it is expanded.
    #[inline(always)]
    pub fn of(&self, number: usize) -> &[u32] {
        self.ends.get(number).map_or(&[], |&end| &self.targets[self.start(number)..end])
    }

    fn start(&self, number: usize) -> usize {
        number.checked_sub(1).map_or(0, |before| self.ends[before])
    }
}

pub(super) struct Shard<'o> {
    shared: &'o Shared<'o>,
    deal: Deal,
    index: usize,
    /// The state being worked on, to blame if the model panics.
    at: usize,
    pub expander: Expander<'o>,
    /// In the order found, so this is also the queue.
    pub states: KeySet,
    /// Where each depth starts in `states`. The last is the depth being found.
    pub levels: Vec<usize>,
    /// The states of this round.
    pub round: Range<usize>,
    /// States outside the boundary. They are never expanded or counted.
    pub cut: FixedBitSet,
    pub cut_count: usize,
    pub transitions: u64,
    /// One for each shard.
    pub batches: Vec<Batch>,
    pub edges: Option<Edges>,
    /// For each state of the depth being expanded, and of the next, if sleep sets are in use.
    sleepers: Option<[Vec<Sleepers>; 2]>,
    /// For each state, a bit for each condition that is kept.
    marks: Vec<u8>,
    mark_bytes: usize,
    /// Bit sets over conditions: all, those to evaluate, those sought, and the value sought.
    every: Vec<u64>,
    wanted: Vec<u64>,
    sought: Vec<u64>,
    sought_value: Vec<u64>,
    /// Conditions that had the value sought, each with a state where it did.
    pub finds: Vec<(usize, usize)>,
}

impl<'o> Shard<'o> {
    pub fn new(
        shared: &'o Shared<'o>,
        layout: &Layout,
        plan: &Plan,
        deal: Deal,
        index: usize,
    ) -> Self {
        let groups = plan.conditions.div_ceil(64);
        let [mut wanted, mut sought, mut sought_value] = [(); 3].map(|()| vec![0; groups]);
        (0..plan.conditions).for_each(|it| wanted[it / 64] |= 1 << (it % 64));
        for (condition, value, _) in plan.sought() {
            sought[condition / 64] |= 1 << (condition % 64);
            sought_value[condition / 64] |= u64::from(value) << (condition % 64);
        }
        let inspector = Inspector::new(shared, layout.clone(), groups);
        Self {
            shared,
            deal,
            index,
            at: 0,
            every: wanted.clone(),
            expander: Expander::new(shared, layout.clone(), inspector),
            states: KeySet::new(layout.words()),
            levels: vec![0],
            round: 0..0,
            cut: FixedBitSet::new(),
            cut_count: 0,
            transitions: 0,
            batches: (0..deal.shards).map(|_| Batch::default()).collect(),
            edges: plan.has_liveness().then(Edges::default),
            sleepers: plan.sleep_sets.then(Default::default),
            marks: Vec::new(),
            mark_bytes: plan.kept.div_ceil(8),
            wanted,
            sought,
            sought_value,
            finds: Vec::new(),
        }
    }

    /// Takes in the initial state.
    pub fn begin(&mut self, layout: &Layout, fields: &[u32]) {
        let keys = &mut self.batches[0].keys;
        keys.resize(layout.words(), 0);
        layout.pack(fields, keys).expect("the layout was made for these fields");
        self.absorb::<0>(layout);
        self.transitions = 0;
    }

    /// Where the depth being found starts, which is where the depth being expanded ends.
    pub fn frontier(&self) -> usize {
        self.levels[self.levels.len() - 1]
    }

    /// Turns to expanding the depth that has just been found.
    pub fn descend(&mut self) {
        if let Some([current, next]) = &mut self.sleepers {
            *current = std::mem::take(next);
        }
        self.levels.push(self.states.len());
    }

    /// The slots that sleep in a state of the depth being expanded. None do in any other.
    pub fn sleepers_in(&self, number: usize) -> Sleepers {
        let Some([all, _]) = &self.sleepers else { return 0 };
        all.get((all.len() + number).wrapping_sub(self.frontier())).copied().unwrap_or(0)
    }

    /// Whether a condition that is kept holds in a state.
    #[inline(always)]
    pub fn holds(&self, number: usize, condition: usize) -> bool {
        self.marks[number * self.mark_bytes + condition / 8] >> (condition % 8) & 1 == 1
    }

    /// Whether a condition that is kept holds in any state within the boundary.
    pub fn ever_holds(&self, condition: usize) -> bool {
        (0..self.states.len()).any(|it| !self.cut.contains(it) && self.holds(it, condition))
    }

    pub fn stop_seeking(&mut self, condition: usize) {
        self.wanted[condition / 64] &= !(1 << (condition % 64));
        self.sought[condition / 64] &= !(1 << (condition % 64));
    }

    /// The memory in arrays that have an entry for each state or edge.
    pub fn bytes(&self) -> usize {
        let edges = self.edges.iter().map(|it| size_of_val(&*it.ends) + size_of_val(&*it.targets));
        self.states.bytes() + self.marks.len() + edges.sum::<usize>()
    }

    /// Does `work`, and turns a panic of the model's into a halt.
    pub fn guarded(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let cause = match caught(|| work(self)) {
            Ok(Err(Halt::Handler(event))) => Ok(event),
            Ok(result) => return result,
            Err(message) => Err(message),
        };
        Err(Halt::Panic(self.deal.id(self.index, self.at), cause))
    }

    /// Whether every condition has one value in all the renamings of each of these states.
    pub fn confirm_symmetry(&mut self, layout: &Layout, numbers: Range<usize>) -> Result<(), Halt> {
        if !self.shared.is_symmetric() {
            return Ok(());
        }
        let inspector = &mut self.expander.inspector;
        let [mut fields, mut image] = [(); 2].map(|()| vec![0; self.shared.shape.fields()]);
        let [mut first, mut truth] = [(); 2].map(|()| vec![0; self.every.len()]);
        for number in numbers {
            layout.unpack::<0>(self.states.key::<0>(number), &mut fields);
            let Some(orbits) = self.shared.orbits(&fields)? else { break };
            let tables = self.shared.read();
            inspector.catch_up(&tables);
            for renaming in 0..orbits.renamings() {
                (0..image.len()).for_each(|at| image[at] = orbits.image(&fields, renaming, at));
                inspector.prepare::<0>(&image);
                if !inspector.evaluate::<0>(&tables, (0, &image), &self.every, &mut truth) {
                    truth.fill(0);
                }
                if renaming == 0 {
                    first.copy_from_slice(&truth);
                } else if first != truth {
                    return Err(
                        Asymmetry("a property or the boundary tells the actors apart").into()
                    );
                }
            }
        }
        Ok(())
    }

    /// First phase: puts the successors of the round's states in the batches for their owners.
    pub fn expand<const W: usize>(&mut self) -> Result<(), Halt> {
        let frontier = self.frontier();
        let Self { expander, states, batches, deal, .. } = self;
        for batch in batches.iter_mut() {
            batch.keys.clear();
            batch.sleepers.clear();
        }
        for number in self.round.clone() {
            self.at = number;
            let (key, within) = (states.key::<W>(number), !self.cut.contains(number));
            let Some(edges) = &mut self.edges else {
                let sleepers =
                    self.sleepers.as_ref().map(|[all, _]| all[all.len() + number - frontier]);
                if within {
                    expander.expand::<W>(key, sleepers.unwrap_or(0), |_, target| {
                        let batch = &mut batches[deal.owner(target.route)];
                        batch.keys.extend_from_slice(target.key);
                        if sleepers.is_some() {
                            batch.sleepers.push(target.sleepers);
                        }
                    })?;
                }
                continue;
            };
            if within {
                let mut resting = true;
                expander.expand::<W>(key, 0, |label, target| {
                    let owner = deal.owner(target.route);
                    batches[owner].keys.extend_from_slice(target.key);
                    resting &= label.class == NONE;
                    edges.targets.push(owner as u32 | if label.is_fault() { FAULT } else { 0 });
                })?;
                if resting {
                    edges.resting.grow_and_insert(number);
                }
            }
            edges.ends.push(edges.targets.len());
        }
        Ok(())
    }

    /// Forgets a round that did not get past the first phase.
    pub fn abandon_round(&mut self) {
        self.round.end = self.round.start;
        if let Some(edges) = &mut self.edges {
            edges.ends.truncate(self.round.start);
            edges.targets.truncate(edges.start(self.round.start));
        }
    }

    /// Second phase: takes in the batches from all shards, and evaluates the states that are new.
    pub fn absorb<const W: usize>(&mut self, layout: &Layout) {
        let known = self.states.len();
        for Batch { keys, numbers, .. } in &mut self.batches {
            numbers.clear();
            self.states.insert_all::<W>(keys, numbers);
        }
        let frontier = self.frontier();
        if let Some([_, next]) = &mut self.sleepers {
            next.resize(self.states.len() - frontier, 0);
            for Batch { numbers, sleepers, .. } in &self.batches {
                for (&number, sleepers) in numbers.iter().zip(sleepers) {
                    if let Some(asleep) = next.get_mut((number as usize).wrapping_sub(frontier)) {
                        *asleep |= sleepers;
                    }
                }
            }
        }
        self.evaluate::<W>(layout, known);
        for Batch { numbers, .. } in &self.batches {
            self.transitions += match self.cut_count {
                0 => numbers.len(),
                _ => numbers.iter().filter(|&&number| !self.cut.contains(number as usize)).count(),
            } as u64;
        }
    }

    /// Third phase: completes the round's edges from the batches, now back from their owners.
    pub fn link(&mut self, frontiers: &[usize]) {
        let Some(edges) = &mut self.edges else { return };
        let mut numbers: Vec<_> = self.batches.iter().map(|batch| batch.numbers.iter()).collect();
        for source in self.round.clone() {
            let (span, mut turning) = (edges.start(source)..edges.ends[source], false);
            for edge in &mut edges.targets[span] {
                let (owner, fault) = ((*edge & !FAULT) as usize, *edge & FAULT);
                let number = *numbers[owner].next().expect("each key got a number") as usize;
                turning |= fault == 0 && number < frontiers[owner];
                *edge = self.deal.id(owner, number) | fault;
            }
            if turning {
                edges.turning.grow_and_insert(source);
            }
        }
    }

    #[inline(never)]
    fn evaluate<const W: usize>(&mut self, layout: &Layout, from: usize) {
        let tables = self.shared.read();
        self.expander.inspector.catch_up(&tables);
        let (length, end) = (self.shared.shape.fields(), self.states.len());
        let (mut rows, mut truth) = (Vec::new(), vec![0u64; self.wanted.len()]);
        for first in (from..end).step_by(ROWS) {
            rows.resize(ROWS.min(end - first) * length, 0);
            for (row, fields) in rows.chunks_exact_mut(length).enumerate() {
                layout.unpack::<W>(self.states.key::<W>(first + row), fields);
            }
            self.expander.inspector.prepare::<W>(&rows);
            for row in rows.chunks_exact(length).enumerate() {
                self.at = first + row.0;
                let inspector = &mut self.expander.inspector;
                let within = inspector.evaluate::<W>(&tables, row, &self.wanted, &mut truth);
                self.note(within, &truth);
            }
        }
    }

    /// Takes note of the conditions in the state being worked on.
    #[inline(always)]
    fn note(&mut self, within: bool, truth: &[u64]) {
        for at in 0..self.mark_bytes {
            self.marks.push((truth[at / 8] >> (at % 8 * 8)) as u8);
        }
        if !within {
            self.cut.grow_and_insert(self.at);
            self.cut_count += 1;
            return;
        }
        for (group, truth) in truth.iter().enumerate() {
            let mut found = !(truth ^ self.sought_value[group]) & self.sought[group];
            while found != 0 {
                let condition = group * 64 + found.trailing_zeros() as usize;
                found &= found - 1;
                self.finds.push((condition, self.at));
                self.stop_seeking(condition);
            }
        }
    }
}
