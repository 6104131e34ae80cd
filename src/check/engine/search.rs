//! Breadth-first search, a depth at a time, in rounds that the shards work on together.

use super::expand::Target;
use super::growth::Census;
use super::halt::Halt;
use super::layout::{Layout, Overflow, with_width};
use super::oracle::Label;
use super::plan::Plan;
use super::shard::{Deal, Shard, StateId};
use super::shared::Shared;
use super::symmetry::Asymmetry;
use crate::check::limits::Budget;
use crate::check::{Limit, Options, Progress};

/// The states that each shard expands in a round: alone, and beside others.
const ROUND_ALONE: usize = 1 << 10;
const ROUND_TOGETHER: usize = 1 << 13;

/// A round of fewer states is not worth waking threads for.
const WORTH_THREADS: usize = 1 << 9;

/// A round is cut down so that each of its states may take this much memory.
const BYTES_PER_EXPANSION: usize = 16 << 10;

const MOST_SHARDS: usize = 64;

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
    /// Taken at ever longer intervals.
    censuses: Vec<Census>,
}

impl<'o> Search<'o> {
    /// A search that is about to [begin](Self::begin) at the initial state.
    pub fn new(shared: &'o Shared<'o>, plan: &Plan, options: &Options) -> Result<Self, Halt> {
        let mut fields = shared.write().fields(&shared.oracle.start(), 0);
        if let Some(orbits) = shared.orbits(&fields)?
            && (0..orbits.renamings())
                .any(|it| (0..fields.len()).any(|at| orbits.image(&fields, it, at) != fields[at]))
        {
            return Err(Asymmetry("the actors do not start alike").into());
        }
        shared.normalise(&mut *shared.oracle.probe(), &mut fields)?;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let deal = Deal::new(options.threads.unwrap_or_else(cores).clamp(1, MOST_SHARDS));
        let layout = Layout::new(&fields, |field| field < shared.shape.actors);
        Ok(Self {
            shared,
            max_states: options.max_states.unwrap_or(usize::MAX),
            deal,
            shards: (0..deal.shards)
                .map(|it| Shard::new(shared, &layout, plan, deal, it))
                .collect(),
            start: deal.id(deal.owner(layout.route(&fields)), 0),
            layout,
            largest: fields,
            depth: 0,
            finds: vec![None; plan.conditions],
            censuses: Vec::new(),
        })
    }

    pub fn begin(&mut self) -> Result<(), Halt> {
        let (owner, _) = self.deal.locate(self.start);
        self.shards[owner].guarded(|shard| {
            shard.begin(&self.layout, &self.largest);
            Ok(())
        })?;
        self.gather_finds()
    }

