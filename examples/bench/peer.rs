//! What the benchmark needs of a checker that is another program.

use std::process::Command;

use serde::{Deserialize, Serialize};

use crate::Result;

/// What a search decides.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum Goal {
    /// The model's one safety property.
    Safety,
    /// That, and its one liveness property under weak fairness.
    Liveness,
}

/// A search that is ready to run. Only this is measured, and not what it took to prepare.
pub struct Search {
    pub command: Command,
    /// Reads the number of distinct states from the standard output. Fails unless the search was
    /// complete and every property holds.
    pub states: fn(&str) -> Result<u64>,
}
