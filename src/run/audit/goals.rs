//! Follows a model's properties along one finite run.

use comity_models::parts::{Claim, Clause, Property};
use comity_models::{Checkable, History};

use crate::system::{System, World};

pub(super) struct Goals<'s, A: Checkable, H: History> {
    system: &'s System<'static, A, (), H>,
    clauses: Vec<Followed<'s, A, H>>,
}

struct Followed<'s, A: Checkable, H: History> {
    property: &'s Property<'static, A, (), H>,
    clause: &'s Clause<'static, A, (), H>,
    /// A run that ended here would break the clause.
    unmet: bool,
}

impl<'s, A: Checkable, H: History> Goals<'s, A, H> {
    pub fn new(system: &'s System<'static, A, (), H>) -> Self {
        let clauses = system.parts.properties.iter().flat_map(|property| {
            property.clauses.iter().map(move |clause| Followed {
                property,
                clause,
                unmet: matches!(clause.claim, Claim::Eventually(_)),
            })
        });
        Self { system, clauses: clauses.collect() }
    }

    /// Takes in the run's next state. Returns the name of a safety property that it violates.
    pub fn observe(&mut self, world: &World<A, H>) -> Option<&'s str> {
        let (model, state) = (&self.system.parts.model, &world.state);
        for Followed { property, clause, unmet } in &mut self.clauses {
            match &clause.claim {
                Claim::Always(safe) if !safe.holds(model, state) => return Some(&property.name),
                Claim::Always(_) | Claim::Sometimes(_) => {}
                Claim::Eventually(goal) => *unmet = *unmet && !goal.holds(model, state),
                Claim::EventuallyAlways(goal) => *unmet = !goal.holds(model, state),
                Claim::LeadsTo(cause, effect) => {
                    *unmet = (*unmet || cause.holds(model, state)) && !effect.holds(model, state);
                }
            }
        }
        None
    }

    /// The liveness goals that the run still owes, each with its subject if it has one.
    pub fn unmet(&self) -> impl Iterator<Item = String> {
        self.clauses.iter().filter(|followed| followed.unmet).map(|followed| {
            match &followed.clause.subject {
                Some(subject) => format!("{} ({subject})", followed.property.name),
                None => followed.property.name.clone(),
            }
        })
    }
}
