//! The detector's parameters, variants and model.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::{Application, Flaw, Process, properties};
use crate::deadlock::graph::{Graph, set_of};
use crate::params::{MAX_NODES, MAX_ROUNDS, unknown_variant};
use crate::{DEFAULT_VARIANT, Driven, Environment, NetworkKind, Protocol, Spec};

const DEFAULT_NODES: usize = 3;

/// The most processes that may choose their waits. Each is offered every set of the others.
const MAX_CHOOSING: usize = 8;

/// The protocol `deadlock-probe`.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct DeadlockProbe {
    /// For each process, those that it first waits for. Without it, any.
    pub waits: Option<Vec<Vec<usize>>>,
    /// How many processes there are. Without it, as many as `waits` lists, or else 3.
    pub nodes: Option<usize>,
    /// How often each process may block. Every wait that `waits` does not give is for any others.
    pub rounds: u32,
}

impl Default for DeadlockProbe {
    fn default() -> Self {
        Self { waits: None, nodes: None, rounds: 1 }
    }
}

impl Protocol for DeadlockProbe {
    type Actor = Driven<Process, Application>;

    const NAME: &'static str = "deadlock-probe";
    const SUMMARY: &'static str = "deadlock detection by probes along a changing wait-for graph";
    const PARAMS: &'static [(&'static str, &'static str)] = &[
        (
            "waits",
            "for each process, those it waits for, as [[1],[2],[0]]; without it, every graph",
        ),
        ("nodes", "how many processes, from 1 to 8, if there is no `waits`; without either, 3"),
        ("rounds", "how often each process may block; after the first time, on any others"),
    ];
    const VARIANTS: &'static [(&'static str, &'static str)] = &[
        ("published", "the source's rules: second-arrival and probe-stops-watchdog together"),
        ("second-arrival", "takes the second arrival of a numbered probe for a cycle"),
        ("probe-stops-watchdog", "stops the watchdog on any probe, even one that it drops"),
        ("silent-finish", "finishes with a request unanswered, and does not declare"),
        ("no-staleness-test", "trusts a probe that has crossed a reply"),
        ("stale-by-received", "tests a probe against the replies received, not those sent"),
        ("no-path-test", "drops a probe that has come round, and does not declare"),
        ("no-finished-test", "ignores a probe once it has finished"),
        ("no-forwarding", "passes no probe on"),
        ("no-second-probe", "does not probe a wait for a process that has replied before"),
    ];
    const ASSUMES: Environment = Environment::reliable(NetworkKind::Fifo);

    fn spec(
        &self,
        variant: &str,
        environment: Environment,
    ) -> Result<Spec<'static, Self::Actor>, String> {
        let flaw = flaw(variant)?;
        let given = self.waits.as_deref().map(checked_waits).transpose()?;
        let count = self.count()?;
        let nodes = (0..count).map(|me| Driven {
            service: Process { flaw },
            workload: Application {
                others: (0..count).filter(|&other| other != me).map(Id::from).collect(),
                first: given.as_ref().map(|waits| waits[me].clone()),
                rounds: self.rounds,
            },
        });
        let nodes = nodes.collect();
        let graph = given.map(|waits| Graph(waits.into_iter().map(set_of).collect()));
        Ok(properties::spec(nodes, graph.as_ref(), environment))
    }
}

impl DeadlockProbe {
    /// The number of processes, if the parameters agree on one that is within the limits.
    fn count(&self) -> Result<usize, String> {
        if self.rounds == 0 {
            return Err("`rounds` is 0, so nobody would block; give 1 or more".into());
        }
        if self.rounds > MAX_ROUNDS {
            return Err(format!("`rounds` is {}; give at most {MAX_ROUNDS}", self.rounds));
        }
        match (self.waits.as_ref().map(Vec::len), self.nodes) {
            (Some(listed), Some(nodes)) if listed != nodes => Err(format!(
                "`nodes` is {nodes}, but `waits` has a length of {listed}; leave `nodes` out"
            )),
            (Some(listed), _) if listed > MAX_CHOOSING && self.rounds > 1 => Err(format!(
                "`waits` lists {listed} processes, but at most {MAX_CHOOSING} can choose whom to \
                 wait for next; list fewer, or set `rounds` to 1"
            )),
            (Some(listed), _) => Ok(listed),
            (None, Some(nodes)) if nodes == 0 || nodes > MAX_CHOOSING => Err(format!(
                "`nodes` is {nodes}; give a number from 1 to {MAX_CHOOSING}, or give one graph of \
                 up to {MAX_NODES} processes as `waits`"
            )),
            (None, nodes) => Ok(nodes.unwrap_or(DEFAULT_NODES)),
        }
    }
}

fn checked_waits(waits: &[Vec<usize>]) -> Result<Vec<BTreeSet<Id>>, String> {
    let count = waits.len();
    if count == 0 {
        return Err("`waits` is empty; give a list for each process, as [[1],[2],[0]]".into());
    }
    if count > MAX_NODES {
        return Err(format!("`waits` lists {count} processes; give at most {MAX_NODES}"));
    }
    let checked = |(process, awaited): (usize, &Vec<usize>)| {
        let mut set = BTreeSet::new();
        for &peer in awaited {
            if peer >= count {
                return Err(format!(
                    "in `waits`, process {process} waits for unknown process {peer}; give a \
                     number from 0 to {}, or add a list for it ([] if it waits for nobody)",
                    count - 1
                ));
            }
            if !set.insert(Id::from(peer)) {
                return Err(format!(
                    "in `waits`, process {process} waits for process {peer} twice; list it once"
                ));
            }
        }
        Ok(set)
    };
    waits.iter().enumerate().map(checked).collect()
}

fn flaw(variant: &str) -> Result<Option<Flaw>, String> {
    Ok(Some(match variant {
        DEFAULT_VARIANT => return Ok(None),
        "published" => Flaw::Published,
        "second-arrival" => Flaw::SecondArrival,
        "probe-stops-watchdog" => Flaw::ProbeStopsWatchdog,
        "silent-finish" => Flaw::SilentFinish,
        "no-staleness-test" => Flaw::NoStalenessTest,
        "stale-by-received" => Flaw::StaleByReceived,
        "no-path-test" => Flaw::NoPathTest,
        "no-finished-test" => Flaw::NoFinishedTest,
        "no-forwarding" => Flaw::NoForwarding,
        "no-second-probe" => Flaw::NoSecondProbe,
        _ => return Err(unknown_variant(variant, DeadlockProbe::VARIANTS)),
    }))
}
