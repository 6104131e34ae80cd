//! Breadth-first search, a depth at a time, in rounds that the shards work on together.

use super::expand::{Halt, Shared};
use super::layout::{Layout, Overflow, with_width};
use super::oracle::Label;
use super::plan::Plan;
use super::shard::{Deal, Shard, StateId};
use crate::check::limits::Budget;
use crate::check::{Limit, Options, Progress};

/// The states that each shard expands in a round: alone, and beside others.
const ROUND_ALONE: usize = 1 << 10;
const ROUND_TOGETHER: usize = 1 << 13;

/// A round of fewer states is not worth waking threads for.
const WORTH_THREADS: usize = 1 << 9;

const MOST_SHARDS: usize = 64;

/// Why a search ended early.
#[derive(Debug)]
pub(super) enum Stop {
    Limit(Limit),
    BadModel(String),
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

/// A step of a run: the event's number and the state that it leads to.
pub(super) type Hop = (u32, StateId);

pub(super) struct Search<'o> {
    shared: &'o Shared<'o>,
    layout: Layout,
    /// The largest value that each field is known to need.
    largest: Vec<u32>,
    max_states: usize,
    pub deal: Deal,
    pub shards: Vec<Shard<'o>>,
    pub start: StateId,
    /// The greatest depth with a state inside the boundary.
    pub depth: usize,
    /// For each condition, a state at the least depth where it has the value sought.
    pub finds: Vec<Option<StateId>>,
}

impl<'o> Search<'o> {
    /// A search that has found the initial state.
    pub fn new(shared: &'o Shared<'o>, plan: &Plan, options: &Options) -> Result<Self, String> {
        let mut fields = shared.write().fields(&shared.oracle.start(), 0);
        if shared.shape.has_normal_form {
            shared.normalise(&mut *shared.oracle.probe(), &mut fields)?;
        }
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let deal = Deal::new(options.threads.unwrap_or_else(cores).clamp(1, MOST_SHARDS));
        let layout = Layout::new(&fields, |field| field < shared.shape.actors);
        let mut shards: Vec<_> =
            (0..deal.shards).map(|_| Shard::new(shared, &layout, plan, deal)).collect();

        let owner = deal.owner(layout.route(&fields));
        shards[owner].begin(&layout, &fields);
        let mut search = Self {
            shared,
            layout,
            largest: fields,
            max_states: options.max_states.unwrap_or(usize::MAX),
            deal,
            shards,
            start: deal.id(owner, 0),
            depth: 0,
            finds: vec![None; plan.conditions],
        };
        search.gather_finds();
        Ok(search)
    }

    pub fn states(&self) -> usize {
        self.shards.iter().map(|shard| shard.states.len() - shard.cut_count).sum()
    }

    pub fn progress(&self) -> Progress {
        let expanded: usize = self.shards.iter().map(|shard| shard.round.end).sum();
        Progress { states: self.states(), expanded: expanded.min(self.states()), depth: self.depth }
    }

    /// Whether every state found has been expanded.
    pub fn is_complete(&self) -> bool {
        self.shards.iter().all(|shard| shard.round.end == shard.states.len())
    }

    /// Expands the deepest states found, which finds all those one step deeper.
    pub fn deepen(&mut self, budget: &mut Budget) -> Result<(), Stop> {
        self.shards.iter_mut().for_each(Shard::descend);
        let before = self.states();
        while self.shards.iter().any(|shard| shard.round.end < shard.frontier()) {
            budget.poll(self.progress())?;
            self.round(budget)?;
            if self.states() > before {
                self.depth = self.shards[0].levels.len() - 1;
            }
            if self.states() > self.max_states {
                return Err(Limit::States.into());
            }
        }
        Ok(())
    }

    fn round(&mut self, budget: &Budget) -> Result<(), Stop> {
        let size = if self.deal.shards == 1 { ROUND_ALONE } else { ROUND_TOGETHER };
        let size = size.min(self.max_states.saturating_sub(self.states()) / 16 + 1);
        for shard in &mut self.shards {
            shard.round = shard.round.end..shard.frontier().min(shard.round.end + size);
        }
        let words = self.layout.words();
        let results = self.on_each_shard(|shard| with_width!(words, W => shard.expand::<W>()));
        let halts: Vec<Halt> = results.into_iter().filter_map(Result::err).collect();
        self.exchange();
        let room = if halts.is_empty() { self.room_for_batches(budget) } else { Ok(()) };
        if !halts.is_empty() || room.is_err() {
            self.shards.iter_mut().for_each(Shard::abandon_round);
            room?;
            return self.recover(halts, budget);
        }

        let layout = self.layout.clone();
        self.on_each_shard(|shard| with_width!(words, W => shard.absorb::<W>(&layout)));
        if self.shards[0].edges.is_some() {
            self.exchange();
            let frontiers: Vec<usize> = self.shards.iter().map(Shard::frontier).collect();
            self.on_each_shard(|shard| shard.link(&frontiers));
        }
        self.gather_finds();
        Ok(())
    }

