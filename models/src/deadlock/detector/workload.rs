//! The application that the detector is checked and run with.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::{Outcome, PATIENCE, Process, Request};
use crate::Workload;

/// An application that blocks a number of times, and replies to its askers while it is active.
#[derive(Clone, Debug)]
pub struct Application {
    /// The processes other than this one.
    pub(super) others: Vec<Id>,
    /// Its first wait, if that is given. Every other wait is for any of the `others`.
    pub(super) first: Option<BTreeSet<Id>>,
    pub(super) rounds: u32,
}

/// What an [`Application`] remembers.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct ApplicationState {
    rounds_left: u32,
    active: bool,
    /// The processes that it has yet to reply to.
    owed: BTreeSet<Id>,
    /// Whether it has been told of a deadlock.
    pub(super) warned: bool,
}

impl Application {
    /// Whether its first wait is given, and is for nobody.
    fn is_sink(&self) -> bool {
        self.first.as_ref().is_some_and(BTreeSet::is_empty)
    }

    /// Every set of other processes but the empty one.
    fn choices(&self) -> impl Iterator<Item = BTreeSet<Id>> {
        (1..1_usize << self.others.len()).map(|bits| {
            let chosen = self.others.iter().enumerate().filter(|(place, _)| bits >> place & 1 == 1);
            chosen.map(|(_, &id)| id).collect()
        })
    }
}

impl Workload<Process> for Application {
    type State = ApplicationState;

    fn start(&self) -> ApplicationState {
        let rounds_left = self.rounds - u32::from(self.is_sink());
        ApplicationState { rounds_left, active: true, owed: BTreeSet::new(), warned: false }
    }

    fn requests(&self, state: &ApplicationState) -> Vec<Request> {
        if !state.active {
            return Vec::new();
        }
        // It replies to nobody before a given wait, so that the given graph does form.
        if let Some(first) = self.first.as_ref().filter(|_| state.rounds_left == self.rounds) {
            return vec![Request::Block(first.clone())];
        }
        let mut requests: Vec<_> = state.owed.iter().copied().map(Request::Reply).collect();
        if state.rounds_left > 0 {
            requests.extend(self.choices().map(Request::Block));
        }
        if state.rounds_left > 0 || self.is_sink() {
            requests.push(Request::Finish);
        }
        requests
    }

    fn on_request(&self, state: &mut ApplicationState, request: &Request) {
        match request {
            Request::Block(_) => (state.active, state.rounds_left) = (false, state.rounds_left - 1),
            Request::Reply(peer) => _ = state.owed.remove(peer),
            Request::Finish => (state.active, state.rounds_left) = (false, 0),
        }
    }

    fn on_outcome(&self, state: &mut ApplicationState, outcome: Outcome) {
        match outcome {
            Outcome::Asked(peer) => _ = state.owed.insert(peer),
            Outcome::Released => state.active = true,
            Outcome::Deadlock => state.warned = true,
        }
    }

    /// Replies race with the watchdog. A process finishes late, so that it seldom strands a waiter.
    fn pause(&self, request: &Request) -> Range<Duration> {
        match request {
            Request::Block(_) => Duration::ZERO..PATIENCE,
            Request::Reply(_) => Duration::ZERO..PATIENCE * 2,
            Request::Finish => PATIENCE * 5..PATIENCE * 6,
        }
    }
}
