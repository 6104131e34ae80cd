//! The bully election's parameters, variants and model.

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::flaws::Flaw::{
    ElectsOnRecovery, LeaderReElects, ObeysLower, ObeysStale, WaiterStaysOut, WaitsForEver,
};
use super::{Flaws, Msg, Node, Timer, picture};
use crate::election::properties::{self, claimants, is_still};
use crate::params::{node_count, unknown_variant};
use crate::{DEFAULT_VARIANT, Environment, NetworkKind, Protocol, Spec, View};

/// The protocol `bully`.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Bully {
    /// How many nodes take part, from 1 to 64.
    pub nodes: usize,
}

impl Default for Bully {
    fn default() -> Self {
        Self { nodes: 3 }
    }
}

impl Protocol for Bully {
    type Actor = Node;

    const NAME: &'static str = "bully";
    const SUMMARY: &'static str = "leader election in which a node wins if no higher one answers";
    const PARAMS: &'static [(&'static str, &'static str)] =
        &[("nodes", "how many nodes take part, from 1 to 64")];
    const VARIANTS: &'static [(&'static str, &'static str)] = &[
        ("published", "the textbook rules: no timer after an `ok`, and any announcement is obeyed"),
        ("published-with-retry", "the textbook rules and a timer after an `ok`"),
        ("no-retry", "waits for a winner for ever once a higher node has answered"),
        ("obey-lower", "follows an announcement from a lower node"),
        ("obey-stale", "follows an announcement from a node below its leader"),
        ("passive-wait", "holds no election for a lower node while it waits for a winner"),
        ("early-timeout", "the sound rules, but a node may stop asking while an answer is coming"),
    ];
    const ASSUMES: Environment = Environment::reliable(NetworkKind::Unordered).with_crashes(1);

    fn spec(&self, variant: &str, environment: Environment) -> Result<Spec<'static, Node>, String> {
        let nodes = node_count("nodes", self.nodes, 1)?;
        let flaws = Flaws(match variant {
            DEFAULT_VARIANT | "early-timeout" => &[],
            "published" => {
                &[ElectsOnRecovery, LeaderReElects, ObeysLower, ObeysStale, WaitsForEver]
            }
            "published-with-retry" => &[ElectsOnRecovery, LeaderReElects, ObeysLower, ObeysStale],
            "no-retry" => &[WaitsForEver],
            "obey-lower" => &[ObeysLower],
            "obey-stale" => &[ObeysStale],
            "passive-wait" => &[WaiterStaysOut],
            _ => return Err(unknown_variant(variant, Self::VARIANTS)),
        });
        let spec = properties::spec(vec![Node { nodes, flaws }; nodes], environment)
            .picture(picture::draw)
            .always("rival-is-told", rivals_are_being_told)
            .meaning(
                "if two live nodes both lead, the higher's announcement is on its way to the lower",
            )
            .guard(
                "a node gives up on a winner only when nothing is in flight and nobody is asking",
                |_, timer| *timer == Timer::NoWinner,
                |view, _, _| is_still(view, |timer| *timer == Timer::NoAnswer),
            );
        if variant == "early-timeout" {
            return Ok(spec);
        }
        Ok(spec.guard(
            "a node stops asking only when none of its questions, and no answer, is in flight",
            |_, timer| *timer == Timer::NoAnswer,
            |view, id, _| !answer_may_come(view, id),
        ))
    }
}

fn rivals_are_being_told(view: &View<Node>) -> bool {
    let is_telling = |higher, lower| {
        view.in_flight()
            .any(|sent| (sent.src, sent.dst, *sent.msg) == (higher, lower, Msg::Coordinator))
    };
    claimants(view).all(|higher| {
        claimants(view).take_while(|&lower| lower < higher).all(|lower| is_telling(higher, lower))
    })
}

fn answer_may_come(view: &View<Node>, asker: Id) -> bool {
    view.in_flight().any(|sent| match sent.msg {
        Msg::Election => sent.src == asker,
        Msg::Ok | Msg::Coordinator => sent.dst == asker && sent.src > asker,
    })
}
