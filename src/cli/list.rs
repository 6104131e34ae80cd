//! `comity list`.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use serde_json::{Value, json};

use super::outcome::{CommandResult, Outcome};
use super::output::{JSON_FORMAT, STRONG, print, print_json};
use crate::catalog::{Catalog, Entry, Instance, Overrides};

/// List the models, with their variants, parameters, properties and assumptions
#[derive(clap::Args)]
pub(super) struct Args {
    /// Only this model
    model: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let entries = match &args.model {
        Some(model) => std::slice::from_ref(catalog.entry(model)?),
        None => catalog.entries(),
    };
    let (mut models, mut texts) = (Vec::new(), Vec::new());
    for entry in entries {
        let instance = entry.instance(&Overrides::default())?;
        models.push(as_json(entry, &instance));
        texts.push(as_text(entry, &instance)?);
    }
    if args.json {
        print_json(&json!({"format": JSON_FORMAT, "models": models}))?;
    } else {
        print(texts.join("\n"))?;
    }
    Ok(Outcome::AsExpected)
}

fn as_json(entry: &Entry, Instance { settings, outline, .. }: &Instance) -> Value {
    json!({
        "name": entry.name,
        "summary": entry.summary,
        "variants": entry.variants.iter().map(|(name, _)| name).collect::<Vec<_>>(),
        "params": entry.defaults,
        "properties": outline.properties,
        "network": settings.network,
        "lossy": settings.lossy,
        "crashes": settings.crashes,
        "recover": settings.recover,
        "assumptions": outline.assumptions,
        "help": {
            "variants": entry.variants.iter().copied().collect::<BTreeMap<_, _>>(),
            "params": entry.params.iter().copied().collect::<BTreeMap<_, _>>(),
        },
    })
}

fn as_text(entry: &Entry, Instance { outline, .. }: &Instance) -> Result<String, fmt::Error> {
    let mut rows = Vec::new();
    for (name, default) in &entry.defaults {
        let help =
            entry.params.iter().find(|(other, _)| other == name).map_or("", |(_, help)| help);
        let name = if default.is_null() { name.clone() } else { format!("{name}={default}") };
        rows.push(("parameter".to_owned(), name, help));
    }
    for &(name, help) in &entry.variants {
        rows.push(("variant".to_owned(), name.to_owned(), help));
    }
    for property in &outline.properties {
        let meaning = property.meaning.as_deref().unwrap_or_default();
        rows.push((property.kind.to_string(), property.name.clone(), meaning));
    }

    let mut text = format!("{STRONG}{}{STRONG:#}: {}\n", entry.name, entry.summary);
    let width = rows.iter().map(|(_, name, _)| name.chars().count()).max().unwrap_or(0);
    for (what, name, help) in rows {
        writeln!(text, "{}", format!("  {what:12}  {name:width$}  {help}").trim_end())?;
    }
    let assumes = entry.assumes;
    let loss = if assumes.lossy { "messages may be lost" } else { "no loss" };
    let crashes = match (assumes.crashes, assumes.recover) {
        (0, _) => "no crashes".to_owned(),
        (most, true) => format!("crashes: at most {most}, with recovery"),
        (most, false) => format!("crashes: at most {most}, without recovery"),
    };
    let network = format!("{} network; {loss}; {crashes}", assumes.network);
    for assumption in [&network].into_iter().chain(&outline.assumptions) {
        writeln!(text, "  {:12}  {assumption}", "assumes")?;
    }
    Ok(text)
}
