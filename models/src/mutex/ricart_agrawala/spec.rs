//! Ricart-Agrawala's parameters, variants and model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use stateright::actor::ActorModelState;

use super::{Flaw, Msg, Node, Phase};
use crate::mutex::{Client, Rounds, properties};
use crate::params::{node_count, unknown_variant};
use crate::{DEFAULT_VARIANT, Driven, Environment, Protocol, Spec, in_flight, rewrite_messages};

/// The protocol `ricart-agrawala`.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct RicartAgrawala {
    /// How many nodes share the lock, from 1 to 64.
    pub nodes: usize,
    /// How often each may ask for it.
    pub rounds: Rounds,
}

impl Default for RicartAgrawala {
    fn default() -> Self {
        Self { nodes: 3, rounds: Rounds::Limited(1) }
    }
}

impl Protocol for RicartAgrawala {
    type Actor = Driven<Node, Client>;

    const NAME: &'static str = "ricart-agrawala";
    const SUMMARY: &'static str = "mutual exclusion by asking every peer, earliest request first";
    const PARAMS: &'static [(&'static str, &'static str)] = &[
        ("nodes", "how many nodes share the lock, from 1 to 64"),
        ("rounds", "how often each node may ask for it: a number, or \"unlimited\""),
    ];
    const VARIANTS: &'static [(&'static str, &'static str)] = &[
        ("majority", "enters once a majority of its peers has answered; claims no liveness"),
        ("no-tie-break", "answers a request whose stamp equals its own"),
        ("defer-ties", "defers a request whose stamp equals its own"),
    ];

    fn spec(
        &self,
        variant: &str,
        environment: Environment,
    ) -> Result<Spec<'static, Self::Actor>, String> {
        let nodes = node_count("nodes", self.nodes, 1)?;
        let flaw = match variant {
            DEFAULT_VARIANT => None,
            "majority" => Some(Flaw::Majority),
            "no-tie-break" => Some(Flaw::NoTieBreak),
            "defer-ties" => Some(Flaw::DeferTies),
            _ => return Err(unknown_variant(variant, Self::VARIANTS)),
        };
        let actors = vec![Node { nodes, flaw }; nodes];
        let spec = match flaw {
            Some(Flaw::Majority) => properties::without_liveness(actors, self.rounds)?,
            _ => properties::spec(actors, self.rounds)?,
        };
        // A recovered node's clock restarts at 0, so it could tell that the others were rewound.
        let restarts = environment.recover && environment.crashes > 0;
        if self.rounds == Rounds::Unlimited && !restarts {
            return Ok(spec.normal_form(rewind_clocks, kind));
        }
        Ok(spec)
    }
}

/// Subtracts the earliest time in the system from every time. The rules only compare times and add
/// to them, and the times stay close together, so unlimited rounds have finitely many states.
fn rewind_clocks(system: &mut ActorModelState<Driven<Node, Client>>) {
    let held = system.actor_states.iter().map(|node| match node.service.phase {
        Phase::Waiting { stamp, .. } => stamp,
        Phase::Idle | Phase::Holding => node.service.clock,
    });
    let sent = in_flight(&system.network).filter_map(|envelope| match envelope.msg {
        Msg::Request { stamp } => Some(*stamp),
        Msg::Ok => None,
    });
    let Some(earliest @ 1..) = held.chain(sent).min() else { return };

    for node in &mut system.actor_states {
        let state = &mut Arc::make_mut(node).service;
        state.clock -= earliest;
        if let Phase::Waiting { stamp, .. } = &mut state.phase {
            *stamp -= earliest;
        }
    }
    rewrite_messages(&mut system.network, |msg| {
        if let Msg::Request { stamp } = msg {
            *stamp -= earliest;
        }
    });
}

fn kind(msg: &Msg) -> &'static str {
    match msg {
        Msg::Request { .. } => "request",
        Msg::Ok => "ok",
    }
}
