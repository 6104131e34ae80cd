//! One actor's part of a state, but for its messages.

use std::hash::{Hash, Hasher};
use std::mem::swap;
use std::sync::Arc;

use comity_models::Checkable;
use stateright::actor::{ActorModelState, RandomChoices, Timers};

/// An actor's own state, and the number of its [`Setting`]. Few settings serve many states.
#[derive(Hash, PartialEq)]
pub(super) struct Local<S> {
    pub state: Arc<S>,
    pub setting: u32,
}

/// What the model keeps about an actor beside its state.
pub(super) struct Setting<A: Checkable> {
    pub timers: Timers<A::Timer>,
    pub choices: RandomChoices<A::Random>,
    pub storage: Option<A::Storage>,
    pub crashed: bool,
}

impl<A: Checkable> Setting<A> {
    pub fn of<H>(state: &ActorModelState<A, H>, actor: usize) -> Self {
        Self {
            timers: state.timers_set[actor].clone(),
            choices: state.random_choices[actor].clone(),
            storage: state.actor_storages[actor].clone(),
            crashed: state.crashed[actor],
        }
    }

    /// Trades places with an actor's setting in `state`.
    pub fn trade<H>(&mut self, state: &mut ActorModelState<A, H>, actor: usize) {
        swap(&mut self.timers, &mut state.timers_set[actor]);
        swap(&mut self.choices, &mut state.random_choices[actor]);
        swap(&mut self.storage, &mut state.actor_storages[actor]);
        swap(&mut self.crashed, &mut state.crashed[actor]);
    }

    fn parts(&self) -> impl Hash + PartialEq {
        (&self.timers, &self.choices, &self.storage, self.crashed)
    }
}

impl<A: Checkable> Clone for Setting<A> {
    fn clone(&self) -> Self {
        let (timers, choices) = (self.timers.clone(), self.choices.clone());
        Self { timers, choices, storage: self.storage.clone(), crashed: self.crashed }
    }
}

impl<A: Checkable> PartialEq for Setting<A> {
    fn eq(&self, other: &Self) -> bool {
        self.parts() == other.parts()
    }
}

impl<A: Checkable> Hash for Setting<A> {
    fn hash<S: Hasher>(&self, hasher: &mut S) {
        self.parts().hash(hasher);
    }
}
