//! The faulty variants, each as the one case in which it departs from the rules.

use stateright::actor::{Id, Out};

use super::{Msg, Node, Phase, State};

#[derive(Clone, Copy, Debug)]
pub(super) enum Flaw {
    /// R2 without ids: of two equal stamps, neither goes first.
    NoTieBreak,
    /// R2 without ids: of two equal stamps, both go first.
    DeferTies,
    /// R3 with a majority of the peers in place of all.
    Majority,
}

impl Flaw {
    /// Handles `msg` and returns true, if this flaw treats it otherwise than the rules do.
    pub(super) fn takes_msg(
        self,
        node: &Node,
        state: &mut State,
        peer: Id,
        msg: &Msg,
        out: &mut Out<Node>,
    ) -> bool {
        let Phase::Waiting { stamp, awaited } = &state.phase else { return false };
        let is_tie = *msg == Msg::Request { stamp: *stamp };
        let peers = node.nodes - 1;
        let answered = peers - awaited.iter().filter(|&&other| other != peer).count();
        match self {
            Self::NoTieBreak if is_tie => out.send(peer, Msg::Ok),
            Self::DeferTies if is_tie => _ = state.deferred.insert(peer),
            Self::Majority if *msg == Msg::Ok && answered > peers / 2 => state.enter(),
            Self::NoTieBreak | Self::DeferTies | Self::Majority => return false,
        }
        true
    }
}
