//! How a cluster's run went, for people and as JSON.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use crate::catalog::Settings;
use crate::run::audit::{Account, Counts, Standing};

/// The version of the JSON.
pub(super) const FORMAT: u32 = 1;

/// The most awaited messages that the text lists for one node.
const LISTED: usize = 5;

#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Ending {
    Finished,
    Violated,
    Diverged,
    Stalled,
    NodeDied,
    TimedOut,
    Interrupted,
}

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    pub format: u32,
    pub ok: bool,
    pub outcome: Ending,
    /// What went wrong, as a sentence.
    pub problem: Option<String>,
    /// The safety property that was violated.
    pub property: Option<String>,
    pub trace: Option<PathBuf>,
    #[serde(flatten)]
    pub settings: Settings,
    pub seed: u64,
    pub seconds: f64,
    pub nodes: usize,
    pub faults: Vec<Injected>,
    #[serde(flatten)]
    pub account: Account,
}

/// A fault that took effect.
#[derive(Debug, Serialize)]
pub(crate) struct Injected {
    pub kind: FaultKind,
    pub node: usize,
    pub pid: u32,
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FaultKind {
    Kill,
    Restart,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Account { counts, unmet, broken_assumptions, states } = &self.account;
        for Injected { kind, node, pid, seconds } in &self.faults {
            let verb = match kind {
                FaultKind::Kill => "killed",
                FaultKind::Restart => "restarted",
            };
            writeln!(f, "{seconds:.2} s: {verb} {} (process {pid})", states[*node].name)?;
        }
        for standing in states {
            self.write_node(f, standing)?;
        }
        if !self.ok {
            if self.property.is_none() && !unmet.is_empty() {
                writeln!(f, "goals not met: {}", unmet.join(", "))?;
            }
            for assumption in broken_assumptions {
                writeln!(f, "a timer broke the assumption that {assumption}")?;
            }
        }
        if let Some(trace) = &self.trace {
            writeln!(f, "trace: {}", trace.display())?;
        }
        let Counts { events, delivered, lost } = counts;
        write!(f, "nodes {}, events {events}, messages delivered {delivered}", self.nodes)?;
        writeln!(f, ", lost {lost}, {:.2} s", self.seconds)?;
        writeln!(f, "{}: {}", self.settings.model, self.problem.as_deref().unwrap_or("finished"))
    }
}

impl Report {
    fn write_node(&self, f: &mut fmt::Formatter<'_>, standing: &Standing) -> fmt::Result {
        let Standing { name, up, state, timers, choices, awaited } = standing;
        if !up {
            return writeln!(f, "{name}  down");
        }
        writeln!(f, "{name}  {state}")?;
        if self.ok || self.property.is_some() {
            return Ok(());
        }
        for timer in timers {
            writeln!(f, "    waits for its timer {timer}")?;
        }
        for key in choices {
            writeln!(f, "    has yet to act on its random choice `{key}`")?;
        }
        for sent in awaited.iter().take(LISTED) {
            let sender = self.account.states.get(sent.from).map_or("outside", |node| &node.name);
            writeln!(f, "    waits for {} from {sender}, sent but not received", sent.message)?;
        }
        if awaited.len() > LISTED {
            writeln!(f, "    and for {} more messages", awaited.len() - LISTED)?;
        }
        if timers.is_empty() && choices.is_empty() && awaited.is_empty() {
            writeln!(f, "    has no timer armed, and no message is on its way to it")?;
        }
        Ok(())
    }
}
