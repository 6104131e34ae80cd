//! The side of a node that keeps molecules: rules H1 to H5.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::{Answer, Ask, Mode};

/// Any number of molecules, and the requesters' claims on them.
///
/// A molecule is any value `M` that no other molecule has or has had, such as a serial number with
/// a payload. A step takes time logarithmic in the number of molecules.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(bound(deserialize = "M: Deserialize<'de> + Ord", serialize = "M: Serialize"))]
pub struct Holder<M> {
    here: BTreeSet<M>,
    /// Only for the molecules that someone claims.
    #[serde(with = "pairs")]
    claims: BTreeMap<M, Claims>,
}

/// Who is after one molecule.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Claims {
    /// The pessimistic requesters, best first.
    pub listed: Vec<Rank>,
    /// Those of them whose `Query` is not yet answered.
    pub held: BTreeSet<Id>,
    pub locker: Option<Id>,
    pub borrower: Option<Id>,
}

/// The smallest goes first.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub(super) struct Rank {
    pub reactions: u64,
    pub id: Id,
}

impl<M> Default for Holder<M> {
    fn default() -> Self {
        Self { here: BTreeSet::new(), claims: BTreeMap::new() }
    }
}

impl<M: Clone + Ord> Holder<M> {
    /// Takes in a new molecule.
    pub fn insert(&mut self, molecule: M) {
        self.here.insert(molecule);
    }

    /// Whether `molecule` is here, be it free, promised or on loan.
    pub fn contains(&self, molecule: &M) -> bool {
        self.here.contains(molecule)
    }

    /// The molecules that are here, be they free, promised or on loan.
    pub fn molecules(&self) -> &BTreeSet<M> {
        &self.here
    }

    /// Handles what `from` asks about `molecule`. Every answer given to `send` is about it too.
    pub fn on_ask(&mut self, from: Id, ask: Ask, molecule: &M, mut send: impl FnMut(Id, Answer)) {
        match ask {
            Ask::GiveUp(mode) => {
                self.with_claims(molecule, |claims| claims.give_up(from, mode, &mut send));
                send(from, Answer::Ok);
            }
            Ask::Reaction => self.remove(molecule, &mut send),
            _ if !self.contains(molecule) => send(from, Answer::Removed),
            Ask::Query { reactions } => {
                let rank = Rank { reactions, id: from };
                self.with_claims(molecule, |claims| claims.list(rank, &mut send));
            }
            Ask::Commitment => send(from, self.with_claims(molecule, |claims| claims.commit(from))),
            Ask::Fetch(Mode::Optimistic) => {
                send(from, self.with_claims(molecule, |claims| claims.lend(from)));
            }
            Ask::Fetch(Mode::Pessimistic) => {
                self.remove(molecule, &mut send);
                send(from, Answer::Molecule);
            }
        }
    }

    /// H4.
    fn remove(&mut self, molecule: &M, send: &mut impl FnMut(Id, Answer)) {
        self.here.remove(molecule);
        let held = self.claims.remove(molecule).unwrap_or_default().held;
        held.into_iter().for_each(|id| send(id, Answer::Removed));
    }

    pub(super) fn with_claims<T>(&mut self, molecule: &M, act: impl FnOnce(&mut Claims) -> T) -> T {
        let claims = self.claims.entry(molecule.clone()).or_default();
        let result = act(claims);
        if *claims == Claims::default() {
            self.claims.remove(molecule);
        }
        result
    }

    pub(super) fn claims(&self, molecule: &M) -> Option<&Claims> {
        self.claims.get(molecule)
    }

    /// Whether `id` has a listing, a commitment or a loan of `molecule`.
    pub(super) fn is_claimed_by(&self, molecule: &M, id: Id) -> bool {
        self.claims.get(molecule).is_some_and(|claims| {
            [claims.locker, claims.borrower].contains(&Some(id))
                || claims.listed.iter().any(|rank| rank.id == id)
        })
    }

    pub(super) fn is_unclaimed(&self) -> bool {
        self.claims.is_empty()
    }
}

impl Claims {
    pub fn is_reserved(&self) -> bool {
        self.locker.is_some() || self.borrower.is_some()
    }

    /// H1.
    fn list(&mut self, rank: Rank, send: &mut impl FnMut(Id, Answer)) {
        self.listed.retain(|other| other.id != rank.id);
        self.listed.insert(self.listed.partition_point(|other| *other < rank), rank);
        self.held.insert(rank.id);
        self.answer_held(send);
    }

    /// H1. Waiting cannot deadlock: the sender of a `Query` has reserved nothing.
    pub fn answer_held(&mut self, send: &mut impl FnMut(Id, Answer)) {
        if !self.is_reserved() {
            take(&mut self.held).into_iter().for_each(|id| send(id, Answer::Ok));
        }
    }

    /// H2.
    pub fn commit(&mut self, from: Id) -> Answer {
        if self.is_reserved() || self.listed.first().is_none_or(|best| best.id != from) {
            return Answer::Taken;
        }
        self.locker = Some(from);
        Answer::Ok
    }

    /// H3.
    fn lend(&mut self, from: Id) -> Answer {
        if self.is_reserved() || !self.listed.is_empty() {
            return Answer::Taken;
        }
        self.borrower = Some(from);
        Answer::Molecule
    }

    /// H5.
    pub fn give_up(&mut self, from: Id, mode: Mode, send: &mut impl FnMut(Id, Answer)) {
        match mode {
            Mode::Optimistic => _ = self.borrower.take_if(|id| *id == from),
            Mode::Pessimistic => {
                self.listed.retain(|rank| rank.id != from);
                self.held.remove(&from);
                self.locker.take_if(|id| *id == from);
            }
        }
        self.answer_held(send);
    }
}

/// Writes a map as a list of pairs, because a molecule with a payload cannot be a key in JSON.
mod pairs {
    use std::collections::BTreeMap;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Claims;

    pub fn serialize<M: Serialize, S: Serializer>(
        map: &BTreeMap<M, Claims>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(map)
    }

    pub fn deserialize<'de, M: Deserialize<'de> + Ord, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<BTreeMap<M, Claims>, D::Error> {
        Vec::<(M, Claims)>::deserialize(deserializer).map(BTreeMap::from_iter)
    }
}
