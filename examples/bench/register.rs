//! A quorum register as a stock stateright model, with a history that must be linearizable.
//!
//! The protocol is that of Attiya, Bar-Noy and Dolev, "Sharing Memory Robustly in Message-Passing
//! Systems", with many writers. A server that is asked to read or write first learns the latest
//! entry of a majority, then stores that entry, or a later one, at a majority. The clients are
//! stateright's: each writes, and then reads once.

use std::borrow::Cow;
use std::collections::BTreeMap;

use comity::stateright::Expectation;
use comity::stateright::actor::register::{RegisterActor, RegisterActorState, RegisterMsg};
use comity::stateright::actor::{
    Actor, ActorModel, ActorModelState, Id, Network, Out, majority, model_peers,
};
use comity::stateright::semantics::register::Register;
use comity::stateright::semantics::{ConsistencyTester, LinearizabilityTester};

pub type History = LinearizabilityTester<Id, Register<char>>;
pub type Model = ActorModel<RegisterActor<Server>, (), History>;
type Msg = RegisterMsg<u64, char, Internal>;

const UNWRITTEN: char = '?';

pub struct Server {
    peers: Vec<Id>,
}

/// A client, and its number for the request.
type Ticket = (Id, u64);

/// Later entries are greater.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Entry {
    version: u8,
    writer: Id,
    value: char,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Internal {
    Query(Ticket),
    Latest(Ticket, Entry),
    Store(Ticket, Entry),
    Stored(Ticket),
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct State {
    entry: Entry,
    operations: BTreeMap<Ticket, Operation>,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
struct Operation {
    phase: Phase,
    /// In this phase, counting the server's own.
    answers: usize,
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
enum Phase {
    Querying { write: Option<char> },
    Storing { read: Option<char> },
}

/// The model as a user of stateright would write it.
pub fn model(servers: u8, clients: u8, writes: u8) -> Model {
    let linearizable =
        |_: &Model, state: &ActorModelState<_, History>| state.history.is_consistent();
    without_property(servers, clients, writes).property(
        Expectation::Always,
        "linearizable",
        linearizable,
    )
}

pub fn without_property(servers: u8, clients: u8, writes: u8) -> Model {
    let (server_count, put_count) = (usize::from(servers), usize::from(writes));
    let server = |index| RegisterActor::Server(Server { peers: model_peers(index, server_count) });
    ActorModel::new((), History::new(Register(UNWRITTEN)))
        .actors((0..server_count).map(server))
        .actors((0..clients).map(|_| RegisterActor::Client { put_count, server_count }))
        .init_network(Network::new_unordered_nonduplicating([]))
        .record_msg_in(RegisterMsg::record_returns)
        .record_msg_out(RegisterMsg::record_invocations)
}

pub fn last_client_is_done(
    _: &Model,
    state: &ActorModelState<RegisterActor<Server>, History>,
) -> bool {
    let last = state.actor_states.last().map(|client| &**client);
    matches!(last, Some(RegisterActorState::Client { awaiting: None, .. }))
}

impl Server {
    fn begin(&self, state: &mut State, ticket: Ticket, phase: Phase, out: &mut Out<Self>) {
        state.operations.insert(ticket, Operation { phase, answers: 1 });
        let msg = match phase {
            Phase::Querying { .. } => Internal::Query(ticket),
            Phase::Storing { .. } => Internal::Store(ticket, state.entry),
        };
        out.broadcast(&self.peers, &Msg::Internal(msg));
    }

    /// Counts an answer, and says whether it completes a majority.
    fn has_quorum(&self, operation: &mut Operation) -> bool {
        operation.answers += 1;
        operation.answers == majority(self.peers.len() + 1)
    }

    fn on_latest(&self, me: Id, state: &mut State, ticket: Ticket, out: &mut Out<Self>) {
        let Some(operation) = state.operations.get_mut(&ticket) else { return };
        let Phase::Querying { write } = operation.phase else { return };
        if !self.has_quorum(operation) {
            return;
        }
        if let Some(value) = write {
            state.entry = Entry { version: state.entry.version + 1, writer: me, value };
        }
        let read = write.is_none().then_some(state.entry.value);
        self.begin(state, ticket, Phase::Storing { read }, out);
    }

    fn on_stored(&self, state: &mut State, ticket: Ticket, out: &mut Out<Self>) {
        let Some(operation) = state.operations.get_mut(&ticket) else { return };
        let Phase::Storing { read } = operation.phase else { return };
        if self.has_quorum(operation) {
            state.operations.remove(&ticket);
            let (client, request) = ticket;
            out.send(client, read.map_or(Msg::PutOk(request), |value| Msg::GetOk(request, value)));
        }
    }
}

impl Actor for Server {
    type Msg = Msg;
    type Timer = ();
    type State = State;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> State {
        let entry = Entry { version: 0, writer: Id::from(0), value: UNWRITTEN };
        State { entry, operations: BTreeMap::new() }
    }

    fn on_msg(&self, me: Id, state: &mut Cow<State>, src: Id, msg: Msg, out: &mut Out<Self>) {
        // Even a late answer is a step, or stateright would leave it in flight.
        let state = state.to_mut();
        match msg {
            Msg::Put(request, value) => {
                self.begin(state, (src, request), Phase::Querying { write: Some(value) }, out);
            }
            Msg::Get(request) => {
                self.begin(state, (src, request), Phase::Querying { write: None }, out);
            }
            Msg::Internal(Internal::Query(ticket)) => {
                out.send(src, Msg::Internal(Internal::Latest(ticket, state.entry)));
            }
            Msg::Internal(Internal::Latest(ticket, entry)) => {
                state.entry = state.entry.max(entry);
                self.on_latest(me, state, ticket, out);
            }
            Msg::Internal(Internal::Store(ticket, entry)) => {
                state.entry = state.entry.max(entry);
                out.send(src, Msg::Internal(Internal::Stored(ticket)));
            }
            Msg::Internal(Internal::Stored(ticket)) => self.on_stored(state, ticket, out),
            Msg::PutOk(_) | Msg::GetOk(..) => {}
        }
    }
}
