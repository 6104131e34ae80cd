//! `comity verify`.

use std::path::PathBuf;

use super::outcome::{CommandResult, Outcome};
use super::output::{print, print_json};
use crate::Catalog;
use crate::run::audit::{Logs, verify};

/// Hold a real run's event logs against the model
#[derive(clap::Args)]
pub(super) struct Args {
    /// A folder with every node's log, as `cluster --log` and `run --log` write them
    dir: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let logs = Logs::all_in(&args.dir);
    let mut verdict = verify(catalog, &logs)?;
    // The verdict stands even if the folder is read-only.
    if let Err(error) = verdict.save_trace(catalog, &logs) {
        super::complain(error);
    }
    if args.json { print_json(&verdict) } else { print(&verdict) }?;
    Ok(if verdict.ok { Outcome::AsExpected } else { Outcome::Unexpected })
}
