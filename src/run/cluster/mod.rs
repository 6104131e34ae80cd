//! A whole model on one machine: one process per node, and a supervisor that audits them.

mod archive;
mod child;
mod control;
mod faults;
mod fleet;
mod process;
mod report;

use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use super::RunError;
use super::audit::{Finding, Prospect};
use crate::catalog::Instance;
use crate::trace::Trace;
pub(super) use child::be_node;
pub(crate) use control::Launch;
use faults::{Fault, Plan};
use fleet::Fleet;
pub(crate) use report::{Ending, Report};
use report::{FaultKind, Injected};

/// Each node takes two of the supervisor's file descriptors, and a third with a log.
const MAX_NODES: usize = 256;

/// How long messages may be awaited, with nothing else to come, before they count as dropped.
const PATIENCE: Duration = Duration::from_secs(10);

pub(crate) struct Options {
    pub seed: u64,
    /// Where to keep the event logs.
    pub log: Option<PathBuf>,
    pub timeout: Duration,
}

/// Why a run ends before it has finished.
#[derive(Debug, thiserror::Error)]
enum Stop {
    #[error(transparent)]
    Found(#[from] Finding),
    #[error("stalled: the work is not done, and no node can take another step")]
    Stuck,
    #[error("stalled: messages were sent and never arrived; a full socket buffer drops them")]
    Starved,
    #[error("the process of {node} ended unasked ({status})")]
    NodeDied { node: String, status: ExitStatus },
    #[error("not finished in time; a longer --timeout may let it")]
    TimedOut,
    #[error("interrupted")]
    Interrupted,
    #[error(transparent)]
    Failed(#[from] RunError),
}

/// Runs `instance` until it finishes, fails or `signal` is not 0. No process outlives the call.
pub(crate) fn run(
    instance: &Instance,
    options: &Options,
    signal: &AtomicUsize,
) -> Result<Report, RunError> {
    let nodes = instance.outline.nodes.len();
    if nodes > MAX_NODES {
        let why = format!("a cluster has at most {MAX_NODES} nodes, and this one has {nodes}");
        return Err(RunError::Unsupported(why));
    }
    let mut fleet = Fleet::new(instance, options, signal)?;
    let mut faults = Vec::new();
    let plan = Plan::new(&instance.settings, options.seed);
    let stop = supervise(&mut fleet, plan, &mut faults).err();
    let seconds = fleet.elapsed().as_secs_f64();
    fleet.dismiss()?;

    let problem = stop.as_ref().map(Stop::to_string);
    let (outcome, property) = match stop {
        None => (Ending::Finished, None),
        Some(Stop::Found(Finding::Violated { property })) => (Ending::Violated, Some(property)),
        Some(Stop::Found(Finding::Diverged { .. })) => (Ending::Diverged, None),
        Some(Stop::Stuck | Stop::Starved) => (Ending::Stalled, None),
        Some(Stop::NodeDied { .. }) => (Ending::NodeDied, None),
        Some(Stop::TimedOut) => (Ending::TimedOut, None),
        Some(Stop::Interrupted) => (Ending::Interrupted, None),
        Some(Stop::Failed(error)) => return Err(error),
    };
    let settings = instance.settings.clone();
    let trace = match &fleet.archive {
        Some(archive) if property.is_some() => {
            let steps = fleet.audit.steps()?;
            Some(archive.save(&Trace::new(settings.clone(), property.clone(), steps, None))?)
        }
        _ => None,
    };
    Ok(Report {
        format: report::FORMAT,
        ok: outcome == Ending::Finished,
        outcome,
        problem,
        property,
        trace,
        settings,
        seed: options.seed,
        seconds,
        nodes,
        faults,
        account: fleet.audit.account(),
    })
}

fn supervise(fleet: &mut Fleet, mut plan: Plan, faults: &mut Vec<Injected>) -> Result<(), Stop> {
    fleet.launch()?;
    loop {
        fleet.audit.merge()?;
        let settled = fleet.audit.is_settled();
        if let Some(fault) = plan.next(fleet, settled) {
            let (kind, node, pid) = match fault {
                Fault::Kill(node) => (FaultKind::Kill, node, fleet.kill(node)?),
                Fault::Restart(node) => (FaultKind::Restart, node, fleet.restart(node)?),
            };
            faults.push(Injected { kind, node, pid, seconds: fleet.elapsed().as_secs_f64() });
            continue;
        }
        if settled || stall(fleet).is_some() {
            // The audit runs behind the nodes. A verdict must rest on all that they have done.
            fleet.pause()?;
            match (fleet.audit.is_settled(), stall(fleet)) {
                (true, _) if settled => return Ok(()),
                (false, Some(stall)) => return Err(stall),
                _ => fleet.resume(),
            }
        }
        fleet.follow()?;
    }
}

fn stall(fleet: &Fleet) -> Option<Stop> {
    match fleet.audit.prospect() {
        Prospect::Nothing => Some(Stop::Stuck),
        Prospect::Deliveries if fleet.silence() > PATIENCE => Some(Stop::Starved),
        Prospect::Deliveries | Prospect::Initiative => None,
    }
}
