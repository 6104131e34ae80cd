//! Shortens a failed run by leaving steps out.
//!
//! Shrinking a schedule goes only so far: removing one pick changes what all later picks mean.
//! Steps named by content keep their meaning.

use comity_models::{Checkable, History};
use stateright::actor::ActorModelAction::Deliver;

use super::FailedRun;
use super::walk::{Outcome, Walk};
use crate::system::{Event, System};

/// Bounds the work on a long run: the total length of the scripts tried.
const MOST_STEPS_TRIED: usize = 500_000;

/// A run that breaks the same property as `failed`, and is no longer.
pub(super) fn shortened<A: Checkable, C, H: History>(
    system: &System<A, C, H>,
    mut failed: FailedRun<Event<A>>,
) -> FailedRun<Event<A>> {
    let mut tried = 0;
    let mut width = failed.steps.len();
    while width > 0 && failed.property.is_some() {
        let before = failed.steps.len();
        let mut start = 0;
        while start < failed.steps.len() && tried < MOST_STEPS_TRIED {
            tried += failed.steps.len();
            let kept = failed.steps[..start].iter().chain(failed.steps.iter().skip(start + width));
            match Walk::conduct(system, |walk| follow(walk, kept)) {
                Err(run)
                    if run.property == failed.property && run.steps.len() < failed.steps.len() =>
                {
                    failed = run;
                }
                _ => start += width,
            }
        }
        if failed.steps.len() == before {
            width /= 2;
        }
    }
    failed
}

/// Takes those steps of `script` that can still happen, and continues fairly.
fn follow<'e, A: Checkable + 'e, C, H: History>(
    walk: &mut Walk<A, C, H>,
    script: impl Iterator<Item = &'e Event<A>>,
) -> Outcome<(), A> {
    for event in script {
        // With earlier steps gone, a message may carry another stamp and yet play the same part.
        if !walk.take_first([event.clone()])?
            && let Deliver { src: from, dst: to, .. } = event
        {
            let mut alike = walk.enabled();
            alike.retain(
                |other| matches!(other, Deliver { src, dst, .. } if (src, dst) == (from, to)),
            );
            walk.take_first(alike)?;
        }
    }
    walk.settle()
}
