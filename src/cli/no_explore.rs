//! `comity explore`, in a build without the explorer.

use std::ffi::OsString;

use super::outcome::CommandResult;
use crate::Catalog;

/// Look at runs in a browser (this build lacks the `explore` feature)
#[derive(clap::Args)]
pub(super) struct Args {
    #[arg(hide = true, allow_hyphen_values = true)]
    ignored: Vec<OsString>,
}

pub(super) fn run(_: &Catalog, _: &Args) -> CommandResult {
    Err("this program was built without the explorer; turn on the `explore` feature of the \
         `comity` crate"
        .into())
}
