//! Which steps a fair run must take.

use comity_models::{Checkable, History, NetworkKind};
use stateright::actor::ActorModelAction::{Crash, Deliver, Drop, Recover, SelectRandom, Timeout};
use stateright::actor::{Actor, Envelope, Id};

use super::{Event, System};

/// A set of steps of which a fair run takes one, if the set stays enabled for ever.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) enum Class<M, T> {
    /// The deliveries on one FIFO channel.
    Channel(Id, Id),
    /// The deliveries of one envelope on an unordered network.
    Envelope(Envelope<M>),
    /// Under a normal form, the deliveries of one kind of message from one node to another.
    Kind(Id, Id, &'static str),
    Timer(Id, T),
    /// Every outcome of one random choice.
    Choice(Id, String),
}

/// Whether `event` is a drop, a crash or a recovery. A fair run has finitely many.
pub(crate) fn is_fault<A: Actor>(event: &Event<A>) -> bool {
    matches!(event, Drop(_) | Crash(_) | Recover(_))
}

impl<A: Checkable, C, H: History> System<'_, A, C, H> {
    /// Whether a fair run must take `class` if it is enabled again and again, even with gaps. A
    /// message stays deliverable until it is delivered, so for deliveries there is no difference.
    pub fn is_strong(&self, class: &Class<A::Msg, A::Timer>) -> bool {
        match class {
            Class::Timer(id, timer) => self.parts.strong_timers.iter().any(|is| is(*id, timer)),
            Class::Choice(id, key) => self.parts.strong_choices.iter().any(|is| is(*id, key)),
            Class::Channel(..) | Class::Envelope(_) | Class::Kind(..) => false,
        }
    }

    /// The class of `event`, or `None` if nothing ever forces it.
    pub fn class(&self, event: &Event<A>) -> Option<Class<A::Msg, A::Timer>> {
        match event {
            &Deliver { src, dst, ref msg } => Some(match &self.parts.normal_form {
                _ if self.network() == NetworkKind::Fifo => Class::Channel(src, dst),
                Some(form) => Class::Kind(src, dst, (form.kind)(msg)),
                None => Class::Envelope(Envelope { src, dst, msg: msg.clone() }),
            }),
            Timeout(id, timer) => {
                let unfair = self.parts.unfair.iter().any(|is_unfair| is_unfair(*id, timer));
                (!unfair).then(|| Class::Timer(*id, timer.clone()))
            }
            SelectRandom { actor, key, .. } => Some(Class::Choice(*actor, key.clone())),
            Drop(_) | Crash(_) | Recover(_) => None,
        }
    }
}
