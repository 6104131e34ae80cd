//! `comity run`.

use std::path::PathBuf;
use std::time::Duration;

use super::duration::duration;
use super::model::ModelArgs;
use super::note;
use super::outcome::{CommandResult, Outcome};
use super::output::{UNSURE, counted, print};
use crate::Catalog;
use crate::catalog::{Entry, Instance, Overrides, Settings, SettingsError};
use crate::run::{Member, Roster, Standalone, Stopped};

/// The parameter that a cluster file sets, unless the user does.
const NODES: &str = "nodes";

/// Run one node of a real cluster, until a set time or a signal
#[derive(clap::Args)]
pub(super) struct Args {
    /// The model to run
    model: String,
    /// The cluster file, as `init` writes it
    #[arg(long, value_name = "FILE")]
    cluster: PathBuf,
    /// Which of its nodes this is
    #[arg(long, value_name = "NAME")]
    node: String,
    /// Add to the event log DIR/NAME.jsonl, for `verify`
    #[arg(long, value_name = "DIR")]
    log: Option<PathBuf>,
    /// Keep what the node saves in DIR/NAME.state, and start from it
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Stop after this long, such as 30s or 5m
    #[arg(long = "for", value_name = "DURATION", value_parser = duration)]
    limit: Option<Duration>,
    /// At a first start, wait at most this long for the other nodes
    #[arg(long, value_name = "DURATION", default_value = "2s", value_parser = duration)]
    wait: Duration,
    #[command(flatten)]
    settings: ModelArgs,
}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let entry = catalog.entry(&args.model)?;
    let roster = Roster::read(&args.cluster)?;
    let me = roster.find(&args.node)?;
    let instance = fit(entry, args.settings.overrides(), &roster)?;
    let (model, settings) = (entry.name.to_owned(), terms(&instance.settings));
    let Stopped { state, traffic } = instance.model.stand_alone(&Standalone {
        member: Member { roster, me, model, settings, state: args.state.clone() },
        settings: instance.settings.clone(),
        log: args.log.clone(),
        wait: args.wait,
        limit: args.limit,
        warn: |text| note(format_args!("{UNSURE}warning:{UNSURE:#} {text}")),
    })?;
    note(format_args!("{}: {traffic}", args.node));
    print(format_args!("{}  {state}\n", args.node))?;
    Ok(Outcome::AsExpected)
}

/// The instance that has as many nodes as the cluster.
fn fit(entry: &Entry, mut overrides: Overrides, roster: &Roster) -> Result<Instance, String> {
    let count = roster.names.len();
    let listed = format!("{} lists {}", roster.path.display(), counted(count, "node"));
    let is_implied = entry.defaults.contains_key(NODES) && !overrides.params.contains_key(NODES);
    if is_implied {
        overrides.params.insert(NODES.into(), count.into());
    }
    let instance = entry.instance(&overrides).map_err(|error| match error {
        SettingsError::Refused { .. } if is_implied => format!("{error} ({listed})"),
        _ => error.to_string(),
    })?;
    match instance.outline.nodes.len() {
        nodes if nodes == count => Ok(instance),
        nodes => Err(format!(
            "{listed}, but {} has {nodes} with these parameters; change one to fit the other",
            entry.name
        )),
    }
}

/// The settings that peers must agree on, as text that is equal when they are.
fn terms(settings: &Settings) -> String {
    let mut params = serde_json::Value::Object(settings.params.clone());
    params.sort_all_objects();
    format!("variant {}, parameters {params}", settings.variant)
}
