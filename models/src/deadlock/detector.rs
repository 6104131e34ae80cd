//! Deadlock detection by probes, over a wait-for graph that changes while they fly.
//!
//! Assumes: FIFO channels that lose nothing; no process crashes.
//! Safety: a process that declares deadlock is deadlocked, or has finished.
//! Liveness: every deadlocked process declares, or its waits lead to one that does.
//! Cost: per wait, two messages for each process waited for. A wait that outlasts the watchdog
//! adds at most a probe for each path that starts there and stops at its first repeated process.
//!
//! - R1. To block, send a request to each process waited for, and arm the watchdog.
//! - R2. Only an active process replies. A blocked one is active again once it has every reply.
//! - R3. When the watchdog fires, launch probes (P1). A link's progress is its count of replies.
//! - R4. Treat a probe by P2 to P5, or drop it if we have declared. It never stops the watchdog.
//! - R5. On finishing with a request unanswered, declare: its probe may have come and gone.
//!
//! P1 to P5 are the rules of a [`Probe`].

mod flaws;
mod picture;
mod properties;
mod spec;
#[cfg(test)]
mod tests;
mod workload;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

use super::numbered::Seen;
use super::probe::{Links, Response};
use super::{NumberedProbe, Probe};
use crate::Service;
use flaws::Flaw;

pub use spec::DeadlockProbe;
pub use workload::{Application, ApplicationState};

/// How long a wait lasts before it is probed. Any duration is correct; a longer one saves probes.
const PATIENCE: Duration = Duration::from_millis(100);

/// One process.
#[derive(Clone, Debug, Default)]
pub struct Process {
    flaw: Option<Flaw>,
}

/// What an application asks of its [`Process`]. It is ignored unless the process is active.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    /// Wait for a reply from each of these processes. An empty set is ignored.
    Block(BTreeSet<Id>),
    /// Reply to this process, if it has asked.
    Reply(Id),
    /// Never reply again.
    Finish,
}

/// What the application is told.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Outcome {
    /// This process waits for our reply.
    Asked(Id),
    /// Every reply has come.
    Released,
    /// We are deadlocked, or have finished and left some process so.
    Deadlock,
}

/// What processes send each other.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Msg {
    /// The sender waits for the receiver.
    Request,
    /// The receiver's wait for the sender is over.
    Reply,
    /// Looks for a deadlock.
    Probe(Probe<u64>),
    /// A probe as published. Only faulty variants send it.
    Numbered(NumberedProbe<u64>),
}

/// A process's timer.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Timer {
    /// The wait has lasted long enough to be probed.
    Watchdog,
}

/// What a process remembers.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct State {
    phase: Phase,
    declared: bool,
    /// The processes that wait for our reply.
    askers: BTreeSet<Id>,
    /// How many replies we have sent to each process.
    sent: Counts,
    /// How many replies we have received from each process.
    received: Counts,
    /// Empty, except in the variants with numbered probes.
    seen: Seen,
    /// What the application has yet to be told.
    #[serde(skip)]
    outcomes: Vec<Outcome>,
}

#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Phase {
    #[default]
    Active,
    Waiting(BTreeSet<Id>),
    Finished,
}

#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
struct Counts(BTreeMap<Id, u64>);

impl Counts {
    fn of(&self, peer: Id) -> u64 {
        self.0.get(&peer).copied().unwrap_or(0)
    }

    fn add(&mut self, peer: Id) {
        *self.0.entry(peer).or_default() += 1;
    }
}

impl Links for State {
    type Progress = u64;

    fn waits(&self) -> impl Iterator<Item = (Id, u64)> {
        let awaited = match &self.phase {
            Phase::Waiting(awaited) => Some(awaited),
            Phase::Active | Phase::Finished => None,
        };
        awaited.into_iter().flatten().map(|&peer| (peer, self.received.of(peer)))
    }

    fn sent(&self, peer: Id) -> u64 {
        self.sent.of(peer)
    }

