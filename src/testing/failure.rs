//! A run that went wrong.

use std::path::Path;
use std::{fmt, io};

use crate::simulate::MOST_SETTLING_STEPS;
use crate::trace::Trace;

/// A run that breaks a property, makes the model panic, or whose fair continuation neither rests nor repeats.
#[derive(Clone, PartialEq)]
pub struct Failure {
    pub(super) trace: Box<Trace>,
    /// If the model panicked: the message, and the story of the run.
    pub(super) panic: Option<String>,
}

impl Failure {
    /// The property that the run breaks. `None` if it ended in a panic, or failed to rest or repeat.
    pub fn property(&self) -> Option<&str> {
        self.trace.property.as_deref()
    }

    /// The length of the run.
    pub fn steps(&self) -> usize {
        self.trace.steps.len()
    }

    /// Writes the run as a trace for `comity replay`.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        self.trace.save(path.as_ref())
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let model = &self.trace.settings.model;
        if let Some(panic) = &self.panic {
            return write!(f, "{model}: a run of {} steps panicked: {panic}", self.steps());
        }
        match self.property() {
            Some(name) => write!(f, "{model}: a run of {} steps violates `{name}`", self.steps()),
            None => write!(
                f,
                "{model}: a fair run neither rests nor repeats within {MOST_SETTLING_STEPS} steps, \
                 so its liveness cannot be judged; bound the workload, or give a normal form if \
                 counters grow"
            ),
        }
    }
}

/// As `Display`, so that `unwrap` prints a sentence and not every step.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
