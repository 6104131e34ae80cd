//! The ring election's parameters, variants and model.

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::flaws::Flaw::{
    ElectsOnRecovery, ObeysStale, StarterEndsAnnouncement, StarterEndsElection, WaitsForEver,
};
use super::{Flaws, Msg, Node, Timer, picture};
use crate::election::properties::{self, is_still};
use crate::params::{node_count, unknown_variant};
use crate::{DEFAULT_VARIANT, Environment, NetworkKind, Protocol, Spec, View};

/// The protocol `ring-election`.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct RingElection {
    /// How many nodes form the ring, from 1 to 64.
    pub nodes: usize,
}

impl Default for RingElection {
    fn default() -> Self {
        Self { nodes: 3 }
    }
}

impl Protocol for RingElection {
    type Actor = Node;

    const NAME: &'static str = "ring-election";
    const SUMMARY: &'static str = "leader election by one lap to find the winner and one to tell";
    const PARAMS: &'static [(&'static str, &'static str)] =
        &[("nodes", "how many nodes form the ring, from 1 to 64")];
    const VARIANTS: &'static [(&'static str, &'static str)] = &[
        (
            "published",
            "the textbook rules: only its starter ends a lap, and any announcement is obeyed",
        ),
        ("starter-ends-election", "only the node that started the first lap ends it"),
        ("starter-ends-announcement", "only the node that started the second lap ends it"),
        ("obey-stale", "follows an announcement of a node below itself or its leader"),
        ("no-retry", "waits for a winner for ever once an election has passed"),
    ];
    const ASSUMES: Environment = Environment::reliable(NetworkKind::Fifo).with_crashes(1);

    fn spec(&self, variant: &str, environment: Environment) -> Result<Spec<'static, Node>, String> {
        let nodes = node_count("nodes", self.nodes, 1)?;
        let flaws = Flaws(match variant {
            DEFAULT_VARIANT => &[],
            "published" => &[
                ElectsOnRecovery,
                WaitsForEver,
                StarterEndsElection,
                StarterEndsAnnouncement,
                ObeysStale,
            ],
            "starter-ends-election" => &[StarterEndsElection],
            "starter-ends-announcement" => &[StarterEndsAnnouncement],
            "obey-stale" => &[ObeysStale],
            "no-retry" => &[WaitsForEver],
            _ => return Err(unknown_variant(variant, Self::VARIANTS)),
        });
        Ok(properties::spec(vec![Node { nodes, flaws }; nodes], environment)
            .picture(picture::draw)
            .guard(
                "a node skips a peer only when no token to it or ack from it is in flight",
                |_, timer| matches!(timer, Timer::NoAck(_)),
                |view, id, timer| !ack_may_come(view, id, *timer),
            )
            .guard(
                "a node gives up on a winner only when no token is in flight or about to be resent",
                |_, timer| *timer == Timer::NoWinner,
                |view, _, _| is_still(view, |timer| matches!(timer, Timer::NoAck(_))),
            ))
    }
}

fn ack_may_come(view: &View<Node>, sender: Id, timer: Timer) -> bool {
    let Timer::NoAck(peer) = timer else { return false };
    view.in_flight().any(|sent| match sent.msg {
        Msg::Pass(_) => (sent.src, sent.dst) == (sender, peer),
        Msg::Ack(_) => (sent.src, sent.dst) == (peer, sender),
    })
}
