//! The side of a node that captures molecules: rules R1 to R3.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::{Answer, Ask, Mode};

/// Makes one attempt at a time. Whether to try again after a failure is the application's choice.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(bound(deserialize = "M: Deserialize<'de> + Ord"))]
pub struct Requester<M> {
    reactions: u64,
    pub(super) attempt: Option<Attempt<M>>,
    /// The molecules whose `GiveUp` is not yet answered.
    pub(super) owed: BTreeSet<M>,
}

/// How a request to capture ends.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub enum Outcome<M> {
    /// The molecules are the application's, and nobody else's.
    Captured {
        /// The molecules, in the order asked for.
        molecules: Vec<M>,
        /// How they were captured.
        mode: Mode,
    },
    /// The attempt took nothing.
    Aborted {
        /// The molecules that turned out to be gone for good.
        removed: Vec<M>,
    },
    /// No attempt was made: one is running, or the combination is empty or repeats a molecule.
    Rejected,
}

#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Attempt<M> {
    pub mode: Mode,
    pub phase: Phase,
    parts: Vec<Part<M>>,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Phase {
    /// R3: one of the molecules is owed.
    Waiting,
    Query,
    Commitment,
    Fetch,
}

#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
struct Part<M> {
    molecule: M,
    holder: Id,
    /// In this phase.
    answer: Option<Answer>,
}

impl<M> Default for Requester<M> {
    fn default() -> Self {
        Self { reactions: 0, attempt: None, owed: BTreeSet::new() }
    }
}

impl<M: Clone + Ord> Requester<M> {
    /// Starts an attempt on `combination`, each molecule with its holder, or rejects it.
    ///
    /// Never ask for a molecule that this requester has captured. The new attempt could overtake
    /// the `Reaction`, and its `GiveUp` would end the loan of a molecule that is already consumed.
    pub fn capture(
        &mut self,
        combination: &[(M, Id)],
        mode: Mode,
        mut send: impl FnMut(Id, Ask, M),
    ) -> Option<Outcome<M>> {
        let distinct: BTreeSet<_> = combination.iter().map(|(molecule, _)| molecule).collect();
        if self.attempt.is_some() || distinct.is_empty() || distinct.len() < combination.len() {
            return Some(Outcome::Rejected);
        }
        let part = |(molecule, holder)| Part { molecule, holder, answer: None };
        let parts = combination.iter().cloned().map(part).collect();
        self.attempt = Some(Attempt { mode, phase: Phase::Waiting, parts });
        self.start(&mut send);
        None
    }

    /// Handles a holder's answer about `molecule`, and says so if that ends the attempt.
    pub fn on_answer(
        &mut self,
        answer: Answer,
        molecule: &M,
        mut send: impl FnMut(Id, Ask, M),
    ) -> Option<Outcome<M>> {
        if self.owed.remove(molecule) {
            self.start(&mut send);
            return None;
        }
        let attempt = self.attempt.as_mut().filter(|attempt| attempt.phase != Phase::Waiting)?;
        if attempt.is_past_abort() && answer != Answer::Molecule {
            return None;
        }
        attempt.parts.iter_mut().find(|part| part.molecule == *molecule)?.answer = Some(answer);

        // R2.
        if attempt.parts.iter().any(|part| part.answer.is_none()) {
            return None;
        }
        match attempt.phase {
            _ if attempt.is_refused() => return self.abort(&mut send),
            Phase::Query => attempt.enter(Phase::Commitment, Ask::Commitment, &mut send),
            Phase::Commitment => attempt.enter(Phase::Fetch, Ask::Fetch(attempt.mode), &mut send),
            Phase::Fetch => return self.react(&mut send),
            Phase::Waiting => {}
        }
        None
    }

    /// R1 and R3.
    fn start(&mut self, send: &mut impl FnMut(Id, Ask, M)) {
        let Some(attempt @ Attempt { phase: Phase::Waiting, .. }) = &mut self.attempt else {
            return;
        };
        if attempt.parts.iter().any(|part| self.owed.contains(&part.molecule)) {
            return;
        }
        let (phase, ask) = match attempt.mode {
            Mode::Optimistic => (Phase::Fetch, Ask::Fetch(Mode::Optimistic)),
            Mode::Pessimistic => (Phase::Query, Ask::Query { reactions: self.reactions }),
        };
        attempt.enter(phase, ask, send);
    }

    /// R2.
    pub(super) fn abort(&mut self, send: &mut impl FnMut(Id, Ask, M)) -> Option<Outcome<M>> {
        let attempt = self.attempt.take()?;
        attempt.ask_all(Ask::GiveUp(attempt.mode), send);
        self.owed.extend(attempt.parts.iter().map(|part| part.molecule.clone()));
        let gone = attempt.parts.into_iter().filter(|part| part.answer == Some(Answer::Removed));
        Some(Outcome::Aborted { removed: gone.map(|part| part.molecule).collect() })
    }

    /// R1.
    fn react(&mut self, send: &mut impl FnMut(Id, Ask, M)) -> Option<Outcome<M>> {
        let attempt = self.attempt.take()?;
        if attempt.mode == Mode::Optimistic {
            attempt.ask_all(Ask::Reaction, send);
        }
        self.reactions = self.reactions.saturating_add(1);
        let molecules = attempt.parts.into_iter().map(|part| part.molecule).collect();
        Some(Outcome::Captured { molecules, mode: attempt.mode })
    }
}

impl<M: Clone> Attempt<M> {
    fn enter(&mut self, phase: Phase, ask: Ask, send: &mut impl FnMut(Id, Ask, M)) {
        self.phase = phase;
        self.parts.iter_mut().for_each(|part| part.answer = None);
        self.ask_all(ask, send);
    }

    fn ask_all(&self, ask: Ask, send: &mut impl FnMut(Id, Ask, M)) {
        self.parts.iter().for_each(|part| send(part.holder, ask, part.molecule.clone()));
    }

    /// Each molecule, with its answer in this phase.
    pub fn answers(&self) -> impl Iterator<Item = (&M, Option<Answer>)> {
        self.parts.iter().map(|part| (&part.molecule, part.answer))
    }

    /// Whether some answer of this phase is a no.
    pub fn is_refused(&self) -> bool {
        let yes = if self.phase == Phase::Fetch { Answer::Molecule } else { Answer::Ok };
        self.parts.iter().any(|part| part.answer.is_some_and(|answer| answer != yes))
    }

    /// A pessimistic `Fetch` removes molecules, so there is no way back from it.
    pub fn is_past_abort(&self) -> bool {
        (self.mode, self.phase) == (Mode::Pessimistic, Phase::Fetch)
    }

    /// The molecules for which this attempt, if pessimistic, has accepted an `Ok`.
    pub fn assured(&self) -> impl Iterator<Item = &M> {
        let is_assured = |part: &&Part<M>| match (self.mode, self.phase) {
            (Mode::Optimistic, _) | (_, Phase::Waiting) => false,
            (_, Phase::Query) => part.answer == Some(Answer::Ok),
            (_, Phase::Commitment | Phase::Fetch) => true,
        };
        self.parts.iter().filter(is_assured).map(|part| &part.molecule)
    }
}
