//! Runs as data: counterexamples, simulated runs and real runs.

pub(crate) mod export;
mod file;
mod lasso;
mod panicked;
pub(crate) mod playback;
mod real;
mod step;
mod story;
pub(crate) mod words;

use serde::{Deserialize, Serialize};

use crate::catalog::Settings;

pub(crate) use file::TRACE_FILE;
pub(crate) use playback::{Ending, Frame, Playback, Traceable};
pub(crate) use real::take_regardless;
pub(crate) use step::Step;
pub(crate) use story::Story;
pub(crate) use words::Words;

/// A run of a model, and the property that it claims to break.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Trace {
    pub format: u32,
    #[serde(flatten)]
    pub settings: Settings,
    /// `None` for a run that claims only to be possible.
    pub property: Option<String>,
    /// It was recorded from real nodes, so it need not keep the assumptions on timing and faults.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub real: bool,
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
        Self { format: TRACE_FILE.version, settings, property, real: false, steps, loop_start }
    }

    pub fn of_real_run(settings: Settings, property: Option<String>, steps: Vec<Step>) -> Self {
        Self { real: true, ..Self::new(settings, property, steps, None) }
    }
}
