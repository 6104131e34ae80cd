//! Keeps the application apart from the protocol that serves it.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Command, Id, Out};
use stateright::{Rewrite, RewritePlan};

/// An actor that serves an application on its own node.
pub trait Service: Actor<State: Default> {
    /// What the application may ask: acquire, release, put.
    type Request: Clone + Debug + Hash + Ord;

    /// What the application is told: granted, a new leader.
    type Outcome;

    /// Handles a request, as `on_msg` handles a message.
    fn on_request(
        &self,
        id: Id,
        state: &mut Cow<Self::State>,
        request: &Self::Request,
        out: &mut Out<Self>,
    );

    /// Removes the outcomes that handlers have left in the state. Called after every handler.
    fn take_outcomes(state: &mut Self::State) -> Vec<Self::Outcome>;
}

/// A stand-in for the application on one node. It holds the bounds that keep a check finite.
pub trait Workload<S: Service> {
    /// What the application remembers, such as the rounds it has left.
    type State: Clone + Debug + Hash + PartialEq;

    /// The state when the node starts, or starts again after a crash.
    fn start(&self) -> Self::State;

    /// The requests that the application may make now. A check tries each, at every moment.
    fn requests(&self, state: &Self::State) -> Vec<S::Request>;

    /// Notes that `request` has been made.
    fn on_request(&self, state: &mut Self::State, request: &S::Request);

    /// Notes what the service reports.
    fn on_outcome(&self, state: &mut Self::State, outcome: S::Outcome);

    /// How long a real run waits before it makes `request`.
    fn pause(&self, _request: &S::Request) -> Range<Duration> {
        Duration::ZERO..Duration::from_millis(1)
    }
}

/// A service and its workload as one actor. Each request on offer is an armed timer.
#[derive(Clone, Debug)]
pub struct Driven<S, W> {
    /// The protocol's own actor.
    pub service: S,
    /// The application's stand-in.
    pub workload: W,
}

/// The state of a [`Driven`] actor.
#[derive(Clone, Debug, Eq, Hash, PartialEq, Serialize)]
pub struct DrivenState<S, W> {
    /// The protocol's state.
    pub service: S,
    /// The application's state.
    pub workload: W,
}

/// A timer of a [`Driven`] actor.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Trigger<T, R> {
    /// One of the protocol's own timers.
    Timer(T),
    /// The application makes this request.
    Request(R),
}

impl<S: Rewrite<Id>, W: Rewrite<Id>> Rewrite<Id> for DrivenState<S, W> {
    fn rewrite<P>(&self, plan: &RewritePlan<Id, P>) -> Self {
        Self { service: self.service.rewrite(plan), workload: self.workload.rewrite(plan) }
    }
}

impl<T: Rewrite<Id>, R: Rewrite<Id>> Rewrite<Id> for Trigger<T, R> {
    fn rewrite<P>(&self, plan: &RewritePlan<Id, P>) -> Self {
        match self {
            Self::Timer(timer) => Self::Timer(timer.rewrite(plan)),
            Self::Request(request) => Self::Request(request.rewrite(plan)),
        }
    }
}

impl<S: Service, W: Workload<S>> Driven<S, W> {
    /// Runs a handler of the service, and copies the state only if the handler does.
    fn step(
        &self,
        state: &mut Cow<<Self as Actor>::State>,
        request: Option<&S::Request>,
        out: &mut Out<Self>,
        handler: impl FnOnce(&mut Cow<S::State>, &mut Out<S>),
    ) {
        let mut inner = match state {
            Cow::Borrowed(whole) => Cow::Borrowed(&whole.service),
            Cow::Owned(whole) => Cow::Owned(std::mem::take(&mut whole.service)),
        };
        let mut commands = Out::new();
        handler(&mut inner, &mut commands);
        Self::forward(commands, out);
        if matches!(inner, Cow::Borrowed(_)) && request.is_none() {
            return;
        }

        let mut armed = self.workload.requests(&state.workload);
        let service = inner.into_owned();
        match state {
            Cow::Borrowed(whole) => {
                *state = Cow::Owned(DrivenState { service, workload: whole.workload.clone() });
            }
            Cow::Owned(whole) => whole.service = service,
        }
        let state = state.to_mut();
        if let Some(request) = request {
            armed.retain(|other| other != request);
            self.workload.on_request(&mut state.workload, request);
        }
        self.settle(state, &armed, out);
    }

    /// Hands outcomes to the workload, and arms exactly the requests that it then offers.
    fn settle(
        &self,
        state: &mut <Self as Actor>::State,
        armed: &[S::Request],
        out: &mut Out<Self>,
    ) {
        for outcome in S::take_outcomes(&mut state.service) {
            self.workload.on_outcome(&mut state.workload, outcome);
        }
        let offered = self.workload.requests(&state.workload);
        for request in armed.iter().filter(|request| !offered.contains(request)) {
            out.cancel_timer(Trigger::Request(request.clone()));
        }
        for request in offered.into_iter().filter(|request| !armed.contains(request)) {
            let pause = self.workload.pause(&request);
            out.set_timer(Trigger::Request(request), pause);
        }
    }

    fn forward(commands: Out<S>, out: &mut Out<Self>) {
        for command in commands {
            match command {
                Command::Send(to, msg) => out.send(to, msg),
                Command::SetTimer(timer, after) => out.set_timer(Trigger::Timer(timer), after),
                Command::CancelTimer(timer) => out.cancel_timer(Trigger::Timer(timer)),
                Command::ChooseRandom(key, choices) => out.choose_random(key, choices),
                Command::Save(storage) => out.save(storage),
            }
        }
    }
}

impl<S: Service, W: Workload<S>> Actor for Driven<S, W> {
    type Msg = S::Msg;
    type Timer = Trigger<S::Timer, S::Request>;
    type State = DrivenState<S::State, W::State>;
    type Storage = S::Storage;
    type Random = S::Random;

    fn on_start(&self, id: Id, storage: &Option<S::Storage>, out: &mut Out<Self>) -> Self::State {
        let mut commands = Out::new();
        let service = self.service.on_start(id, storage, &mut commands);
        Self::forward(commands, out);
        let mut state = DrivenState { service, workload: self.workload.start() };
        self.settle(&mut state, &[], out);
        state
    }

    fn on_msg(
        &self,
        id: Id,
        state: &mut Cow<Self::State>,
        src: Id,
        msg: S::Msg,
        out: &mut Out<Self>,
    ) {
        self.step(state, None, out, |state, out| self.service.on_msg(id, state, src, msg, out));
    }

    fn on_timeout(
        &self,
        id: Id,
        state: &mut Cow<Self::State>,
        timer: &Self::Timer,
        out: &mut Out<Self>,
    ) {
        match timer {
            Trigger::Timer(timer) => self.step(state, None, out, |state, out| {
                self.service.on_timeout(id, state, timer, out);
            }),
            Trigger::Request(request) => self.step(state, Some(request), out, |state, out| {
                self.service.on_request(id, state, request, out);
            }),
        }
    }

    fn on_random(
        &self,
        id: Id,
        state: &mut Cow<Self::State>,
        random: &S::Random,
        out: &mut Out<Self>,
    ) {
        self.step(state, None, out, |state, out| self.service.on_random(id, state, random, out));
    }

    fn name(&self) -> String {
        self.service.name()
    }
}
