//! Runs as data: counterexamples, simulated runs and real runs.

mod step;

use comity_models::{History, Portable};
use serde::{Deserialize, Serialize};

use crate::catalog::Settings;
use crate::system::System;

pub(crate) use step::Step;

/// The version of the trace format that this build writes.
const FORMAT: u32 = 1;

/// A run of a model, and the property that it claims to break.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Trace {
    pub format: u32,
    #[serde(flatten)]
    pub settings: Settings,
    /// `None` for a run that claims only to be possible.
    pub property: Option<String>,
    pub steps: Vec<Step>,
    pub loop_start: Option<usize>,
}

impl Trace {
    pub fn new(
        settings: Settings,
        property: Option<String>,
        steps: Vec<Step>,
        loop_start: Option<usize>,
    ) -> Self {
        Self { format: FORMAT, settings, property, steps, loop_start }
    }

    pub fn save(&self, path: &std::path::Path) -> std::io::Result<()> {
        std::fs::write(path, serde_json::to_string_pretty(self)? + "\n")
    }
}

/// Replays traces on a catalog's model, whatever its types.
pub(crate) trait Traceable {}

impl<A: Portable, H: History> Traceable for System<'static, A, (), H> {}