    fn on_each_shard<T: Send>(&mut self, work: impl Fn(&mut Shard<'o>) -> T + Sync) -> Vec<T> {
        let size: usize = self.shards.iter().map(|shard| shard.round.len()).sum();
        let Some((first, others @ [_, ..])) =
            self.shards.split_first_mut().filter(|_| size >= WORTH_THREADS)
        else {
            return self.shards.iter_mut().map(work).collect();
        };
        std::thread::scope(|scope| {
            let others: Vec<_> = others.iter_mut().map(|it| scope.spawn(|| work(it))).collect();
            let others = others.into_iter().map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            [work(first)].into_iter().chain(others).collect()
        })
    }

    /// Hands each batch to the shard that it is for.
    fn exchange(&mut self) {
        for a in 1..self.shards.len() {
            let (before, rest) = self.shards.split_at_mut(a);
            for (b, shard) in before.iter_mut().enumerate() {
                std::mem::swap(&mut shard.batches[a], &mut rest[0].batches[b]);
            }
        }
    }

    fn room_for_batches(&self, budget: &Budget) -> Result<(), Limit> {
        let mut bytes = 0;
        for shard in &self.shards {
            let words: usize = shard.batches.iter().map(|batch| batch.keys.len()).sum();
            let keys = words / self.layout.words();
            if shard.states.len() + keys > self.deal.capacity() {
                return Err(Limit::States);
            }
            bytes += shard.states.cost_of(keys);
        }
        budget.afford(bytes)
    }

    fn gather_finds(&mut self) {
        for index in 0..self.shards.len() {
            for (condition, number) in std::mem::take(&mut self.shards[index].finds) {
                self.finds[condition].get_or_insert(self.deal.id(index, number));
                self.shards.iter_mut().for_each(|shard| shard.stop_seeking(condition));
            }
        }
    }

    /// Makes room in the keys for the values that did not fit.
    fn recover(&mut self, halts: Vec<Halt>, budget: &Budget) -> Result<(), Stop> {
        let (shape, largest) = (self.shared.shape, &mut self.largest);
        for halt in halts {
            match halt {
                Halt::Overflow(Overflow { field, value }) => largest[field] = value,
                Halt::BadModel(why) => return Err(Stop::BadModel(why)),
            }
        }
        let tables = self.shared.read();
        (0..shape.slots()).for_each(|slot| largest[slot] = tables.node_count(slot) as u32 - 1);
        drop(tables);
        let (histories, envelopes) = self.shared.oracle.histories_and_envelopes();
        largest[shape.history()] = histories as u32 - 1;
        if largest[shape.last()] > 0 {
            largest[shape.last()] = envelopes as u32;
        }
        let grows =
            |field| field < shape.actors || (field != shape.crashes() && largest[field] > 0);
        let layout = Layout::new(largest, grows);

        let stored: usize = self.shards.iter().map(|shard| shard.states.len()).sum();
        budget.afford(stored * 8 * layout.words().saturating_sub(self.layout.words()))?;
        for shard in &mut self.shards {
            shard.states.repack(&self.layout, &layout, &mut vec![0; shape.fields()]);
            shard.expander.relayout(&layout);
        }
        self.layout = layout;
        Ok(())
    }

    pub fn fields(&self, state: StateId) -> Vec<u32> {
        let (shard, number) = self.deal.locate(state);
        let mut fields = vec![0; self.shared.shape.fields()];
        self.layout.unpack::<0>(self.shards[shard].states.key::<0>(number), &mut fields);
        fields
    }

    /// Visits again each step from a state that has been expanded, with its target's key.
    pub fn revisit(
        &mut self,
        state: StateId,
        mut visit: impl FnMut(&Label, &[u64]),
    ) -> Result<(), Stop> {
        let (shard, number) = self.deal.locate(state);
        let Shard { expander, states, .. } = &mut self.shards[shard];
        let key = states.key::<0>(number);
        with_width!(key.len(), W => expander.expand::<W>(key, 0, |label, to| visit(label, to.key)))
            .map_err(|_| Stop::impure())
    }

    /// A shortest run to `state`. No parents are stored: each is found in the depth before.
    pub fn run_to(&mut self, mut state: StateId) -> Result<Vec<Hop>, Stop> {
        let (shard, number) = self.deal.locate(state);
        let depth = self.shards[shard].levels.partition_point(|&start| start <= number) - 1;
        let mut run = Vec::new();
        for depth in (0..depth).rev() {
            let (parent, event) = self.parent(state, depth)?;
            run.push((event, state));
            state = parent;
        }
        run.reverse();
        Ok(run)
    }

    fn parent(&mut self, child: StateId, depth: usize) -> Result<(StateId, u32), Stop> {
        let (shard, number) = self.deal.locate(child);
        let wanted = self.shards[shard].states.key::<0>(number).to_vec();
        for index in 0..self.shards.len() {
            let Shard { levels, round, .. } = &self.shards[index];
            for number in levels[depth]..levels[depth + 1].min(round.end) {
                if self.shards[index].cut.contains(number) {
                    continue;
                }
                let (parent, mut event) = (self.deal.id(index, number), None);
                self.revisit(parent, |label, next| {
                    if next[0] == wanted[0] && next == wanted {
                        event.get_or_insert(label.event);
                    }
                })?;
                if let Some(event) = event {
                    return Ok((parent, event));
                }
            }
        }
        Err(Stop::impure())
    }
}

impl Stop {
    pub fn impure() -> Self {
        Self::BadModel(
            "a state had other successors when it was visited again; guards and the normal form \
             must be pure"
                .to_owned(),
        )
    }
}
