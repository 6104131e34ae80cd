//! Saved traces as regression tests.

use std::path::Path;

use comity_models::parts::Claim;
use comity_models::{History, Portable};

use super::telling::{or_fail, saved, story};
use crate::catalog::{Catalog, Instance};
use crate::input::Source;
use crate::system::{System, World};
use crate::trace::{Ending, TRACE_FILE, Trace};

/// Asserts that a trace still shows what it claims, as the command `replay` does. Use it for a
/// faulty variant, or a known limit of the protocol.
///
/// # Panics
///
/// If the file is not a trace of a protocol in `catalog`, a step cannot happen, or the run does not
/// break the property that it names.
#[track_caller]
pub fn replay(catalog: &Catalog, path: impl AsRef<Path>) {
    let path = path.as_ref();
    let (trace, instance) = load(catalog, path);
    if let Ending::Flawed { why, .. } = or_fail(instance.model.play(&trace)).ending {
        panic!("{}: {why}\n\n{}", path.display(), story(&instance, &trace));
    }
}

/// Asserts that the bug which a trace once showed is gone.
///
/// The run must no longer break its property. A fix often makes some steps impossible, so all the
/// others are then taken, and every safety property must hold after each.
///
/// # Panics
///
/// If the bug shows. Also if the trace could not show it: it claims no violation, or has a message,
/// timer or choice that the protocol no longer has.
#[track_caller]
pub fn replay_fixed(catalog: &Catalog, path: impl AsRef<Path>) {
    let (trace, instance) = load(catalog, path.as_ref());
    let path = path.as_ref().display();
    let Some(name) = &trace.property else {
        panic!("{path} claims no violation, so there is nothing to fix; use `replay`")
    };
    if let Ending::Violation { .. } = or_fail(instance.model.play(&trace)).ending {
        panic!("{path} still violates {name}\n\n{}", story(&instance, &trace));
    }
    let retraced = instance.model.retrace(&trace).map_err(|why| format!("{path}: {why}"));
    if let Some(other) = or_fail(retraced) {
        let (story, saved) = (story(&instance, &other), saved(&other, "retraced.json"));
        panic!("the steps of {path} that can still happen are not safe\n\n{story}{saved}");
    }
}

#[track_caller]
fn load(catalog: &Catalog, path: &Path) -> (Trace, Instance) {
    or_fail(Source::read(path, TRACE_FILE).and_then(|source| Trace::load(&source, catalog)))
}

/// Follows an old trace on a catalog's model, whatever its types.
pub(crate) trait Retraceable {
    /// Takes each step that can happen. Gives the run so far if it breaks a safety property.
    fn retrace(&self, trace: &Trace) -> Result<Option<Trace>, String>;
}

impl<A: Portable, H: History> Retraceable for System<'static, A, (), H> {
    fn retrace(&self, trace: &Trace) -> Result<Option<Trace>, String> {
        let take = if trace.real { Self::force } else { Self::apply };
        let (mut world, mut taken) = (self.start(), Vec::new());
        for (step, number) in trace.steps.iter().zip(1..) {
            if broken(self, &world).next().is_some() {
                break;
            }
            let event = step.event::<A>().map_err(|why| {
                format!("step {number} is not one of this protocol's, so the trace is stale: {why}")
            })?;
            if take(self, &mut world, &event).is_ok() {
                taken.push(step.clone());
            }
        }
        let property = broken(self, &world).next().map(str::to_owned);
        let run = Trace { property, steps: taken, loop_start: None, ..trace.clone() };
        Ok(run.property.is_some().then_some(run))
    }
}

/// The safety properties that are false in `world`.
pub(super) fn broken<'s, A: Portable, H: History>(
    system: &'s System<'static, A, (), H>,
    world: &World<A, H>,
) -> impl Iterator<Item = &'s str> {
    let parts = &system.parts;
    let broken = parts.properties.iter().filter(move |property| {
        property.clauses.iter().any(|clause| match &clause.claim {
            Claim::Always(condition) => !condition.holds(&parts.model, &world.state),
            _ => false,
        })
    });
    broken.map(|property| property.name.as_str())
}
