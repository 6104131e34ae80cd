//! What a property or a guard sees of a state.

use stateright::actor::{Actor, ActorModelState, Envelope, Id};

use super::in_flight;

/// A read-only view of one state of the whole system.
pub struct View<'s, A: Actor, H = ()> {
    state: &'s ActorModelState<A, H>,
}

impl<'s, A: Actor, H> View<'s, A, H> {
    /// A view of `state`.
    pub fn new(state: &'s ActorModelState<A, H>) -> Self {
        Self { state }
    }

    /// Every node's id, in order.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + Clone + use<A, H> {
        (0..self.state.actor_states.len()).map(Id::from)
    }

    /// One node's state. For a crashed node, the state in which it crashed.
    pub fn node(&self, id: impl Into<Id>) -> &'s A::State {
        &self.state.actor_states[usize::from(id.into())]
    }

    /// Every node's state, in order, crashed or not.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = &'s A::State> + Clone {
        self.ids().map(|id| self.node(id))
    }

    /// Whether a node is running.
    pub fn is_up(&self, id: impl Into<Id>) -> bool {
        !self.state.crashed[usize::from(id.into())]
    }

    /// The running nodes, in order.
    pub fn live(&self) -> impl DoubleEndedIterator<Item = (Id, &'s A::State)> + Clone {
        self.ids().filter(|&id| self.is_up(id)).map(|id| (id, self.node(id)))
    }

    /// A node's armed timers, in any order.
    pub fn timers(&self, id: impl Into<Id>) -> impl Iterator<Item = &'s A::Timer> {
        self.state.timers_set[usize::from(id.into())].iter()
    }

    /// What a node last saved.
    pub fn storage(&self, id: impl Into<Id>) -> Option<&'s A::Storage> {
        self.state.actor_storages[usize::from(id.into())].as_ref()
    }

    /// Every message in flight, once per copy.
    pub fn in_flight(&self) -> impl Iterator<Item = Envelope<&'s A::Msg>> {
        in_flight(&self.state.network)
    }

    /// Whether no message is in flight.
    pub fn is_quiet(&self) -> bool {
        self.in_flight().next().is_none()
    }

    /// The model's history.
    pub fn history(&self) -> &'s H {
        &self.state.history
    }
}
