//! Ricart-Agrawala mutual exclusion.
//!
//! Assumes: each message arrives once, in any order; no node crashes.
//! Safety: at most one node holds the lock.
//! Liveness: every request is granted, if delivery is fair and holders leave.
//! Cost: 2(n - 1) messages per entry.
//!
//! - R1. To ask, send every peer a request with a stamp later than any seen.
//! - R2. Answer a request with `Ok`, unless we go first; then defer it. We go first if we hold the
//!   lock, or wait for it with a lower stamp, or with an equal stamp and a lower id.
//! - R3. Enter once every peer has answered.
//! - R4. On leaving, answer the deferred requests.

mod flaws;
mod picture;
mod spec;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::mem::take;

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

use super::{Granted, Lock, Request};
use crate::Service;
use crate::picture::Picture;
use flaws::Flaw;

pub use spec::RicartAgrawala;

/// One node.
#[derive(Clone, Debug)]
pub struct Node {
    nodes: usize,
    flaw: Option<Flaw>,
}

/// What nodes send each other.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Msg {
    /// The sender wants the lock.
    Request {
        /// The sender's logical time when it asked.
        stamp: u64,
    },
    /// The sender lets the receiver go first.
    Ok,
}

/// What a node remembers.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct State {
    phase: Phase,
    /// The latest stamp sent or seen.
    clock: u64,
    /// The peers whose requests we answer on leaving.
    deferred: BTreeSet<Id>,
    /// We have entered, and the application has yet to be told.
    #[serde(skip)]
    granted: bool,
}

#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Phase {
    #[default]
    Idle,
    Waiting {
        stamp: u64,
        awaited: BTreeSet<Id>,
    },
    Holding,
}

impl Node {
    /// One of `nodes` nodes, whose ids count from 0.
    pub fn new(nodes: usize) -> Self {
        Self { nodes, flaw: None }
    }

    /// R1.
    fn ask(&self, me: Id, state: &mut State, out: &mut Out<Self>) {
        state.clock = state.clock.saturating_add(1);
        let stamp = state.clock;
        let awaited: BTreeSet<Id> = (0..self.nodes).map(Id::from).filter(|&id| id != me).collect();
        out.broadcast(&awaited, &Msg::Request { stamp });
        if awaited.is_empty() {
            state.enter();
        } else {
            state.phase = Phase::Waiting { stamp, awaited };
        }
    }
}

impl State {
    /// R2.
    fn on_request(&mut self, me: Id, peer: Id, theirs: u64, out: &mut Out<Node>) {
        self.clock = self.clock.max(theirs);
        let we_go_first = match self.phase {
            Phase::Idle => false,
            Phase::Waiting { stamp: ours, .. } => (ours, me) < (theirs, peer),
            Phase::Holding => true,
        };
        if we_go_first {
            self.deferred.insert(peer);
        } else {
            out.send(peer, Msg::Ok);
        }
    }

    /// R3.
    fn on_ok(&mut self, peer: Id) {
        if let Phase::Waiting { awaited, .. } = &mut self.phase {
            awaited.remove(&peer);
            if awaited.is_empty() {
                self.enter();
            }
        }
    }

    fn enter(&mut self) {
        self.phase = Phase::Holding;
        self.granted = true;
    }

    /// R4.
    fn leave(&mut self, out: &mut Out<Node>) {
        self.phase = Phase::Idle;
        out.broadcast(&take(&mut self.deferred), &Msg::Ok);
    }
}

impl Actor for Node {
    type Msg = Msg;
    type Timer = ();
    type State = State;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> State {
        State::default()
    }

    fn on_msg(&self, me: Id, state: &mut Cow<State>, peer: Id, msg: Msg, out: &mut Out<Self>) {
        let state = state.to_mut();
        if self.flaw.is_some_and(|flaw| flaw.takes_msg(self, state, peer, &msg, out)) {
            return;
        }
        match msg {
            Msg::Request { stamp } => state.on_request(me, peer, stamp, out),
            Msg::Ok => state.on_ok(peer),
        }
    }
}

impl Service for Node {
    type Request = Request;
    type Outcome = Granted;

    fn on_request(&self, me: Id, state: &mut Cow<State>, request: &Request, out: &mut Out<Self>) {
        match (request, &state.phase) {
            (Request::Acquire, Phase::Idle) => self.ask(me, state.to_mut(), out),
            (Request::Release, Phase::Holding) => state.to_mut().leave(out),
            (Request::Acquire | Request::Release, _) => {}
        }
    }

    fn take_outcomes(state: &mut State) -> Vec<Granted> {
        take(&mut state.granted).then_some(Granted).into_iter().collect()
    }
}

impl Lock for Node {
    fn draw(nodes: &[&State], picture: &mut Picture) {
        picture::draw(nodes, picture);
    }
}
