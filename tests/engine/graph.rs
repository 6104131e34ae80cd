//! A case's whole state graph, and its properties decided by fixpoints over it.

use std::collections::{BTreeMap, HashMap};

use comity::Verdict;

use crate::case::{Claim, Test};
use crate::semantics::{Semantics, World, is_fault};

/// The states within the boundary, in breadth-first order.
#[derive(Default)]
pub struct Graph {
    pub worlds: Vec<World>,
    pub depths: Vec<usize>,
    pub edges: Vec<Edge>,
    /// For each fairness class, the states that enable it. A step that leaves the boundary counts.
    enabling: Vec<Vec<usize>>,
    /// The classes that are strongly fair.
    pub strong: Vec<usize>,
    cut_off: bool,
}

pub struct Edge {
    from: usize,
    to: usize,
    class: Option<usize>,
    fault: bool,
}

/// For each state, whether it is a member.
type Set = Vec<bool>;

impl Graph {
    /// `None` if there are more than `most` states.
    pub fn explore(semantics: &Semantics, most: usize) -> Option<Self> {
        let start = semantics.normalised(semantics.start());
        if !semantics.is_within(&start) {
            return Some(Self { cut_off: true, ..Self::default() });
        }
        let mut numbers = HashMap::from([(start.clone(), 0)]);
        let mut classes = BTreeMap::new();
        let mut graph = Self { worlds: vec![start], depths: vec![0], ..Self::default() };
        for from in 0..most {
            for (event, next) in semantics.steps(&graph.worlds[from]) {
                let class = semantics.class(&event).map(|class| {
                    *classes.entry(class).or_insert_with_key(|class| {
                        if semantics.case.strong.contains(class) {
                            graph.strong.push(graph.enabling.len());
                        }
                        graph.enabling.push(Vec::new());
                        graph.enabling.len() - 1
                    })
                });
                if let Some(class) = class {
                    graph.enabling[class].push(from);
                }
                let next = semantics.normalised(next);
                if !semantics.is_within(&next) {
                    graph.cut_off = true;
                    continue;
                }
                let to = *numbers.entry(next).or_insert_with_key(|next| {
                    graph.worlds.push(next.clone());
                    graph.depths.push(graph.depths[from] + 1);
                    graph.worlds.len() - 1
                });
                graph.edges.push(Edge { from, to, class, fault: is_fault(&event) });
            }
            match graph.worlds.len() {
                found if found > most => return None,
                found if found == from + 1 => return Some(graph),
                _ => {}
            }
        }
        None
    }

    pub fn verdict(&self, claim: &Claim) -> Verdict {
        let found = match claim {
            Claim::Always(test) => self.distance(test, false).is_some(),
            Claim::Sometimes(test) => self.distance(test, true).is_some(),
            Claim::Eventually(goal) => self.may_never_meet(goal).first() == Some(&true),
            Claim::EventuallyAlways(goal) => {
                let everywhere = vec![true; self.worlds.len()];
                self.fair_core(everywhere, &self.states(goal, false)).contains(&true)
            }
            Claim::LeadsTo(pairs) => pairs.iter().any(|(cause, effect)| {
                both(&self.states(cause, true), &self.may_never_meet(effect)).contains(&true)
            }),
        };
        match (claim, found) {
            (Claim::Sometimes(_), true) => Verdict::Holds,
            (_, true) => Verdict::Violated,
            _ if self.cut_off => Verdict::Bounded,
            (Claim::Sometimes(_), false) => Verdict::Violated,
            (_, false) => Verdict::Holds,
        }
    }

    /// The fewest steps to a state where `test` has the value `truth`.
    pub fn distance(&self, test: &Test, truth: bool) -> Option<usize> {
        let first = self.worlds.iter().position(|world| test.holds(&world.state) == truth);
        first.map(|state| self.depths[state])
    }

    fn states(&self, test: &Test, truth: bool) -> Set {
        self.worlds.iter().map(|world| test.holds(&world.state) == truth).collect()
    }

    /// The states that begin a fair run on which `goal` is never true.
    fn may_never_meet(&self, goal: &Test) -> Set {
        let unmet = self.states(goal, false);
        self.reaching(self.fair_core(unmet.clone(), &unmet), &unmet, true)
    }

    /// The states that begin a fair run without faults that keeps to `core` and is in `recurring`
    /// again and again; or enough of them that all the others lead to one.
    ///
    /// In the end a run takes each strongly fair class again and again, or never enables it. This
    /// tries every way of dividing them so.
    fn fair_core(&self, core: Set, recurring: &Set) -> Set {
        let mut union = vec![false; core.len()];
        for division in 0..1 << self.strong.len() {
            let (mut core, mut taken) = (core.clone(), Vec::new());
            for (bit, &class) in self.strong.iter().enumerate() {
                if division >> bit & 1 == 1 {
                    taken.push(class);
                } else {
                    self.enabling[class].iter().for_each(|&state| core[state] = false);
                }
            }
            let found = self.weakly_fair_core(core, recurring, &taken);
            union.iter_mut().zip(found).for_each(|(member, found)| *member |= found);
        }
        union
    }

    /// The same under weak fairness, for runs that take each class of `taken` again and again.
    ///
    /// This is the greatest fixpoint of Emerson and Lei: keep the states from which each class can
    /// still be taken or disabled. A path may be empty, which lets a run rest where none is enabled.
    fn weakly_fair_core(&self, mut core: Set, recurring: &Set, taken: &[usize]) -> Set {
        loop {
            let before = core.clone();
            core = self.reaching(both(&core, recurring), &core, false);
            for (class, enabling) in self.enabling.iter().enumerate() {
                let mut served = core.clone();
                for &state in enabling {
                    served[state] = false;
                }
                if taken.contains(&class) {
                    served.fill(false);
                }
                for edge in self.edges.iter().filter(|edge| edge.class == Some(class)) {
                    served[edge.from] |= core[edge.from] && core[edge.to];
                }
                core = self.reaching(served, &core, false);
            }
            if core == before || !core.contains(&true) {
                return core;
            }
        }
    }

    /// `targets`, and the states with a path to one that keeps `within`.
    fn reaching(&self, mut targets: Set, within: &Set, by_faults: bool) -> Set {
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for edge in self.edges.iter().rev().filter(|edge| by_faults || !edge.fault) {
                if within[edge.from] && targets[edge.to] && !targets[edge.from] {
                    targets[edge.from] = true;
                    grew = true;
                }
            }
        }
        targets
    }
}

fn both(left: &Set, right: &Set) -> Set {
    left.iter().zip(right).map(|(left, right)| left & right).collect()
}
