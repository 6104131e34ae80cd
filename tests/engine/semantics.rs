//! What a case's steps are: stateright's own, with each of Comity's rules as an amendment.

use std::borrow::Cow;

use comity::NetworkKind;
use comity::stateright::Model as _;
use comity::stateright::actor::ActorModelAction::{
    Crash, Deliver, Drop, Recover, SelectRandom, Timeout,
};
use comity::stateright::actor::{Actor, Envelope, Id, Network, Out};

use crate::case::{Case, Claim, Event, Model, State};
use crate::table::Msg;

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct World {
    pub state: State,
    /// Counted only under a real network's rules.
    crashes: usize,
}

/// Steps of which a fair run takes one, if some stay enabled for ever.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Class {
    Channel(Id, Id),
    Envelope(Id, Id, Msg),
    Kind(Id, Id, u8),
    Timer(Id, u8),
    Choice(Id, String),
}

pub fn is_fault(event: &Event) -> bool {
    matches!(event, Drop(_) | Crash(_) | Recover(_))
}

pub struct Semantics<'c> {
    pub case: &'c Case,
    model: Model,
}

impl<'c> Semantics<'c> {
    pub fn new(case: &'c Case) -> Self {
        Self { case, model: case.model(case.environment, Default::default()) }
    }

    pub fn start(&self) -> World {
        World { state: self.model.init_states().remove(0), crashes: 0 }
    }

    pub fn normalised(&self, mut world: World) -> World {
        if let Some(form) = self.case.form {
            form.rewrite(&mut world.state);
        }
        world
    }

    pub fn is_within(&self, world: &World) -> bool {
        self.case.boundary.as_ref().is_none_or(|within| within.holds(&world.state))
    }

    /// Every step from `world`, whether or not it stays within the boundary.
    pub fn steps(&self, world: &World) -> Vec<(Event, World)> {
        let case = self.case;
        let mut steps = if case.real || case.claims.iter().any(Claim::is_liveness) {
            let mut events = Vec::new();
            self.model.actions(&world.state, &mut events);
            let step = |event| self.amended(world, &event).map(|next| (event, next));
            events.into_iter().filter_map(step).collect()
        } else {
            self.model.next_steps(&world.state)
        };
        // An outcome that is on offer twice is one step.
        steps.dedup_by(|a, b| a.0 == b.0);
        steps.retain(|(event, _)| {
            case.guards.iter().all(|(guarded, allows)| {
                !matches!(event, Timeout(_, timer) if timer == guarded)
                    || allows.holds(&world.state)
            })
        });
        let counted = |(event, state)| {
            let crashes = world.crashes + usize::from(case.real && matches!(event, Crash(_)));
            (event, World { state, crashes })
        };
        steps.into_iter().map(counted).collect()
    }

    pub fn class(&self, event: &Event) -> Option<Class> {
        match event.clone() {
            Deliver { src, dst, .. } if self.case.environment.network == NetworkKind::Fifo => {
                Some(Class::Channel(src, dst))
            }
            Deliver { src, dst, msg } if self.case.form.is_some() => {
                Some(Class::Kind(src, dst, msg.kind))
            }
            Deliver { src, dst, msg } => Some(Class::Envelope(src, dst, msg)),
            Timeout(id, timer) if self.case.unfair.contains(&(id.into(), timer)) => None,
            Timeout(id, timer) => Some(Class::Timer(id, timer)),
            SelectRandom { actor, key, .. } => Some(Class::Choice(actor, key)),
            Drop(_) | Crash(_) | Recover(_) => None,
        }
    }

    fn amended(&self, world: &World, event: &Event) -> Option<State> {
        let Case { real, environment, .. } = *self.case;
        match event.clone() {
            Crash(_) if real && world.crashes == environment.crashes => None,
            Recover(_) if real && !environment.recover => None,
            Deliver { src, dst, msg } => self.deliver(&world.state, Envelope { src, dst, msg }),
            event => self.model.next_state(&world.state, event),
        }
    }

    fn deliver(&self, state: &State, envelope: Envelope<Msg>) -> Option<State> {
        let Envelope { src, dst, msg } = envelope.clone();
        let (node, real) = (usize::from(dst), self.case.real);
        let gone = || self.model.next_state(state, Drop(envelope.clone()));
        if state.crashed[node] {
            return if real { gone() } else { None };
        }

        let (mut local, mut out) = (Cow::Borrowed(&*state.actor_states[node]), Out::new());
        self.case.actors[node].on_msg(dst, &mut local, src, msg.clone(), &mut out);
        // A real network cannot see a `to_mut` that changes nothing.
        let unchanged = match local {
            Cow::Borrowed(_) => true,
            Cow::Owned(local) => real && local == *state.actor_states[node],
        };
        let mut next = if unchanged && out.is_empty() {
            let received = Envelope { src, dst, msg: &msg };
            let recorded = (self.model.record_msg_in)(&self.model.cfg, &state.history, received);
            State { history: recorded.unwrap_or(state.history), ..gone()? }
        } else {
            self.model.next_state(state, Deliver { src, dst, msg })?
        };
        if let Network::UnorderedDuplicating(_, last) = &mut next.network {
            *last = (!real).then_some(envelope);
        }
        Some(next)
    }
}
