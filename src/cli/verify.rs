//! `comity verify`.

use super::outcome::CommandResult;
use crate::Catalog;

/// Hold a real run's event logs against the model
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: &Catalog, _: &Args) -> CommandResult {
    Err("this build cannot verify logs".into())
}
