//! An actor with one end of a link for each peer.

use std::borrow::Cow;
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

use super::Link;
use super::flaws::{self, Flaw};
use super::tally::{Payload, Tally};
use crate::link::machine::Machine;
use crate::link::pacing::FIRST_TIMEOUT;
use crate::link::{Arrival, Config, Datagram};

/// One node of the model.
#[derive(Clone, Debug)]
pub struct Node {
    pub(super) params: Link,
    pub(super) config: Config,
    pub(super) flaw: Option<Flaw>,
}

/// Each timer concerns one peer.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Timer {
    /// The link's own timeout.
    Retry(Id),
    /// The application queues a payload.
    Send(Id),
    /// The application takes a payload.
    Take(Id),
}

impl Timer {
    pub(super) fn peer(self) -> Id {
        let (Self::Retry(peer) | Self::Send(peer) | Self::Take(peer)) = self;
        peer
    }

    fn duration(self) -> Range<Duration> {
        match self {
            Self::Retry(_) => FIRST_TIMEOUT..2 * FIRST_TIMEOUT,
            Self::Send(_) | Self::Take(_) => Duration::ZERO..Duration::from_millis(1),
        }
    }
}

/// The state of a [`Node`].
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct State {
    /// Which start of the node this is, counted from 1.
    pub(super) start: u32,
    /// In order of peer.
    pub(super) ends: Vec<End>,
}

/// One end of a link, and what the application has seen of it.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct End {
    pub peer: Id,
    #[serde(rename = "link")]
    pub machine: Machine<Payload>,
    pub tally: Tally,
}

/// What outlives a crash. None of it is the link's: the count of starts stands in for a random
/// session number, which the link only ever tests for equality, and the rest is the tally's.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct Record {
    start: u32,
    newest: Vec<Option<Payload>>,
}

impl State {
    pub(super) fn end(&self, peer: Id) -> &End {
        &self.ends[self.index(peer).expect("the two nodes are linked")]
    }

    fn index(&self, peer: Id) -> Option<usize> {
        self.ends.binary_search_by_key(&peer, |end| end.peer).ok()
    }

    fn record(&self) -> Record {
        Record { start: self.start, newest: self.ends.iter().map(|end| end.tally.newest).collect() }
    }
}

impl End {
    fn take(&mut self) -> bool {
        self.machine.recv().map(|payload| self.tally.on_taken(payload)).is_some()
    }
}

impl Node {
    /// Each timer of `end`, and whether it should be running.
    fn timers(&self, id: Id, End { peer, machine, tally }: &End) -> [(Timer, bool); 3] {
        let has_more = self.params.sends(id) && tally.sent < self.params.messages;
        [
            (Timer::Retry(*peer), machine.is_waiting()),
            (Timer::Send(*peer), has_more && machine.room() > 0),
            (Timer::Take(*peer), !machine.incoming.ready.is_empty()),
        ]
    }

    /// Sends what the link has to say, and sets the timers, of which `running` already are.
    fn settle(&self, id: Id, end: &mut End, running: [bool; 3], out: &mut Out<Self>) {
        while let Some(datagram) = end.machine.next_datagram() {
            out.send(end.peer, datagram.map(|place| end.machine.outgoing.queue[place]));
        }
        for ((timer, wanted), running) in self.timers(id, end).into_iter().zip(running) {
            match (running, wanted) {
                (false, true) => out.set_timer(timer, timer.duration()),
                (true, false) => out.cancel_timer(timer),
                (false, false) | (true, true) => {}
            }
        }
    }

    /// Applies one event to the end that leads to `peer`.
    fn step(
        &self,
        (id, peer): (Id, Id),
        state: &mut Cow<State>,
        fired: Option<Timer>,
        out: &mut Out<Self>,
        event: impl FnOnce(&mut End),
    ) {
        let Some(index) = state.index(peer) else { return };
        let before = &state.ends[index];
        let running = self.timers(id, before).map(|(timer, on)| on && Some(timer) != fired);
        let mut end = before.clone();
        event(&mut end);
        self.settle(id, &mut end, running, out);
        if end != *before {
            let has_taken = end.tally.newest != before.tally.newest;
            state.to_mut().ends[index] = end;
            if has_taken {
                out.save(state.record());
            }
        }
    }
}

impl Actor for Node {
    type Msg = Datagram<Payload>;
    type Timer = Timer;
    type State = State;
    type Storage = Record;
    type Random = ();

    fn on_start(&self, id: Id, record: &Option<Record>, out: &mut Out<Self>) -> State {
        let start = record.as_ref().map_or(1, |record| record.start + 1);
        let is_linked =
            |&peer: &Id| peer != id && (self.params.sends(id) || self.params.sends(peer));
        let peers = (0..self.params.nodes).map(Id::from).filter(is_linked);
        let ends = peers.enumerate().map(|(index, peer)| {
            let newest = record.as_ref().and_then(|record| *record.newest.get(index)?);
            let machine = Machine::new(flaws::session(self.flaw, start), self.config);
            let mut end = End { peer, machine, tally: Tally { newest, ..Tally::default() } };
            if self.params.connect {
                end.machine.connect();
            }
            self.settle(id, &mut end, [false; 3], out);
            end
        });
        let state = State { start, ends: ends.collect() };
        out.save(state.record());
        state
    }

    fn on_msg(&self, id: Id, state: &mut Cow<State>, src: Id, msg: Self::Msg, out: &mut Out<Self>) {
        self.step((id, src), state, None, out, |end| {
            let known = end.machine.peer;
            if let Arrival::Restarted { .. } = flaws::handle(self.flaw, &mut end.machine, msg) {
                end.tally.on_restart(end.machine.peer > known);
            }
            while !self.params.slow && end.take() {}
        });
    }

    fn on_timeout(&self, id: Id, state: &mut Cow<State>, timer: &Timer, out: &mut Out<Self>) {
        let start = state.start;
        self.step((id, timer.peer()), state, Some(*timer), out, |end| match timer {
            // A real endpoint may resend fewer, which here is the network losing the rest.
            Timer::Retry(_) if flaws::sleeps(self.flaw, &end.machine) => {}
            Timer::Retry(_) => end.machine.on_timeout(u64::MAX),
            Timer::Send(_) => {
                let queued = end.machine.send(end.tally.next_payload(start));
                queued.expect("the timer runs only while the queue has room");
            }
            Timer::Take(_) => _ = end.take(),
        });
    }
}
