//! Checks: instances with the verdicts that they must give.

mod file;
mod finding;
#[cfg(feature = "cli")]
mod junit;

use std::path::PathBuf;

use crate::catalog::{Bundle, Catalog, Instance, PropertyOutline};
use crate::check::{Kind, PropertyReport, Verdict};
use crate::input::{Format, InputError, Source};
use crate::trace::{Step, TRACE_FILE, Trace};

pub(crate) use file::{read_builtin, read_file, read_folder};
pub(crate) use finding::{Finding, PropertyFinding, Runner, Status};
#[cfg(feature = "cli")]
pub(crate) use junit::junit;

/// One search, and what it must find.
#[derive(Clone)]
pub(crate) struct Check {
    pub name: String,
    /// The check file that it comes from, if any does.
    pub file: Option<Location>,
    pub instance: Instance,
    /// The properties to decide.
    pub properties: Vec<PropertyOutline>,
    /// Those that must be violated.
    pub violates: Vec<String>,
    /// A stored counterexample, which must still replay.
    pub trace: Option<Location>,
}

/// Where a check file or its trace is.
#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub path: PathBuf,
    /// In the binary's own copy, not on disk.
    pub built_in: bool,
}

impl Check {
    /// Expects every property of `instance` to hold.
    pub fn of(instance: Instance) -> Self {
        Self {
            name: instance.settings.model.clone(),
            file: None,
            properties: instance.outline.properties.clone(),
            instance,
            violates: Vec::new(),
            trace: None,
        }
    }

    /// Keeps the properties in `names`, or all if it is empty; with `safety`, none of liveness.
    pub fn narrow(&mut self, names: &[String], safety: bool) {
        self.properties.retain(|property| {
            (names.is_empty() || names.contains(&property.name))
                && !(safety && property.kind == Kind::Liveness)
        });
    }

    /// Whether a verdict is the one expected.
    pub fn status(&self, found: &PropertyReport<Step>) -> Status {
        match (found.verdict, self.violates.contains(&found.name)) {
            (Verdict::Inconclusive, _) => Status::Inconclusive,
            (Verdict::Violated, true) | (Verdict::Holds | Verdict::Bounded, false) => {
                Status::Passed
            }
            _ => Status::Failed,
        }
    }

    pub fn counterexample(&self, found: &PropertyReport<Step>) -> Option<Trace> {
        let run = found.counterexample.as_ref()?;
        let settings = self.instance.settings.clone();
        Some(Trace::new(settings, Some(found.name.clone()), run.steps.clone(), run.loop_start))
    }
}

impl Location {
    pub fn load_trace(&self, catalog: &Catalog) -> Result<(Trace, Instance), InputError> {
        Trace::load(&self.read(TRACE_FILE)?, catalog)
    }

    fn read(&self, format: Format) -> Result<Source, InputError> {
        if !self.built_in {
            return Source::read(&self.path, format);
        }
        let missing = || InputError::new(self, "there is no such file");
        Source::decode(self, Bundle::file(&self.path).ok_or_else(missing)?, format)
    }

    /// The file that this one refers to as `relative`.
    fn sibling(&self, relative: &str) -> Self {
        let folder = self.path.parent().unwrap_or(&self.path);
        Self { path: folder.join(relative), built_in: self.built_in }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.built_in { "built-in " } else { "" }, self.path.display())
    }
}
