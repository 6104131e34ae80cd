//! The arguments of `comity check`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;

use crate::check::{Engine, Options};
use crate::cli::duration::duration;
use crate::cli::model::ModelArgs;

/// Check models, or the instances in check files, for safety, liveness and reachability
#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 all as expected; 1 a verdict differs from what was \
                        expected; 2 bad usage or input; 3 inconclusive.")]
pub(in crate::cli) struct Args {
    /// What to check [default: checks/, or its built-in copy where there is no such folder]
    #[arg(value_name = "MODEL|FILE|DIR")]
    pub(super) targets: Vec<String>,
    #[command(flatten)]
    pub(super) settings: ModelArgs,

    /// The search to use
    #[arg(long, value_enum, default_value = "comity", help_heading = "Search")]
    engine: EngineName,
    /// Skip liveness properties
    #[arg(long, help_heading = "Search")]
    pub(super) safety: bool,
    /// Check only this property; may be repeated
    #[arg(long = "property", value_name = "NAME", help_heading = "Search")]
    pub(super) properties: Vec<String>,
    /// Follow every step and visit every state, even those that cannot change a verdict
    #[arg(long, help_heading = "Search")]
    no_reduce: bool,
    /// The most threads that a search may use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads, help_heading = "Search")]
    threads: Option<usize>,
    /// Run every Nth check, starting with the Ith (from 1)
    #[arg(long, value_name = "I/N", value_parser = shard, help_heading = "Search")]
    pub(super) shard: Option<(usize, usize)>,

    /// Give up on a check that has more than N states
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_states: Option<NonZeroUsize>,
    /// Give up on a check before the process uses this much memory, such as 512MiB or 2GB
    /// [default: nine tenths of what is available]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<u64>,
    /// Give up on a check after this long, such as 500ms, 30s or 5m
    #[arg(long, value_name = "DURATION", value_parser = duration, help_heading = "Limits")]
    timeout: Option<Duration>,

    /// Save each counterexample in this folder
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub(super) traces: Option<PathBuf>,
    /// Rewrite the traces that check files name
    #[arg(long, help_heading = "Output")]
    pub(super) update_traces: bool,
    /// List the kinds of message and timer that are never handled
    #[arg(long, help_heading = "Output")]
    coverage: bool,
    /// Print one JSON object
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(super) junit: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// Exact, with fair liveness
    Comity,
    /// stateright's own checker, which cannot decide liveness
    Stateright,
}

impl Args {
    /// The options that every search of this run shares.
    pub(super) fn options(&self) -> Options {
        Options {
            engine: match self.engine {
                EngineName::Comity => Engine::Comity,
                EngineName::Stateright => Engine::Stateright,
            },
            skip_liveness: self.safety,
            no_reduce: self.no_reduce,
            coverage: self.coverage,
            threads: self.threads,
            max_states: self.max_states.map(NonZeroUsize::get),
            max_memory: self.max_memory,
            timeout: self.timeout,
            ..Options::default()
        }
    }
}

fn threads(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|n| (1..=1024).contains(n)).ok_or("give a number from 1 to 1024")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parsed = text.split_once('/').and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
    parsed
        .filter(|&(shard, shards)| (1..=shards).contains(&shard))
        .ok_or("write it as I/N with I from 1 to N, such as 1/4")
}

fn size(text: &str) -> Result<u64, &'static str> {
    text.parse().map(|ByteSize(bytes)| bytes).map_err(|_| "write a size such as 512MiB or 2GB")
}
