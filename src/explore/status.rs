//! How each property stands at each state of a run.

use comity_models::parts::Claim;
use serde::Serialize;

use crate::check::Kind;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Status {
    is: &'static str,
    /// Those for whom the property is violated, owed or unreached.
    subjects: Vec<String>,
}

/// Follows one property along a run.
pub(super) struct Watch {
    kind: Kind,
    /// Each clause's subject, and whether it is unmet; `None` before the first state.
    clauses: Vec<(Option<String>, Option<bool>)>,
}

impl Watch {
    pub fn new(kind: Kind, subjects: Vec<Option<String>>) -> Self {
        Self { kind, clauses: subjects.into_iter().map(|subject| (subject, None)).collect() }
    }

    /// Moves on to the next state, taking one of `truths` for each clause.
    pub fn advance(&mut self, truths: &mut impl Iterator<Item = Claim<bool>>) -> Status {
        for ((_, unmet), truth) in self.clauses.iter_mut().zip(truths) {
            *unmet = Some(match truth {
                Claim::Always(holds) | Claim::EventuallyAlways(holds) => !holds,
                Claim::Sometimes(goal) | Claim::Eventually(goal) => unmet.unwrap_or(true) && !goal,
                Claim::LeadsTo(cause, effect) => (unmet.unwrap_or(false) || cause) && !effect,
            });
        }
        let unmet = || self.clauses.iter().filter(|(_, unmet)| *unmet == Some(true));
        let is = match (self.kind, unmet().next().is_some()) {
            (Kind::Safety, false) => "holds",
            (Kind::Safety, true) => "violated",
            (Kind::Liveness, false) => "met",
            (Kind::Liveness, true) => "owed",
            (Kind::Reachability, false) => "reached",
            (Kind::Reachability, true) => "unreached",
        };
        Status { is, subjects: unmet().filter_map(|(subject, _)| subject.clone()).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along<const N: usize>(kind: Kind, truths: [Claim<bool>; N]) -> [&'static str; N] {
        let mut watch = Watch::new(kind, vec![None]);
        truths.map(|truth| watch.advance(&mut [truth].into_iter()).is)
    }

    #[test]
    fn an_effect_is_owed_from_its_cause_until_it_comes() {
        let run = [(false, false), (true, false), (false, false), (false, true), (true, true)];
        let truths = run.map(|(cause, effect)| Claim::LeadsTo(cause, effect));
        assert_eq!(along(Kind::Liveness, truths), ["met", "owed", "owed", "met", "met"]);
    }

    #[test]
    fn a_goal_stays_met_but_a_condition_that_must_last_does_not() {
        let run = [false, true, false];
        assert_eq!(along(Kind::Liveness, run.map(Claim::Eventually)), ["owed", "met", "met"]);
        assert_eq!(
            along(Kind::Liveness, run.map(Claim::EventuallyAlways)),
            ["owed", "met", "owed"]
        );
        let reached = along(Kind::Reachability, run.map(Claim::Sometimes));
        assert_eq!(reached, ["unreached", "reached", "reached"]);
    }
}
