//! Whole searches as tests.

use std::collections::BTreeSet;
use std::path::Path;

use comity_models::{History, Protocol};

use super::Instance;
use super::telling::{or_fail, trace_folder, unstyled, where_saved};
use crate::catalog::Catalog;
use crate::check::Options;
use crate::suite::{self, Check, Finding, Runner};

/// Searches every state of `protocol`, with its sound rules and the faults that it assumes.
///
/// # Panics
///
/// Unless it has properties, and each is `holds` or `bounded`. The message tells each
/// counterexample, and names the file in which it is saved.
#[track_caller]
pub fn check<P: Protocol<H>, H: History + 'static>(protocol: P) {
    Instance::of(protocol, "").check();
}

/// Runs a check file, or a folder of them, as the command `check` does.
///
/// # Panics
///
/// If a file is not valid, or any check does not give the verdicts that it expects.
#[track_caller]
pub fn check_files(catalog: &Catalog, path: impl AsRef<Path>) {
    let path = path.as_ref();
    let read = if path.is_dir() { suite::read_folder } else { suite::read_file };
    assert_passes(catalog, &or_fail(read(catalog, path)));
}

#[track_caller]
pub(super) fn assert_passes(catalog: &Catalog, checks: &[Check]) {
    let mut runner = Runner {
        catalog,
        options: Options::default(),
        traces: Some(trace_folder()),
        update: false,
        written: BTreeSet::new(),
    };
    let mut failures = Vec::new();
    for check in checks {
        assert!(!check.properties.is_empty(), "{}: there is no property to check", check.name);
        let finding = or_fail(runner.run(check));
        if !finding.ok {
            failures.push(failure(&finding));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn failure(finding: &Finding) -> String {
    let mut text = match &finding.file {
        Some(file) => format!("{file}: {}\n  {}\n", finding.name, finding.settings),
        None => format!("{}\n", finding.settings),
    };
    text.extend(finding.problems.iter().map(|problem| format!("  {problem}\n")));
    text.extend(finding.notes.iter().map(|note| format!("  note: {note}\n")));
    for property in &finding.properties {
        if let Some(story) = &property.story {
            text += &format!("\n{}", unstyled(story));
            text.extend(property.trace.as_ref().map(where_saved));
        }
    }
    text
}