    fn is_finished(&self) -> bool {
        self.phase == Phase::Finished
    }
}

impl State {
    /// R1.
    fn block(&mut self, awaited: &BTreeSet<Id>, out: &mut Out<Process>) {
        if !awaited.is_empty() {
            self.phase = Phase::Waiting(awaited.clone());
            out.broadcast(awaited, &Msg::Request);
            out.set_timer(Timer::Watchdog, PATIENCE..PATIENCE * 2);
        }
    }

    fn on_ask(&mut self, peer: Id) {
        self.askers.insert(peer);
        self.outcomes.push(Outcome::Asked(peer));
    }

    /// R2.
    fn reply(&mut self, peer: Id, out: &mut Out<Process>) {
        if self.askers.remove(&peer) {
            self.sent.add(peer);
            out.send(peer, Msg::Reply);
        }
    }

    /// R2.
    fn on_reply(&mut self, peer: Id, out: &mut Out<Process>) {
        let Phase::Waiting(awaited) = &mut self.phase else { return };
        if awaited.remove(&peer) {
            self.received.add(peer);
        }
        if awaited.is_empty() {
            self.phase = Phase::Active;
            self.outcomes.push(Outcome::Released);
            out.cancel_timer(Timer::Watchdog);
        }
    }

    /// R4.
    fn respond<M>(&mut self, response: Response<M>, wrap: fn(M) -> Msg, out: &mut Out<Process>) {
        match response {
            _ if self.declared => {}
            Response::Drop => {}
            Response::Declare => self.declare(),
            Response::Forward(probes) => send_all(probes, wrap, out),
        }
    }

    /// R5.
    fn finish(&mut self) {
        self.phase = Phase::Finished;
        if !self.askers.is_empty() {
            self.declare();
        }
    }

    fn declare(&mut self) {
        self.declared = true;
        self.outcomes.push(Outcome::Deadlock);
    }
}

fn send_all<M>(probes: Vec<(Id, M)>, wrap: fn(M) -> Msg, out: &mut Out<Process>) {
    for (to, probe) in probes {
        out.send(to, wrap(probe));
    }
}

impl Actor for Process {
    type Msg = Msg;
    type Timer = Timer;
    type State = State;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> State {
        State::default()
    }

    fn on_msg(&self, me: Id, state: &mut Cow<State>, peer: Id, msg: Msg, out: &mut Out<Self>) {
        let state = state.to_mut();
        if self.flaw.is_some_and(|flaw| flaw.takes_msg(me, state, peer, &msg, out)) {
            return;
        }
        match msg {
            Msg::Request => state.on_ask(peer),
            Msg::Reply => state.on_reply(peer, out),
            Msg::Probe(probe) => state.respond(probe.arrive(me, peer, state), Msg::Probe, out),
            Msg::Numbered(_) => {}
        }
    }

    /// R3.
    fn on_timeout(&self, me: Id, state: &mut Cow<State>, _: &Timer, out: &mut Out<Self>) {
        if !self.flaw.is_some_and(|flaw| flaw.takes_watchdog(me, state, out)) {
            send_all(Probe::launch(me, state.as_ref()), Msg::Probe, out);
        }
    }
}

impl Service for Process {
    type Request = Request;
    type Outcome = Outcome;

    fn on_request(&self, _: Id, state: &mut Cow<State>, request: &Request, out: &mut Out<Self>) {
        if state.phase != Phase::Active {
            return;
        }
        let state = state.to_mut();
        if self.flaw.is_some_and(|flaw| flaw.takes_request(state, request)) {
            return;
        }
        match request {
            Request::Block(awaited) => state.block(awaited, out),
            Request::Reply(peer) => state.reply(*peer, out),
            Request::Finish => state.finish(),
        }
    }

    fn take_outcomes(state: &mut State) -> Vec<Outcome> {
        take(&mut state.outcomes)
    }
}
