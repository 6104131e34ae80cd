//! A holder and a requester as one actor.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;
use std::mem::take;

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

use super::flaws::{self, Flaw};
use super::switch::Rates;
use super::{Ask, Holder, Msg, Outcome, Policy, Requester};
use crate::Service;

/// One node, which hosts molecules of type `M` and captures them for its application.
#[derive(Clone, Debug)]
pub struct Node<M> {
    stock: Vec<M>,
    policy: Policy,
    pub(super) flaws: &'static [Flaw],
}

/// What an application asks of its [`Node`].
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request<M> {
    /// Make one attempt on these molecules, each with its holder. See [`Requester::capture`].
    Capture(Vec<(M, Id)>),
    /// Host this new molecule, such as the product of a reaction.
    Host(M),
}

/// What a node remembers.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(bound(deserialize = "M: Deserialize<'de> + Ord"))]
pub struct State<M> {
    pub(super) holder: Holder<M>,
    pub(super) requester: Requester<M>,
    rates: Rates,
    /// What the application has yet to be told.
    #[serde(skip, default = "Vec::new")]
    outcomes: Vec<Outcome<M>>,
}

impl<M> State<M> {
    /// The molecules that the node hosts.
    pub fn holder(&self) -> &Holder<M> {
        &self.holder
    }
}

impl<M> Default for State<M> {
    fn default() -> Self {
        let (holder, requester) = (Holder::default(), Requester::default());
        Self { holder, requester, rates: Rates::default(), outcomes: Vec::new() }
    }
}

impl<M: Clone + Debug + Hash + Ord> Node<M> {
    /// A node that starts with the molecules of `stock`.
    pub fn new(stock: Vec<M>, policy: Policy) -> Self {
        Self { stock, policy, flaws: &[] }
    }

    /// Sends what the requester asks, with a rate that already counts the `outcome`.
    fn conclude(
        &self,
        state: &mut State<M>,
        outcome: Option<Outcome<M>>,
        asks: Vec<(Id, Ask, M)>,
        out: &mut Out<Self>,
    ) {
        match outcome {
            Some(Outcome::Captured { .. }) => self.policy.note_attempt(&mut state.rates, true),
            Some(Outcome::Aborted { .. }) => self.policy.note_attempt(&mut state.rates, false),
            Some(Outcome::Rejected) | None => {}
        }
        state.outcomes.extend(outcome);
        let rate = self.policy.rate(&state.rates);
        for (to, ask, molecule) in asks {
            out.send(to, Msg::Ask { ask, molecule, rate });
        }
    }
}

impl<M: Clone + Debug + Hash + Ord> Actor for Node<M> {
    type Msg = Msg<M>;
    type Timer = ();
    type State = State<M>;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> State<M> {
        let mut state = State::default();
        self.stock.iter().for_each(|molecule| state.holder.insert(molecule.clone()));
        state
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State<M>>, from: Id, msg: Msg<M>, out: &mut Out<Self>) {
        let state = state.to_mut();
        let (Msg::Ask { rate, .. } | Msg::Answer { rate, .. }) = msg;
        self.policy.hear(&mut state.rates, rate);
        match msg {
            Msg::Ask { ask, molecule, .. } => {
                let rate = self.policy.rate(&state.rates);
                let send = |to, answer| {
                    out.send(to, Msg::Answer { answer, molecule: molecule.clone(), rate });
                };
                match self.flaws {
                    [] => state.holder.on_ask(from, ask, &molecule, send),
                    some => flaws::on_ask(some, &mut state.holder, (from, ask, &molecule), send),
                }
            }
            Msg::Answer { answer, molecule, .. } => {
                let mut asks = Vec::new();
                let send = |to, ask, molecule| asks.push((to, ask, molecule));
                let outcome = match self.flaws {
                    [] => state.requester.on_answer(answer, &molecule, send),
                    some => flaws::on_answer(some, &mut state.requester, (answer, &molecule), send),
                };
                self.conclude(state, outcome, asks, out);
            }
        }
    }
}

impl<M: Clone + Debug + Hash + Ord> Service for Node<M> {
    type Request = Request<M>;
    type Outcome = Outcome<M>;

    fn on_request(
        &self,
        _: Id,
        state: &mut Cow<State<M>>,
        request: &Request<M>,
        out: &mut Out<Self>,
    ) {
        let state = state.to_mut();
        match request {
            Request::Host(molecule) => state.holder.insert(molecule.clone()),
            Request::Capture(combination) => {
                let mode = self.policy.mode(&state.rates, combination.len());
                let mut asks = Vec::new();
                let send = |to, ask, molecule| asks.push((to, ask, molecule));
                let outcome = state.requester.capture(combination, mode, send);
                self.conclude(state, outcome, asks, out);
            }
        }
    }

    fn take_outcomes(state: &mut State<M>) -> Vec<Outcome<M>> {
        take(&mut state.outcomes)
    }
}
