//! `comity init`.

use std::path::PathBuf;

use super::outcome::{CommandResult, Outcome};
use super::output::{counted, print};
use crate::run::Roster;

/// Write a cluster file and its key
#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder for cluster.toml and cluster.key
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Each node, such as a=192.0.2.1:7400, b=[2001:db8::2]:7400 or c=host.example:7400
    #[arg(value_name = "NAME=ADDRESS", required = true, value_parser = node)]
    nodes: Vec<(String, String)>,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let nodes: Vec<_> = args.nodes.iter().map(|(name, at)| (name.as_str(), at.as_str())).collect();
    if args.folder.to_str().is_some_and(|text| text.contains('=') && text.contains(':'))
        && !args.folder.is_dir()
    {
        return Err("the first argument is a folder, as in `init . a=127.0.0.1:7400`".into());
    }
    let roster = Roster::create(&args.folder, &nodes)?;
    print(format_args!(
        "{}: {}\n{}: their key; copy both to each host, and keep the key private\n",
        roster.path.display(),
        counted(nodes.len(), "node"),
        roster.key_path.display()
    ))?;
    Ok(Outcome::AsExpected)
}

fn node(text: &str) -> Result<(String, String), &'static str> {
    let (name, address) =
        text.split_once('=').ok_or("write it as NAME=ADDRESS, such as a=127.0.0.1:7400")?;
    Ok((name.trim().to_owned(), address.trim().to_owned()))
}
