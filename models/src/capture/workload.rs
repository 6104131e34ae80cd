//! The application that the capture protocols are checked and run with.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::{Mode, Node, Outcome, Request};
use crate::Workload;

/// Numbered molecules, each with its holder.
pub(super) type Combination = Vec<(u32, Id)>;

/// An application that tries its combinations, in any order, until it knows of each that one of
/// its molecules is gone.
#[derive(Clone, Debug)]
pub struct Reactor {
    pub(super) combinations: Vec<Combination>,
}

/// What a [`Reactor`] remembers.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct ReactorState {
    /// The combinations still worth trying, by index.
    pub(super) open: BTreeSet<usize>,
    trying: bool,
    /// In sorted order.
    pub(super) reactions: Vec<Reaction>,
}

#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub(super) struct Reaction {
    pub molecules: Vec<u32>,
    pub mode: Mode,
}

impl ReactorState {
    pub(super) fn is_done(&self) -> bool {
        self.open.is_empty() && !self.trying
    }

    pub(super) fn consumed(&self) -> impl Iterator<Item = u32> {
        self.reactions.iter().flat_map(|reaction| reaction.molecules.iter().copied())
    }
}

impl Reactor {
    fn close(&self, state: &mut ReactorState, gone: &[u32]) {
        let is_whole = |index: &usize| {
            self.combinations[*index].iter().all(|(molecule, _)| !gone.contains(molecule))
        };
        state.open.retain(is_whole);
    }
}

impl Workload<Node<u32>> for Reactor {
    type State = ReactorState;

    fn start(&self) -> ReactorState {
        let open = (0..self.combinations.len()).collect();
        ReactorState { open, trying: false, reactions: Vec::new() }
    }

    fn requests(&self, state: &ReactorState) -> Vec<Request<u32>> {
        let offered = state.open.iter().filter(|_| !state.trying);
        offered.map(|&index| Request::Capture(self.combinations[index].clone())).collect()
    }

    fn on_request(&self, state: &mut ReactorState, _: &Request<u32>) {
        state.trying = true;
    }

    fn on_outcome(&self, state: &mut ReactorState, outcome: Outcome<u32>) {
        state.trying = false;
        match outcome {
            Outcome::Captured { molecules, mode } => {
                self.close(state, &molecules);
                state.reactions.push(Reaction { molecules, mode });
                state.reactions.sort();
            }
            Outcome::Aborted { removed } => self.close(state, &removed),
            Outcome::Rejected => {}
        }
    }

    /// Wide enough beside a round trip that optimistic rivals soon fall out of step.
    fn pause(&self, _: &Request<u32>) -> Range<Duration> {
        Duration::ZERO..Duration::from_millis(20)
    }
}
