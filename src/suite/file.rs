//! Check files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use comity_models::NetworkKind;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Check, Location};
use crate::catalog::{Catalog, Entry, Overrides};
use crate::check::Kind;
use crate::input::{Format, InputError, Source, Syntax};

const CHECK_FILE: Format =
    Format { name: "check file", syntax: Syntax::Toml, version: 1, most_bytes: 1 << 20 };

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredFile {
    /// Optional. `Source::parse` has looked at it.
    #[serde(rename = "format")]
    _format: Option<u32>,
    model: String,
    #[serde(default)]
    check: Vec<StoredCheck>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[check]] table")]
struct StoredCheck {
    name: String,
    variant: Option<String>,
    #[serde(default)]
    params: Map<String, Value>,
    network: Option<NetworkKind>,
    lossy: Option<bool>,
    crashes: Option<usize>,
    recover: Option<bool>,
    properties: Option<Vec<String>>,
    #[serde(default)]
    safety: bool,
    #[serde(default)]
    violates: Vec<String>,
    trace: Option<String>,
}

pub(crate) fn read_file(catalog: &Catalog, path: &Path) -> Result<Vec<Check>, InputError> {
    let file = Location { path: path.to_owned(), built_in: false };
    checks(catalog, &file, &file.read(CHECK_FILE)?)
}

/// The checks of every check file directly in `folder`, in the order of their names.
pub(crate) fn read_folder(catalog: &Catalog, folder: &Path) -> Result<Vec<Check>, InputError> {
    let paths = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>())
        .map_err(|error| InputError::new(folder.display(), error))?;
    let mut all = Vec::new();
    for path in check_files(paths) {
        all.extend(read_file(catalog, &path)?);
    }
    if all.is_empty() {
        return Err(InputError::new(folder.display(), "this folder has no check files (*.toml)"));
    }
    Ok(all)
}

/// The built-in checks of the catalog's protocols.
pub(crate) fn read_builtin(catalog: &Catalog) -> Result<Vec<Check>, InputError> {
    let bundle = catalog.bundle();
    let mut all = Vec::new();
    for path in check_files(bundle.checks().collect()) {
        let file = Location { path, built_in: true };
        let source = file.read(CHECK_FILE)?;
        if bundle.covers(&source.parse::<StoredFile>()?.model) {
            all.extend(checks(catalog, &file, &source)?);
        }
    }
    Ok(all)
}

/// Leaves out hidden files, such as an editor's locks and macOS's `._` companions.
fn check_files(mut paths: Vec<PathBuf>) -> Vec<PathBuf> {
    let hidden =
        |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
    paths.retain(|path| has_extension(path, "toml") && !hidden(path));
    paths.sort();
    paths
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

fn checks(catalog: &Catalog, file: &Location, source: &Source) -> Result<Vec<Check>, InputError> {
    let stored: StoredFile = source.parse()?;
    let entry = catalog.entry(&stored.model).map_err(|error| error.in_file(source, &[]))?;
    if stored.check.is_empty() {
        return Err(source.at_key(&["model"], "the file has no checks; add a [[check]] table"));
    }
    let mut names = BTreeSet::new();
    let mut all = Vec::new();
    for (index, stored) in stored.check.iter().enumerate() {
        let table = Table { source, index: index.to_string() };
        if stored.name.trim().is_empty() || stored.name.contains(char::is_control) {
            return Err(table.error(&["name"], "a check's name must be one line of text"));
        }
        if !names.insert(&stored.name) {
            let why = format!("two checks are named `{}`; rename one", stored.name);
            return Err(table.error(&["name"], why));
        }
        all.push(table.check(entry, stored, file)?);
    }
    Ok(all)
}

/// One `[[check]]` of a file.
struct Table<'s> {
    source: &'s Source,
    index: String,
}

impl Table<'_> {
    fn check(
        &self,
        entry: &Entry,
        stored: &StoredCheck,
        file: &Location,
    ) -> Result<Check, InputError> {
        let StoredCheck { network, lossy, crashes, recover, .. } = *stored;
        let (variant, params) = (stored.variant.clone(), stored.params.clone());
        let instance = entry
            .instance(&Overrides { variant, params, network, lossy, crashes, recover })
            .map_err(|error| error.in_file(self.source, &["check", &self.index]))?;
        let mut check = Check {
            name: stored.name.clone(),
            file: Some(file.clone()),
            violates: stored.violates.clone(),
            trace: stored.trace.as_deref().map(|trace| file.sibling(trace)),
            ..Check::of(instance)
        };
        let chosen = stored.properties.as_deref().unwrap_or_default();
        check.narrow(chosen, stored.safety);
        self.all_checked(&check, "properties", chosen)?;
        self.all_checked(&check, "violates", &stored.violates)?;
        if check.properties.is_empty() || stored.properties.as_ref().is_some_and(Vec::is_empty) {
            return Err(self.error(&["properties"], "this leaves no property to check"));
        }
        self.trace_fits(&check)?;
        Ok(check)
    }

    /// Every property listed under `key` must be one that the check decides.
    fn all_checked(&self, check: &Check, key: &str, names: &[String]) -> Result<(), InputError> {
        for (index, name) in names.iter().enumerate() {
            let why = match check.instance.outline.property(name) {
                Err(unknown) => unknown,
                Ok(_) if check.properties.iter().any(|property| property.name == *name) => continue,
                Ok(_) => format!("`{name}` is not checked: `properties` or `safety` leaves it out"),
            };
            return Err(self.error(&[key, &index.to_string()], why));
        }
        Ok(())
    }

    fn trace_fits(&self, check: &Check) -> Result<(), InputError> {
        let Some(trace) = &check.trace else { return Ok(()) };
        let mut traceable = check.properties.iter().filter(|p| p.kind != Kind::Reachability);
        if !traceable.any(|property| check.violates.contains(&property.name)) {
            let why = "a trace shows a violation; name a safety or liveness property in `violates`";
            return Err(self.error(&["trace"], why));
        }
        // `--update-traces` writes to this path.
        if !has_extension(&trace.path, "json") {
            return Err(self.error(&["trace"], "a trace's file name must end in .json"));
        }
        Ok(())
    }

    fn error(&self, path: &[&str], why: impl std::fmt::Display) -> InputError {
        self.source.at_value(&[&["check", &self.index], path].concat(), why)
    }
}
