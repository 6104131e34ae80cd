//! The faulty variants, each as the cases in which it departs from the rules.

use stateright::actor::Id;

use super::holder::{Claims, Rank};
use super::requester::Attempt;
use super::{Answer, Ask, Holder, Mode, Outcome, Requester};

/// One departure from the rules.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Flaw {
    /// H5: anyone's optimistic `GiveUp` ends a loan.
    NoOwner,
    /// H1: a `Query` for a reserved molecule is answered `Taken`.
    NoHold,
    /// R2: the first refusal ends the attempt.
    NoDrain,
    /// R3 and H5: `GiveUp` has no answer.
    NoAcknowledge,
    /// R2: any answer to a pessimistic `Fetch` counts as the molecule.
    AnyAnswerFetches,
    /// H4: a pessimistic `Fetch` leaves the molecule in place.
    FetchLeaves,
    /// H5: `GiveUp` leaves the sender's commitment in place.
    GiveUpLeaves,
    /// H2: a `Commitment` reserves the molecule for the best listed, whoever sent it.
    LockForBest,
    /// H2: of two listed requesters, the later moves up if its count or its id is lower.
    EitherOrSort,
    /// H3: a molecule is lent although a requester is listed.
    NoPriority,
}

use Flaw::*;

/// The flaws of a variant.
pub(super) fn of(variant: &str) -> &'static [Flaw] {
    match variant {
        "published" => &[NoOwner, NoHold, NoDrain, NoAcknowledge],
        "any-answer-fetches" => &[NoOwner, NoHold, NoDrain, NoAcknowledge, AnyAnswerFetches],
        "stale-answers" => &[NoDrain, NoAcknowledge],
        "no-owner" => &[NoOwner],
        "no-hold" => &[NoHold],
        "no-drain" => &[NoDrain],
        "no-acknowledge" => &[NoAcknowledge],
        "fetch-leaves" => &[FetchLeaves],
        "give-up-leaves" => &[GiveUpLeaves],
        "lock-for-best" => &[LockForBest],
        "either-or-sort" => &[EitherOrSort],
        "no-priority" => &[NoPriority],
        _ => &[],
    }
}

/// Whether a requester may send again before it is answered, so that messages pile up without end.
pub(super) fn pile_up(flaws: &[Flaw]) -> bool {
    flaws.contains(&NoDrain) || flaws.contains(&NoAcknowledge)
}

/// [`Holder::on_ask`], with `flaws`.
pub(super) fn on_ask<M: Clone + Ord>(
    flaws: &[Flaw],
    holder: &mut Holder<M>,
    (from, ask, molecule): (Id, Ask, &M),
    mut send: impl FnMut(Id, Answer),
) {
    let mut answers = Vec::new();
    let mut answer = |to, answer| answers.push((to, answer));
    let is_taken = holder.contains(molecule)
        && holder.with_claims(molecule, |claims| {
            flaws.iter().any(|flaw| flaw.takes_ask(claims, from, ask, &mut answer))
        });
    if !is_taken {
        holder.on_ask(from, ask, molecule, &mut answer);
    }
    if flaws.contains(&NoAcknowledge) && matches!(ask, Ask::GiveUp(_)) {
        answers.pop();
    }
    answers.into_iter().for_each(|(to, answer)| send(to, answer));
}

impl Flaw {
    /// Handles `ask` and returns true, if this flaw treats it otherwise than the rules do. As in
    /// the rules, the answer to a `GiveUp` comes last.
    fn takes_ask(
        self,
        claims: &mut Claims,
        from: Id,
        ask: Ask,
        send: &mut impl FnMut(Id, Answer),
    ) -> bool {
        let is_reserved = claims.is_reserved();
        match (self, ask) {
            (NoOwner, Ask::GiveUp(Mode::Optimistic)) => {
                claims.give_up(claims.borrower.unwrap_or(from), Mode::Optimistic, send);
                send(from, Answer::Ok);
            }
            (NoHold, Ask::Query { .. }) if is_reserved => send(from, Answer::Taken),
            (FetchLeaves, Ask::Fetch(Mode::Pessimistic)) => {
                let held = std::mem::take(claims).held;
                held.into_iter().for_each(|id| send(id, Answer::Taken));
                send(from, Answer::Molecule);
            }
            (GiveUpLeaves, Ask::GiveUp(Mode::Pessimistic)) => {
                claims.listed.retain(|rank| rank.id != from);
                send(from, Answer::Ok);
            }
            (LockForBest, Ask::Commitment) if !is_reserved => {
                claims.locker = claims.listed.first().map(|best| best.id);
                send(from, if claims.locker == Some(from) { Answer::Ok } else { Answer::Taken });
            }
            (EitherOrSort, Ask::Query { reactions }) => {
                claims.listed.push(Rank { reactions, id: from });
                claims.held.insert(from);
                claims.answer_held(send);
            }
            (EitherOrSort, Ask::Commitment) if !is_reserved => {
                either_or_sort(&mut claims.listed);
                send(from, claims.commit(from));
            }
            (NoPriority, Ask::Fetch(Mode::Optimistic)) if !is_reserved => {
                claims.borrower = Some(from);
                send(from, Answer::Molecule);
            }
            _ => return false,
        }
        true
    }
}

fn either_or_sort(listed: &mut [Rank]) {
    for i in 0..listed.len() {
        for j in i + 1..listed.len() {
            if listed[j].reactions < listed[i].reactions || listed[j].id < listed[i].id {
                listed[i..=j].rotate_right(1);
            }
        }
    }
}

/// [`Requester::on_answer`], with `flaws`.
pub(super) fn on_answer<M: Clone + Ord>(
    flaws: &[Flaw],
    requester: &mut Requester<M>,
    (mut answer, molecule): (Answer, &M),
    mut send: impl FnMut(Id, Ask, M),
) -> Option<Outcome<M>> {
    let is_collecting = requester.attempt.as_ref().is_some_and(Attempt::is_past_abort);
    if flaws.contains(&AnyAnswerFetches) && is_collecting {
        answer = Answer::Molecule;
    }
    let mut outcome = requester.on_answer(answer, molecule, &mut send);
    if flaws.contains(&NoDrain) && requester.attempt.as_ref().is_some_and(Attempt::is_refused) {
        outcome = requester.abort(&mut send);
    }
    if flaws.contains(&NoAcknowledge) {
        requester.owed.clear();
    }
    outcome
}
