//! Runs, and how a request names one: a trace or some settings, cut and continued.

use std::sync::Arc;

use serde::Deserialize;

use super::failure::{Code, Failure};
use super::form::Form;
use super::{Explorer, listing};
use crate::catalog::Instance;
use crate::check::Kind;
use crate::trace::{Ending, Step, Trace};

/// The id of the trace that the command line named.
pub(super) const GIVEN: &str = "given";

/// A trace, and the instance that it is a run of.
pub(crate) struct Run {
    pub trace: Trace,
    pub instance: Instance,
    /// Why the logs that this was read from go on, and the trace does not.
    pub cut_short: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a run")]
pub(super) struct Address {
    trace: Option<String>,
    settings: Option<Form>,
    keep: Option<usize>,
    /// Each a step as JSON text, which the page does not parse.
    #[serde(default)]
    then: Vec<String>,
}

/// An address, looked up.
pub(super) struct Branch {
    pub base: Arc<Run>,
    keep: usize,
    then: Vec<Step>,
}

impl From<(Trace, Instance)> for Run {
    fn from((trace, instance): (Trace, Instance)) -> Self {
        Self { trace, instance, cut_short: None }
    }
}

impl Run {
    /// The run of no steps.
    pub fn at_start(instance: Instance) -> Self {
        (Trace::new(instance.settings.clone(), None, Vec::new(), None), instance).into()
    }

    /// A run of the same instance by other steps. It claims the violation that it ends in, if any.
    pub(super) fn with_steps(&self, steps: Vec<Step>) -> Result<Self, Failure> {
        let instance = self.instance.clone();
        let broken = instance.model.broken_by(&steps).map_err(Failure::bad)?;
        let broken = broken.map(|index| &instance.outline.properties[index]);
        // A real run's end is no proof that it could have gone no further.
        let real = self.trace.real;
        let claimed = broken.filter(|property| !real || property.kind == Kind::Safety);
        let property = claimed.map(|property| property.name.clone());
        let trace = Trace { real, ..Trace::new(instance.settings.clone(), property, steps, None) };
        Ok((trace, instance).into())
    }

    /// Fails unless `replay` would accept the trace.
    pub(super) fn confirm(&self) -> Result<(), Failure> {
        match self.instance.model.play(&self.trace)?.ending {
            Ending::Flawed { why, .. } => Err(Failure::bad(why)),
            _ => Ok(()),
        }
    }
}

impl Address {
    pub fn look_up(self, explorer: &Explorer) -> Result<Branch, Failure> {
        let base = match (self.trace, self.settings) {
            (Some(id), None) => trace(explorer, &id)?,
            (None, Some(form)) => Arc::new(Run::at_start(form.instance(explorer.catalog)?)),
            _ => return Err(Failure::bad("name a run by either `trace` or `settings`")),
        };
        let length = base.trace.steps.len();
        let keep = self.keep.unwrap_or(length);
        if keep > length {
            return Err(Failure::bad(format!("cannot keep {keep} steps of a trace of {length}")));
        }
        let then = self.then.iter().map(|id| serde_json::from_str(id)).collect::<Result<_, _>>();
        let then =
            then.map_err(|why| Failure::bad(format!("`then` holds no event's id: {why}")))?;
        Ok(Branch { base, keep, then })
    }
}

impl Branch {
    pub fn steps(&self) -> Vec<Step> {
        [&self.base.trace.steps[..self.keep], &self.then].concat()
    }

    /// The step that the trace takes from here, if the branch has not left it.
    pub fn next_in_trace(&self) -> Option<&Step> {
        self.base.trace.steps[self.keep..].strip_prefix(self.then.as_slice())?.first()
    }

    pub fn run(self) -> Result<Arc<Run>, Failure> {
        if self.keep == self.base.trace.steps.len() && self.then.is_empty() {
            return Ok(self.base);
        }
        self.base.with_steps(self.steps()).map(Arc::new)
    }
}

/// No id is a path: the only files read are those that the check files name.
fn trace(explorer: &Explorer, id: &str) -> Result<Arc<Run>, Failure> {
    let given = explorer.given.clone().filter(|_| id == GIVEN);
    if let Some(run) = given.or_else(|| explorer.shelf.get(id)) {
        return Ok(run);
    }
    let stored = listing::check(explorer, id).and_then(|check| check.trace.as_ref());
    let why = "the explorer does not have this trace; open its file or run its check again";
    let stored = stored.ok_or_else(|| Failure::new(Code::NotFound, why))?;
    Ok(Arc::new(stored.load_trace(explorer.catalog).map_err(Failure::bad)?.into()))
}
