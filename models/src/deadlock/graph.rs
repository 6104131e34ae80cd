//! A wait-for graph seen whole, as no process can see it. The properties are judged by it.

use crate::params::MAX_NODES;

/// A set of processes, one bit each.
pub(super) type Set = u64;

const _: () = assert!(MAX_NODES <= Set::BITS as usize);

pub(super) fn set_of(processes: impl IntoIterator<Item = impl Into<usize>>) -> Set {
    processes.into_iter().fold(0, |set, process| set | 1 << process.into())
}

pub(super) fn contains(set: Set, process: impl Into<usize>) -> bool {
    set & set_of([process]) != 0
}

/// For each process, those that it waits for.
pub(super) struct Graph(pub Vec<Set>);

impl Graph {
    /// The processes that wait for nobody.
    pub(super) fn sinks(&self) -> Set {
        self.select(|waits| waits == 0)
    }

    /// The processes that wait for one of `set`.
    pub(super) fn waiting_for(&self, set: Set) -> Set {
        self.select(|waits| waits & set != 0)
    }

    /// `targets`, and the processes whose waits lead to one.
    pub(super) fn leading_to(&self, targets: Set) -> Set {
        fixed_point(targets, |set| set | self.waiting_for(set))
    }

    /// The processes whose waits lead to a cycle: those left once all that can go on have done so.
    pub(super) fn leading_to_cycle(&self) -> Set {
        fixed_point(Set::MAX, |set| self.waiting_for(set))
    }

    /// The processes whose waits lead to a cycle, or to one of the `finished`.
    pub(super) fn deadlocked(&self, finished: Set) -> Set {
        self.leading_to_cycle() | self.leading_to(self.waiting_for(finished))
    }

    fn select(&self, test: impl Fn(Set) -> bool) -> Set {
        set_of((0..self.0.len()).filter(|&process| test(self.0[process])))
    }
}

fn fixed_point(mut set: Set, step: impl Fn(Set) -> Set) -> Set {
    loop {
        let next = step(set);
        if next == set {
            return set;
        }
        set = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether some walk from `process` can take `steps` edges, or ends at a finished process.
    fn is_stuck(graph: &Graph, finished: Set, process: usize, steps: usize) -> bool {
        let mut next = (0..graph.0.len()).filter(|&next| contains(graph.0[process], next));
        steps == 0
            || next
                .any(|next| contains(finished, next) || is_stuck(graph, finished, next, steps - 1))
    }

    #[test]
    fn deadlock_agrees_with_walking_every_graph_of_three() {
        for bits in 0..1 << 12 {
            let graph = Graph(vec![bits & 7, bits >> 3 & 7, bits >> 6 & 7]);
            let finished = bits >> 9 & graph.sinks();
            let walked = set_of((0..3).filter(|&process| is_stuck(&graph, finished, process, 3)));
            assert_eq!(graph.deadlocked(finished), walked, "{:?}, {finished:b}", graph.0);
        }
    }
}
