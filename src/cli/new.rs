//! `comity new`.

use std::path::PathBuf;

use super::outcome::CommandResult;

/// Write a small crate with a protocol of your own
#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder to create
    dir: PathBuf,
}

pub(super) fn run(args: &Args) -> CommandResult {
    Err(format!("cannot create {}: this build has no template", args.dir.display()).into())
}
