//! The faulty variants, each as the cases in which it departs from the rules.

use std::borrow::Cow;
use std::mem::take;

use stateright::actor::{Id, Out};

use super::{Links, Msg, Phase, Probe, Process, Request, Response, State, Timer, send_all};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Flaw {
    /// `SecondArrival` and `ProbeStopsWatchdog` together.
    Published,
    /// P3 with numbers in place of paths.
    SecondArrival,
    /// R4, but any probe stops the watchdog.
    ProbeStopsWatchdog,
    /// Without R5.
    SilentFinish,
    /// Without P2.
    NoStalenessTest,
    /// P2 against the replies received from the probe's sender, not those sent to it.
    StaleByReceived,
    /// Without P3: a probe that comes round is dropped.
    NoPathTest,
    /// Without P4.
    NoFinishedTest,
    /// Without P5.
    NoForwarding,
    /// R3, but not if the wait is for a process that has replied before.
    NoSecondProbe,
}

impl Flaw {
    /// Handles `msg` and returns true, if this flaw may treat it otherwise than the rules do.
    pub(super) fn takes_msg(
        self,
        me: Id,
        state: &mut State,
        peer: Id,
        msg: &Msg,
        out: &mut Out<Process>,
    ) -> bool {
        match msg {
            Msg::Request | Msg::Reply => return false,
            Msg::Probe(probe) => {
                state.respond(self.response(me, state, peer, probe.clone()), Msg::Probe, out);
            }
            Msg::Numbered(_) if state.declared => {}
            Msg::Numbered(probe) => {
                let mut seen = take(&mut state.seen);
                state.respond(seen.arrive(peer, probe, state), Msg::Numbered, out);
                state.seen = seen;
            }
        }
        if matches!(self, Self::Published | Self::ProbeStopsWatchdog) {
            out.cancel_timer(Timer::Watchdog);
        }
        true
    }

    /// As `takes_msg`, for the watchdog.
    pub(super) fn takes_watchdog(
        self,
        me: Id,
        state: &mut Cow<State>,
        out: &mut Out<Process>,
    ) -> bool {
        if matches!(self, Self::Published | Self::SecondArrival) {
            let mut seen = state.seen.clone();
            send_all(seen.launch(me, state.as_ref()), Msg::Numbered, out);
            state.to_mut().seen = seen;
            return true;
        }
        self == Self::NoSecondProbe && state.waits().any(|(_, received)| received > 0)
    }

    /// As `takes_msg`, for an active process's request.
    pub(super) fn takes_request(self, state: &mut State, request: &Request) -> bool {
        let takes = self == Self::SilentFinish && *request == Request::Finish;
        if takes {
            state.phase = Phase::Finished;
        }
        takes
    }

    fn response(self, me: Id, state: &State, peer: Id, probe: Probe<u64>) -> Response<Probe<u64>> {
        let came_round = probe.path.contains(&me);
        match probe.arrive(me, peer, &Misread { flaw: self, state }) {
            Response::Declare if self == Self::NoPathTest && came_round => Response::Drop,
            Response::Forward(_) if self == Self::NoForwarding => Response::Drop,
            response => response,
        }
    }
}

/// A process's links, as a flaw reads them.
struct Misread<'a> {
    flaw: Flaw,
    state: &'a State,
}

impl Links for Misread<'_> {
    type Progress = u64;

    fn waits(&self) -> impl Iterator<Item = (Id, u64)> {
        self.state.waits()
    }

    fn sent(&self, peer: Id) -> u64 {
        match self.flaw {
            Flaw::NoStalenessTest => 0,
            Flaw::StaleByReceived => self.state.received.of(peer),
            _ => self.state.sent(peer),
        }
    }

    fn is_finished(&self) -> bool {
        self.flaw != Flaw::NoFinishedTest && self.state.is_finished()
    }
}
