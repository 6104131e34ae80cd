//! An actor whose table names others only by their role, so that those with one table are alike.

use std::borrow::Cow;
use std::collections::BTreeMap;

use comity::stateright::actor::{Actor, Id, Out, model_timeout};
use comity::stateright::{Rewrite, RewritePlan};
use fastrand::Rng;

use crate::table::Input;

/// Serves as a state, a message, a timer, a choice and storage, so that each can hold an id.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Tag(pub u8, pub Option<Id>);

/// Renaming a tag of this kind loses its id.
pub const LOSES_ID: u8 = 8;
/// Renaming a tag of this kind leaves its id as it was.
pub const KEEPS_ID: u8 = 9;

impl Rewrite<Id> for Tag {
    fn rewrite<S>(&self, plan: &RewritePlan<Id, S>) -> Self {
        match self.0 {
            LOSES_ID => Self(self.0, None),
            KEEPS_ID => *self,
            _ => Self(self.0, self.1.rewrite(plan)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Nobody,
    Me,
    Sender,
    /// The id in the actor's state.
    Known,
    /// The id in the message, timer, choice or storage at hand.
    Named,
}

#[derive(Clone, Copy, Debug)]
pub enum Deed {
    Become,
    SendTo(Role),
    Broadcast,
    Arm,
    Offer,
    Save,
}

/// A deed, and the tag to do it with.
pub type Line = (Deed, u8, Role);

#[derive(Clone, Debug, Default)]
pub struct Peer {
    pub nodes: usize,
    /// By the kind of the state's tag, and the input.
    pub rules: BTreeMap<(u8, Input), Vec<Line>>,
}

impl Peer {
    pub fn random(rng: &mut Rng, nodes: usize) -> Self {
        let mut peer = Self { nodes, ..Self::default() };
        let opening = [Deed::Arm, Deed::Arm, Deed::Broadcast, Deed::Offer][rng.usize(..4)];
        peer.rules.insert((0, Input::Start(None)), vec![(opening, 0, role(rng))]);
        for phase in 0..3 {
            for kind in [0, 1] {
                let inputs = [Input::Message, Input::Timer, Input::Chosen].map(|input| input(kind));
                for input in inputs.into_iter().chain([Input::Start(Some(kind))]) {
                    peer.rules.insert((phase, input), lines(rng));
                }
            }
        }
        peer
    }

    fn handle(
        &self,
        [me, sender]: [Id; 2],
        state: &mut Cow<Tag>,
        (input, named): (Input, Option<Id>),
        out: &mut Out<Self>,
    ) {
        let Tag(phase, known) = **state;
        let who = |role| [None, Some(me), Some(sender), known, named][role as usize];
        for &(deed, kind, role) in self.rules.get(&(phase, input)).into_iter().flatten() {
            let tag = Tag(kind, who(role));
            match deed {
                Deed::Become => *state = Cow::Owned(tag),
                Deed::SendTo(role) => who(role).into_iter().for_each(|to| out.send(to, tag)),
                Deed::Broadcast => {
                    let others = (0..self.nodes).map(Id::from).filter(|&other| other != me);
                    others.for_each(|to| out.send(to, tag));
                }
                Deed::Arm => out.set_timer(tag, model_timeout()),
                Deed::Offer => out.choose_random("a", vec![tag, Tag(1 - kind, None)]),
                Deed::Save => out.save(tag),
            }
        }
    }
}

/// A random rule.
pub fn lines(rng: &mut Rng) -> Vec<Line> {
    let send = Deed::SendTo(role(rng));
    let deed =
        [send, send, send, Deed::Broadcast, Deed::Arm, Deed::Offer, Deed::Save][rng.usize(..7)];
    let lines = [(Deed::Become, rng.u8(..3), role(rng)), (deed, rng.u8(..2), role(rng))];
    lines.into_iter().zip([70, 35]).filter(|it| rng.u8(..100) < it.1).map(|it| it.0).collect()
}

fn role(rng: &mut Rng) -> Role {
    [Role::Nobody, Role::Me, Role::Sender, Role::Known, Role::Named][rng.usize(..5)]
}

impl Actor for Peer {
    type Msg = Tag;
    type Timer = Tag;
    type State = Tag;
    type Storage = Tag;
    type Random = Tag;

    fn on_start(&self, id: Id, saved: &Option<Tag>, out: &mut Out<Self>) -> Tag {
        let mut state = Cow::Owned(Tag::default());
        let input = (Input::Start(saved.map(|tag| tag.0)), saved.and_then(|tag| tag.1));
        self.handle([id; 2], &mut state, input, out);
        *state
    }

    fn on_msg(&self, id: Id, state: &mut Cow<Tag>, src: Id, msg: Tag, out: &mut Out<Self>) {
        self.handle([id, src], state, (Input::Message(msg.0), msg.1), out);
    }

    fn on_timeout(&self, id: Id, state: &mut Cow<Tag>, timer: &Tag, out: &mut Out<Self>) {
        self.handle([id; 2], state, (Input::Timer(timer.0), timer.1), out);
    }

    fn on_random(&self, id: Id, state: &mut Cow<Tag>, choice: &Tag, out: &mut Out<Self>) {
        self.handle([id; 2], state, (Input::Chosen(choice.0), choice.1), out);
    }
}
