//! Ricart-Agrawala mutual exclusion as a stock stateright model, with nothing of Comity's in it.
//!
//! A node prompts itself with messages and not timers: stateright's fingerprints can confuse which
//! actor has a timer, and it would then search fewer states than there are.

use std::borrow::Cow;

use comity::stateright::Expectation;
use comity::stateright::actor::{
    Actor, ActorModel, ActorModelState, Id, Network, Out, model_peers,
};

pub type Model = ActorModel<Node>;

pub struct Node {
    peers: Vec<Id>,
    rounds: u8,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Msg {
    Ask,
    Leave,
    Request(u8),
    Reply,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct State {
    phase: Phase,
    clock: u8,
    rounds_left: u8,
    /// A bit for each peer that is owed a reply.
    deferred: u8,
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
enum Phase {
    Idle,
    /// `replied` has a bit for each peer that has.
    Waiting {
        time: u8,
        replied: u8,
    },
    Holding,
}

pub fn model(nodes: u8, rounds: u8) -> Model {
    let nodes = usize::from(nodes);
    ActorModel::new((), ())
        .actors((0..nodes).map(|index| Node { peers: model_peers(index, nodes), rounds }))
        .init_network(Network::new_unordered_nonduplicating([]))
        .property(Expectation::Always, "mutual exclusion", |_, state| {
            state.actor_states.iter().filter(|node| node.phase == Phase::Holding).count() <= 1
        })
}

pub fn first_waits(_: &Model, state: &ActorModelState<Node>) -> bool {
    matches!(state.actor_states[0].phase, Phase::Waiting { .. })
}

pub fn first_holds(_: &Model, state: &ActorModelState<Node>) -> bool {
    state.actor_states[0].phase == Phase::Holding
}

fn bit(id: Id) -> u8 {
    1 << usize::from(id)
}

impl Actor for Node {
    type Msg = Msg;
    type Timer = ();
    type State = State;
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> State {
        out.send(id, Msg::Ask);
        State { phase: Phase::Idle, clock: 0, rounds_left: self.rounds, deferred: 0 }
    }

    fn on_msg(&self, id: Id, state: &mut Cow<State>, src: Id, msg: Msg, out: &mut Out<Self>) {
        let state = state.to_mut();
        match msg {
            Msg::Ask => {
                state.clock += 1;
                state.rounds_left -= 1;
                state.phase = Phase::Waiting { time: state.clock, replied: 0 };
                out.broadcast(&self.peers, &Msg::Request(state.clock));
            }
            Msg::Request(theirs) => {
                state.clock = state.clock.max(theirs);
                match state.phase {
                    Phase::Waiting { time, .. } if (time, id) < (theirs, src) => {
                        state.deferred |= bit(src);
                    }
                    Phase::Holding => state.deferred |= bit(src),
                    Phase::Idle | Phase::Waiting { .. } => out.send(src, Msg::Reply),
                }
            }
            Msg::Reply => {
                let Phase::Waiting { replied, .. } = &mut state.phase else { return };
                *replied |= bit(src);
                if replied.count_ones() as usize == self.peers.len() {
                    state.phase = Phase::Holding;
                    out.send(id, Msg::Leave);
                }
            }
            Msg::Leave => {
                state.phase = Phase::Idle;
                let deferred = std::mem::take(&mut state.deferred);
                for &peer in self.peers.iter().filter(|&&peer| deferred & bit(peer) != 0) {
                    out.send(peer, Msg::Reply);
                }
                if state.rounds_left > 0 {
                    out.send(id, Msg::Ask);
                }
            }
        }
    }
}
