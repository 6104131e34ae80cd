//! `comity cluster`.

use super::model::ModelArgs;
use super::outcome::{CommandResult, Outcome};
use crate::Catalog;

/// Run a model on UDP, one process per node, on loopback
#[derive(clap::Args)]
pub(super) struct Args {
    /// The model to run
    model: String,
    #[command(flatten)]
    settings: ModelArgs,
}

/// One node of `cluster`, which starts it
#[derive(clap::Args)]
pub(super) struct NodeArgs {}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    catalog.entry(&args.model)?.instance(&args.settings.overrides())?;
    Ok(Outcome::Inconclusive)
}

pub(super) fn node(_catalog: &Catalog, _args: &NodeArgs) -> CommandResult {
    Ok(Outcome::Inconclusive)
}
