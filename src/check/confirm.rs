//! Turns what a search found into verdicts, and into runs that the plain step function confirms.

use comity_models::parts::Property;
use comity_models::{Checkable, History};

use super::{CheckError, Counterexample, Kind, Limit, Verdict};
use crate::system::{Event, System, World, is_fault};

impl Verdict {
    /// The verdict after a search that has or has not `found` what decides the property: a
    /// counterexample or, for reachability, a witness.
    pub(super) fn after(kind: Kind, found: bool, limit: Option<Limit>, cut_off: bool) -> Self {
        match (kind, found) {
            (Kind::Safety | Kind::Liveness, true) => Self::Violated,
            _ if limit.is_some() => Self::Inconclusive,
            (Kind::Reachability, true) => Self::Holds,
            _ if cut_off => Self::Bounded,
            (Kind::Reachability, false) => Self::Violated,
            (Kind::Safety | Kind::Liveness, false) => Self::Holds,
        }
    }
}

/// Has the run along a search's `path` judged.
pub(super) fn confirmed<'a, A: Checkable, C, H: History>(
    system: &System<'a, A, C, H>,
    property: &Property<'a, A, C, H>,
    path: Vec<(Event<A>, World<A, H>)>,
    loop_start: Option<usize>,
) -> Result<Counterexample<Event<A>>, CheckError> {
    let unconfirmed = |why: String| {
        CheckError::BadModel(format!(
            "a counterexample to `{}` does not replay: {why}. Handlers and properties must be \
             pure, states that are equal must behave alike, and a normal form must not change \
             behaviour",
            property.name
        ))
    };
    let steps = followed(system, path).map_err(unconfirmed)?;
    let clause = system.judge(property, &steps, loop_start);
    let subject = clause.map_err(|flaw| unconfirmed(flaw.to_string()))?.subject.clone();
    Ok(Counterexample { steps, loop_start, subject })
}

/// Follows a search's `path` through the plain step function.
///
/// A search sees events and states in normal form. The run that comes back has the values that
/// the actors really send.
pub(super) fn followed<A: Checkable, C, H: History>(
    system: &System<A, C, H>,
    path: Vec<(Event<A>, World<A, H>)>,
) -> Result<Vec<Event<A>>, String> {
    let mut world = system.start();
    let mut steps = Vec::new();
    for (found, expected) in path {
        let like_found = |event: &Event<A>| match system.parts.normal_form {
            Some(_) => {
                system.class(event) == system.class(&found)
                    && is_fault::<A>(event) == is_fault::<A>(&found)
            }
            None => *event == found,
        };
        let step = system
            .successors(&world)
            .find(|(event, next)| like_found(event) && system.normalised(next.clone()) == expected);
        let Some((event, next)) = step else {
            return Err(format!("step {} leads elsewhere", steps.len() + 1));
        };
        steps.push(event);
        world = next;
    }
    Ok(steps)
}
