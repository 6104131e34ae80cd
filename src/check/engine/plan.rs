//! Which conditions a search evaluates, and why.

use comity_models::parts::{Claim, Condition};
use comity_models::{Checkable, History, NetworkKind};

use super::symmetry::{Asymmetry, renamings};
use crate::system::System;

/// One clause of a property, over numbered conditions.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The property's position among those checked.
    pub property: usize,
    /// The clause's position in the property.
    pub clause: usize,
    pub claim: Claim<usize>,
}

pub(super) struct Plan {
    pub properties: usize,
    pub goals: Vec<Goal>,
    /// With the boundary, which is the first.
    pub conditions: usize,
    /// The conditions below this are kept for every state, as liveness needs them.
    pub kept: usize,
    pub has_strong_classes: bool,
    pub has_boundary: bool,
    pub sleep_sets: bool,
    /// For symmetry: each actor's new number in each renaming. Empty if symmetry is not used.
    pub renamings: Vec<Vec<usize>>,
    /// Why a declared symmetry is not used.
    pub asymmetry: Option<Asymmetry>,
}

impl Plan {
    /// The plan for the `selected` properties, and its conditions but for the boundary.
    /// `asymmetry` is what an earlier search found.
    pub fn new<'s, 'a, A: Checkable, C, H: History>(
        system: &'s System<'a, A, C, H>,
        selected: &[usize],
        reduce: bool,
        asymmetry: Option<Asymmetry>,
    ) -> (Self, Vec<&'s Condition<'a, A, C, H>>) {
        let (mut conditions, mut goals, mut kept) = (Vec::new(), Vec::new(), 0);
        for liveness in [true, false] {
            for (property, &index) in selected.iter().enumerate() {
                let clauses = system.parts.properties[index].clauses.iter().map(|it| &it.claim);
                for (clause, claim) in
                    clauses.enumerate().filter(|it| it.1.is_liveness() == liveness)
                {
                    let claim = claim.map(|condition| {
                        conditions.push(condition);
                        conditions.len()
                    });
                    goals.push(Goal { property, clause, claim });
                }
            }
            if liveness && !goals.is_empty() {
                kept = conditions.len() + 1;
            }
        }
        let parts = &system.parts;
        let symmetry = parts.symmetry.as_ref().filter(|_| reduce).map(|symmetry| {
            let obstacles = [
                (kept > 0, "liveness is checked, and fairness tells the actors apart"),
                (!parts.guards.is_empty(), "the model has timing guards"),
                (parts.normal_form.is_some(), "the model has a normal form"),
                (size_of::<H>() > 0, "the model has a history"),
            ];
            let obstacle = obstacles.into_iter().find_map(|(is, why)| is.then_some(Asymmetry(why)));
            asymmetry.or(obstacle).map_or_else(|| renamings(system.nodes(), &symmetry.groups), Err)
        });
        let asymmetry = symmetry.clone().and_then(Result::err);
        let renamings =
            symmetry.and_then(Result::ok).filter(|all| all.len() > 1).unwrap_or_default();
        let has_boundary = parts.own_boundary || !parts.boundaries.is_empty();
        // Liveness needs every edge. A boundary may cut off the order of two steps that is kept and
        // not the other. On a duplicating network, a send and a removal of one message conflict.
        let sleep_sets = reduce
            && kept == 0
            && !has_boundary
            && parts.normal_form.is_none()
            && renamings.is_empty()
            && system.network() != NetworkKind::Duplicating;
        let plan = Self {
            properties: selected.len(),
            goals,
            conditions: conditions.len() + 1,
            kept,
            has_strong_classes: !parts.strong_timers.is_empty() || !parts.strong_choices.is_empty(),
            has_boundary,
            sleep_sets,
            renamings,
            asymmetry,
        };
        (plan, conditions)
    }

    pub fn reductions(&self) -> Vec<&'static str> {
        let all = [(self.sleep_sets, "sleep sets"), (!self.renamings.is_empty(), "symmetry")];
        all.into_iter().filter_map(|(used, name)| used.then_some(name)).collect()
    }

    /// How many words hold a bit for each condition.
    pub fn groups(&self) -> usize {
        self.conditions.div_ceil(64)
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
