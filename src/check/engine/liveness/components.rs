//! Finds the strongly connected components in which a fair run can circle for ever.

use fixedbitset::FixedBitSet;

use super::Graph;
use crate::check::engine::oracle::NONE;
use crate::check::engine::search::Stop;
use crate::check::engine::shard::{FAULT, StateId};

const UNSEEN: u32 = 0;

/// Set in a state's rank once its component is known. The rest is then the component's root.
const DONE: u32 = 1 << 31;

/// The component of each state that was visited.
pub(super) struct Components(Vec<u32>);

impl Components {
    /// Whether a stored edge is no fault, and leads to the component of `state`.
    pub fn keeps(&self, state: StateId, edge: u32) -> bool {
        edge & FAULT == 0 && self.0[edge as usize] == self.0[state as usize]
    }
}

/// A call of Tarjan's algorithm that has not returned.
struct Frame {
    state: StateId,
    /// How many of its edges have been followed.
    followed: u32,
    /// The least rank that it is known to reach.
    low: u32,
}

impl Graph<'_, '_, '_> {
    /// Adds to `traps` each component of `region` that is fair and has a bad state.
    pub(super) fn fair_components(
        &mut self,
        region: &FixedBitSet,
        traps: &mut FixedBitSet,
    ) -> Result<Components, Stop> {
        let mut roots = FixedBitSet::with_capacity(self.size);
        roots.extend(self.marked(|edges| &edges.turning, region));
        if roots.is_clear() {
            return Ok(Components(Vec::new()));
        }
        self.budget.afford(self.size * size_of::<u32>())?;
        let mut ranks = Components(vec![UNSEEN; self.size]);
        let (mut frames, mut open) = (Vec::<Frame>::new(), Vec::<StateId>::new());
        for root in roots.ones() {
            let mut entering = (ranks.0[root] == UNSEEN).then_some(root as StateId);
            loop {
                if let Some(state) = entering.take() {
                    self.tick()?;
                    open.push(state);
                    ranks.0[state as usize] = open.len() as u32;
                    frames.push(Frame { state, followed: 0, low: open.len() as u32 });
                }
                let Some(frame) = frames.last_mut() else { break };
                for &edge in &self.edges(frame.state)[frame.followed as usize..] {
                    frame.followed += 1;
                    // A fault's bit puts it outside the region.
                    if region.contains(edge as usize) {
                        match ranks.0[edge as usize] {
                            UNSEEN => {
                                entering = Some(edge);
                                break;
                            }
                            rank => frame.low = frame.low.min(rank),
                        }
                    }
                }
                if entering.is_some() {
                    continue;
                }
                let (state, low) = (frame.state, frame.low);
                frames.pop();
                if low == ranks.0[state as usize] {
                    let members = &open[low as usize - 1..];
                    members.iter().for_each(|&member| ranks.0[member as usize] = DONE | state);
                    if self.is_trap(members, &ranks)? {
                        traps.extend(members.iter().map(|&member| member as usize));
                    }
                    open.truncate(low as usize - 1);
                } else if let Some(caller) = frames.last_mut() {
                    caller.low = caller.low.min(low);
                }
            }
        }
        Ok(ranks)
    }

    /// Whether a run through all of a component is fair and breaks the claim. If it is unfair, a
    /// class is enabled in every member and taken in none, so every run inside it is unfair.
    fn is_trap(&mut self, members: &[StateId], components: &Components) -> Result<bool, Stop> {
        let has_cycle = members.len() > 1 || self.edges(members[0]).contains(&members[0]);
        if !has_cycle || !members.iter().any(|&member| self.is_bad(member)) {
            return Ok(false);
        }
        let mut starved = self.classes(members[0])?;
        for &member in members {
            self.tick()?;
            let labels = self.labels(member)?;
            starved.retain(|&class| {
                let steps = labels.iter().zip(self.edges(member));
                let mut own = steps.filter(|(label, _)| label.class == class).peekable();
                own.peek().is_some() && own.all(|(_, &edge)| !components.keeps(member, edge))
            });
            if starved.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The fairness classes that a state enables.
    pub(super) fn classes(&mut self, state: StateId) -> Result<Vec<u32>, Stop> {
        let labels = self.labels(state)?;
        let mut classes: Vec<u32> = labels.iter().map(|label| label.class).collect();
        classes.retain(|&class| class != NONE);
        classes.sort_unstable();
        classes.dedup();
        Ok(classes)
    }
}
