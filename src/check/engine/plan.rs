//! Which conditions a search evaluates, and why.

use comity_models::parts::{Claim, Condition};
use comity_models::{Checkable, History, NetworkKind};

use crate::system::System;

/// One clause of a property, over numbered conditions.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The property's position among those checked.
    pub property: usize,
    pub claim: Claim<usize>,
}

pub(super) struct Plan {
    pub properties: usize,
    pub goals: Vec<Goal>,
    /// With the boundary, which is the first.
    pub conditions: usize,
    /// The conditions below this are kept for every state, as liveness needs them.
    pub kept: usize,
    pub sleep_sets: bool,
}

impl Plan {
    /// The plan for the `selected` properties, and its conditions but for the boundary.
    pub fn new<'s, 'a, A: Checkable, C, H: History>(
        system: &'s System<'a, A, C, H>,
        selected: &[usize],
        reduce: bool,
    ) -> (Self, Vec<&'s Condition<'a, A, C, H>>) {
        let (mut conditions, mut goals, mut kept) = (Vec::new(), Vec::new(), 0);
        for liveness in [true, false] {
            for (property, &index) in selected.iter().enumerate() {
                let clauses = system.parts.properties[index].clauses.iter();
                for clause in clauses.filter(|clause| clause.claim.is_liveness() == liveness) {
                    let claim = clause.claim.map(|condition| {
                        conditions.push(condition);
                        conditions.len()
                    });
                    goals.push(Goal { property, claim });
                }
            }
            if liveness && !goals.is_empty() {
                kept = conditions.len() + 1;
            }
        }
        // Liveness needs every edge. A boundary may cut off the order of two steps that is kept and
        // not the other. On a duplicating network, a send and a removal of one message conflict.
        let parts = &system.parts;
        let sleep_sets = reduce
            && kept == 0
            && !parts.own_boundary
            && parts.boundaries.is_empty()
            && parts.normal_form.is_none()
            && system.network() != NetworkKind::Duplicating;
        let (properties, count) = (selected.len(), conditions.len() + 1);
        (Self { properties, goals, conditions: count, kept, sleep_sets }, conditions)
    }

    pub fn has_liveness(&self) -> bool {
        self.kept > 0
    }

    /// Each condition for which one state can decide a property, with the value that does.
    pub fn sought(&self) -> impl Iterator<Item = (usize, bool, usize)> {
        self.goals.iter().filter_map(|goal| match goal.claim {
            Claim::Always(condition) => Some((condition, false, goal.property)),
            Claim::Sometimes(condition) => Some((condition, true, goal.property)),
            _ => None,
        })
    }
}
