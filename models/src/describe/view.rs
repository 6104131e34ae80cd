//! What a property or a guard sees of a state.

use std::cell::Cell;
use std::sync::Arc;

use stateright::actor::{Actor, ActorModelState, Envelope, Id};

use super::in_flight;
use super::parts::Reads;

/// A read-only view of one state of the whole system.
///
/// It notes which parts are read. A condition that reads only the nodes, or only the history, is
/// evaluated once for each distinct value of that part, and not once for each state.
pub struct View<'s, A: Actor, H = ()> {
    state: &'s ActorModelState<A, H>,
    reads: Cell<Reads>,
}

impl<'s, A: Actor, H> View<'s, A, H> {
    /// A view of `state`.
    pub fn new(state: &'s ActorModelState<A, H>) -> Self {
        Self { state, reads: Cell::new(Reads::Nothing) }
    }

    /// Every node's id, in order.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + Clone + use<A, H> {
        (0..self.state.actor_states.len()).map(Id::from)
    }

    /// One node's state. For a crashed node, the state in which it crashed.
    pub fn node(&self, id: impl Into<Id>) -> &'s A::State {
        &self.read(Reads::Nodes).actor_states[usize::from(id.into())]
    }

    /// Every node's state, in order, crashed or not.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = &'s A::State> + Clone {
        self.ids().map(|id| self.node(id))
    }

    /// Whether a node is running.
    pub fn is_up(&self, id: impl Into<Id>) -> bool {
        !self.read(Reads::Nodes).crashed[usize::from(id.into())]
    }

    /// The running nodes, in order.
    pub fn live(&self) -> impl DoubleEndedIterator<Item = (Id, &'s A::State)> + Clone {
        self.ids().filter(|&id| self.is_up(id)).map(|id| (id, self.node(id)))
    }

    /// A node's armed timers, in any order.
    pub fn timers(&self, id: impl Into<Id>) -> impl Iterator<Item = &'s A::Timer> {
        self.read(Reads::Nodes).timers_set[usize::from(id.into())].iter()
    }

    /// What a node last saved.
    pub fn storage(&self, id: impl Into<Id>) -> Option<&'s A::Storage> {
        self.read(Reads::Nodes).actor_storages[usize::from(id.into())].as_ref()
    }

    /// Every message in flight, once per copy.
    pub fn in_flight(&self) -> impl Iterator<Item = Envelope<&'s A::Msg>> {
        in_flight(&self.read(Reads::Anything).network)
    }

    /// Whether no message is in flight.
    pub fn is_quiet(&self) -> bool {
        in_flight(&self.read(Reads::Nodes).network).next().is_none()
    }

    /// The model's history.
    pub fn history(&self) -> &'s H {
        &self.read(Reads::History).history
    }

    /// Every node's state, as stateright holds them.
    #[doc(hidden)]
    pub fn actor_states(&self) -> &'s [Arc<A::State>] {
        &self.read(Reads::Nodes).actor_states
    }

    /// What has been read so far.
    #[doc(hidden)]
    pub fn reads(&self) -> Reads {
        self.reads.get()
    }

    fn read(&self, part: Reads) -> &'s ActorModelState<A, H> {
        self.reads.set(self.reads.get().and(part));
        self.state
    }
}
