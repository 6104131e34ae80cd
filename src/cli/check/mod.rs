//! `comity check`.

mod args;
mod progress;
mod text;

use std::collections::BTreeSet;
use std::error::Error;
use std::path::Path;

use serde_json::json;

use super::model::Target;
use super::outcome::{CommandResult, Outcome};
use super::output::{JSON_FORMAT, print, print_json};
use crate::catalog::{Catalog, unknown};
use crate::suite::{self, Check, Finding, Runner, Status};

pub(super) use args::Args;

/// Where `check` looks when it is given nothing.
const FOLDER: &str = "checks";

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let checks = chosen(gathered(catalog, args)?, args)?;
    prepare_outputs(args)?;
    let mut runner = Runner {
        catalog,
        options: args.options(),
        traces: args.traces.clone(),
        update: args.update_traces,
        written: BTreeSet::new(),
    };
    let mut findings = Vec::new();
    for (index, check) in checks.iter().enumerate() {
        let bar = progress::Bar::new(&check.name, index, checks.len());
        runner.options.progress = Some(bar.reporter());
        let finding = runner.run(check)?;
        drop(bar);
        if !args.json {
            print(text::Block(&finding))?;
        }
        findings.push(finding);
    }

    if let Some(path) = &args.junit {
        std::fs::write(path, suite::junit(&findings)?).map_err(|error| unwritable(path, error))?;
    }
    let status = findings.iter().map(|finding: &Finding| finding.status).max();
    let status = status.unwrap_or(Status::Passed);
    if args.json {
        let ok = status == Status::Passed;
        print_json(&json!({"format": JSON_FORMAT, "ok": ok, "checks": findings}))?;
    } else {
        print(text::Summary(&findings))?;
    }
    Ok(match status {
        Status::Passed => Outcome::AsExpected,
        Status::Failed => Outcome::Unexpected,
        Status::Inconclusive => Outcome::Inconclusive,
    })
}

/// Every check that the arguments name, read and found valid before any search starts.
fn gathered(catalog: &Catalog, args: &Args) -> Result<Vec<Check>, Box<dyn Error>> {
    if args.targets.is_empty() {
        args.settings.refuse_for("a check file")?;
        return default_checks(catalog, args);
    }
    let mut checks = Vec::new();
    for target in &args.targets {
        match Target::of(catalog, target)? {
            Target::Model(entry) => {
                checks.push(Check::of(entry.instance(&args.settings.overrides())?));
            }
            Target::Path(path) => {
                args.settings.refuse_for("a check file")?;
                let read = if path.is_dir() { suite::read_folder } else { suite::read_file };
                checks.extend(read(catalog, path)?);
            }
        }
    }
    if args.update_traces && checks.iter().all(|check| check.file.is_none()) {
        return Err("--update-traces is for check files; for a model, use --traces DIR".into());
    }
    Ok(checks)
}

fn default_checks(catalog: &Catalog, args: &Args) -> Result<Vec<Check>, Box<dyn Error>> {
    if Path::new(FOLDER).is_dir() {
        return Ok(suite::read_folder(catalog, Path::new(FOLDER))?);
    }
    if args.update_traces {
        return Err("there is no checks/ folder here, and built-in traces cannot be updated".into());
    }
    let checks = suite::read_builtin(catalog)?;
    if checks.is_empty() {
        return Err(
            "there is no checks/ folder here; name a model, a check file or a folder".into()
        );
    }
    super::note("There is no checks/ folder here, so these are the built-in checks.");
    Ok(checks)
}

/// What `--property`, `--safety` and `--shard` leave of `checks`.
fn chosen(mut checks: Vec<Check>, args: &Args) -> Result<Vec<Check>, String> {
    let all = checks.iter().flat_map(|check| &check.properties);
    let known: BTreeSet<&String> = all.map(|property| &property.name).collect();
    if let Some(name) = args.properties.iter().find(|name| !known.contains(name)) {
        return Err(unknown("property", name, &Vec::from_iter(known)));
    }
    for check in &mut checks {
        check.narrow(&args.properties, args.safety);
    }
    checks.retain(|check| !check.properties.is_empty());
    let is_kept =
        |name: &String| checks.iter().flat_map(|c| &c.properties).any(|p| p.name == *name);
    if let Some(name) = args.properties.iter().find(|name| !is_kept(name)) {
        return Err(format!("`{name}` is a liveness property, which --safety leaves out"));
    }
    if checks.is_empty() {
        return Err("there is no property to check".to_owned());
    }
    let (shard, shards) = args.shard.unwrap_or((1, 1));
    Ok(checks.into_iter().skip(shard - 1).step_by(shards).collect())
}

/// Finds out now, and not after a long search, that a result cannot be written.
fn prepare_outputs(args: &Args) -> Result<(), String> {
    if let Some(folder) = &args.traces {
        std::fs::create_dir_all(folder).map_err(|error| unwritable(folder, error))?;
    }
    if let Some(path) = &args.junit {
        // Emptied, so that a run which is cut short leaves no earlier run's passes behind.
        (path.parent().map_or(Ok(()), std::fs::create_dir_all))
            .and_then(|()| std::fs::write(path, ""))
            .map_err(|error| unwritable(path, error))?;
    }
    Ok(())
}

fn unwritable(path: &Path, error: std::io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}