    /// A census from about three quarters of the way down.
    pub fn earlier_census(&self) -> Option<&Census> {
        let early = self.censuses.iter().rfind(|census| 4 * census.depth <= 3 * self.depth);
        early.or(self.censuses.first())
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
    pub fn deepen(&mut self, budget: &mut Budget) -> Result<(), Halt> {
        self.shards.iter_mut().for_each(Shard::descend);
        if self.censuses.last().is_none_or(|last| 8 * self.depth > 9 * last.depth) {
            let (depth, inboxes) = (self.depth, self.shared.read().inbox_count());
            self.censuses.push(Census { depth, inboxes, ..self.shared.oracle.census() });
        }
        let before = self.states();
        while self.shards.iter().any(|shard| shard.round.end < shard.frontier()) {
            budget.steady = self.shards.iter().map(Shard::bytes).sum();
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

    fn round(&mut self, budget: &mut Budget) -> Result<(), Halt> {
        let size = if self.deal.shards == 1 { ROUND_ALONE } else { ROUND_TOGETHER };
        let size = size.min(self.max_states.saturating_sub(self.states()) / 16 + 1);
        let size = size.min(budget.spare() / BYTES_PER_EXPANSION / self.deal.shards + 1);
        for shard in &mut self.shards {
            shard.round = shard.round.end..shard.frontier().min(shard.round.end + size);
        }
        let (layout, words) = (self.layout.clone(), self.layout.words());
        let expanded = self.on_each_shard(|shard| {
            shard.confirm_symmetry(&layout, shard.round.clone())?;
            with_width!(words, W => shard.expand::<W>())
        });
        self.exchange();
        if let Err(halt) = expanded.and_then(|()| Ok(self.room_for_batches(budget)?)) {
            self.shards.iter_mut().for_each(Shard::abandon_round);
            let Halt::Overflow(overflow) = halt else { return Err(halt) };
            return Ok(self.widen(overflow, budget)?);
        }

        self.on_each_shard(|shard| {
            with_width!(words, W => shard.absorb::<W>(&layout));
            Ok(())
        })?;
        if self.shards[0].edges.is_some() {
            self.exchange();
            let frontiers: Vec<usize> = self.shards.iter().map(Shard::frontier).collect();
            self.on_each_shard(|shard| {
                shard.link(&frontiers);
                Ok(())
            })?;
        }
        self.gather_finds()
    }

    /// Gives the first halt, once every shard has stopped.
    fn on_each_shard(
        &mut self,
        work: impl Fn(&mut Shard<'o>) -> Result<(), Halt> + Sync,
    ) -> Result<(), Halt> {
        let work = |shard: &mut Shard<'o>| shard.guarded(&work);
        let size: usize = self.shards.iter().map(|shard| shard.round.len()).sum();
        let Some((first, others @ [_, ..])) =
            self.shards.split_first_mut().filter(|_| size >= WORTH_THREADS)
        else {
            return self.shards.iter_mut().try_for_each(work);
        };
        std::thread::scope(|scope| {
            let others: Vec<_> = others.iter_mut().map(|it| scope.spawn(|| work(it))).collect();
            let others = others.into_iter().map(|it| it.join().expect("panics are caught"));
            others.fold(work(first), Result::and)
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

    fn room_for_batches(&self, budget: &mut Budget) -> Result<(), Limit> {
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

    fn gather_finds(&mut self) -> Result<(), Halt> {
        for index in 0..self.shards.len() {
            for (condition, number) in std::mem::take(&mut self.shards[index].finds) {
                let confirm =
                    |it: &mut Shard| it.confirm_symmetry(&self.layout, number..number + 1);
                self.shards[index].guarded(confirm)?;
                self.finds[condition].get_or_insert(self.deal.id(index, number));
                self.shards.iter_mut().for_each(|shard| shard.stop_seeking(condition));
            }
        }
        Ok(())
    }

    /// Makes room in the keys for every value so far.
    fn widen(&mut self, overflow: Overflow, budget: &mut Budget) -> Result<(), Limit> {
        let (shape, largest) = (self.shared.shape, &mut self.largest);
        largest[overflow.field] = overflow.value;
        let tables = self.shared.read();
        (0..shape.slots()).for_each(|slot| largest[slot] = tables.node_count(slot) as u32 - 1);
        drop(tables);
        let Census { histories, envelopes, .. } = self.shared.oracle.census();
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
    ) -> Result<(), Halt> {
        let (shard, number) = self.deal.locate(state);
        // In an unfinished depth, a skipped step may lead to a state that the keys have no room for.
        let asleep = self.shards[shard].sleepers_in(number);
        let Shard { expander, states, .. } = &mut self.shards[shard];
        let key = states.key::<0>(number);
        let visit = |label: &Label, to: Target| visit(label, to.key);
        with_width!(key.len(), W => expander.expand::<W>(key, asleep, visit))
            .map_err(|_| Halt::impure())
    }

    /// A shortest run to `state`. No parents are stored: each is found in the depth before.
    pub fn run_to(&mut self, mut state: StateId) -> Result<Vec<Hop>, Halt> {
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

    fn parent(&mut self, child: StateId, depth: usize) -> Result<(StateId, u32), Halt> {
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
        Err(Halt::impure())
    }
}
