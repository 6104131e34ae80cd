//! The command line.

mod cluster;
mod model;
mod outcome;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Catalog;
use outcome::Outcome;

/// Check, replay and run coordination protocols.
#[derive(Parser)]
#[command(name = "comity", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Cluster(cluster::Args),
    #[command(hide = true)]
    ClusterNode(cluster::NodeArgs),
}

/// Runs the `comity` command line over the protocols in `catalog`.
pub fn main(catalog: &Catalog) -> ExitCode {
    let result = match Cli::parse().command {
        Command::Cluster(args) => cluster::run(catalog, &args),
        Command::ClusterNode(args) => cluster::node(catalog, &args),
    };
    let outcome = result.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        Outcome::BadInput
    });
    ExitCode::from(outcome as u8)
}
