//! Every rule of the link. It knows no time, so the checker and a real node run it alike.

use std::mem::take;

use serde::{Deserialize, Serialize};

use super::stream::{Incoming, Outgoing};
use super::{Answer, Body, Config, Datagram, Hello, Segment};

/// What a datagram meant to the endpoint that received it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Arrival {
    /// A segment of the live sessions, with a new payload, a new report or a probe.
    Accepted,
    /// A segment of the live sessions that told nothing new.
    Duplicate,
    /// A segment from or to another session. Nothing in it was used.
    Stale,
    /// A hello that left the peer's session as it was.
    Greeting,
    /// The first meeting with the peer. What was queued for it can now be sent.
    Connected,
    /// The peer has started again. Both streams begin anew: payloads not yet taken with `recv` are
    /// gone, and so are those that were queued for the old session.
    Restarted {
        /// How many were queued. Each reached the old session once or not at all.
        lost: usize,
    },
}

/// One end of a link, without its timer.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Machine<P> {
    pub config: Config,
    pub session: u64,
    pub peer: Option<u64>,
    /// How many sessions have been the peer. Whoever repeats this number was running after the
    /// last of them was, and so is newer, though session numbers have no order.
    pub challenge: u64,
    /// Whether to keep asking until the peer shows that it knows this session.
    pub connecting: bool,
    pub outgoing: Outgoing<P>,
    pub incoming: Incoming<P>,
    owed: Owed,
}

/// What the next datagrams must say.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
struct Owed {
    challenge: bool,
    answer: Option<Answer>,
    report: bool,
    probe: bool,
}

impl<P> Machine<P> {
    pub fn new(session: u64, config: Config) -> Self {
        Self {
            config,
            session,
            peer: None,
            challenge: 0,
            connecting: false,
            outgoing: Outgoing::new(&config),
            incoming: Incoming::new(),
            owed: Owed::default(),
        }
    }

    /// Whether something is awaited from the peer, so that the timer must run.
    pub fn is_waiting(&self) -> bool {
        self.connecting || !self.outgoing.queue.is_empty()
    }

    pub fn room(&self) -> usize {
        self.config.queue - self.outgoing.queue.len()
    }

    pub fn connect(&mut self) {
        self.connecting = true;
        self.ask();
    }

    /// L1.
    pub fn send(&mut self, payload: P) -> Result<(), P> {
        if self.room() == 0 {
            return Err(payload);
        }
        self.owed.challenge |= self.peer.is_none() && !self.is_waiting();
        self.outgoing.queue.push_back(payload);
        Ok(())
    }

    /// L2, L3.
    pub fn recv(&mut self) -> Option<P> {
        self.owed.report |= self.incoming.room(&self.config) == 0;
        self.incoming.ready.pop_front()
    }

    /// L5. Of the payloads in flight, only those at `places` are sent again.
    pub fn on_timeout(&mut self, places: u64) {
        if self.outgoing.sent > 0 {
            self.outgoing.resend(places);
        } else if self.is_waiting() {
            self.ask();
        }
    }

    fn ask(&mut self) {
        match self.peer {
            None => self.owed.challenge = true,
            Some(_) => self.owed.probe = true,
        }
    }

    pub fn handle(&mut self, datagram: Datagram<P>) -> Arrival {
        match datagram {
            Datagram::Hello(hello) => self.on_hello(hello),
            Datagram::Segment(segment) => self.on_segment(segment),
        }
    }

    /// L7.
    fn on_hello(&mut self, Hello { from, challenge, answer }: Hello) -> Arrival {
        if let Some(challenge) = challenge {
            self.owed.answer = Some(Answer { to: from, challenge });
        }
        if self.peer == Some(from) {
            Arrival::Greeting
        } else if answer == Some(Answer { to: self.session, challenge: self.challenge }) {
            self.adopt(from)
        } else {
            self.owed.challenge = true;
            Arrival::Greeting
        }
    }

    /// L7, L8.
    fn adopt(&mut self, session: u64) -> Arrival {
        self.challenge = self.challenge.wrapping_add(1);
        self.owed = Owed { answer: self.owed.answer, probe: self.connecting, ..Owed::default() };
        if self.peer.replace(session).is_none() {
            return Arrival::Connected;
        }
        let lost = self.outgoing.queue.len();
        self.outgoing = Outgoing::new(&self.config);
        self.incoming = Incoming::new();
        Arrival::Restarted { lost }
    }

    /// L2, L3, L6.
    fn on_segment(&mut self, segment: Segment<P>) -> Arrival {
        let Segment { from, to, ack, held, window, body } = segment;
        if to != self.session || self.peer.is_some_and(|peer| peer != from) {
            self.owed.challenge = true;
            return Arrival::Stale;
        }
        self.connecting = false;
        let met = self.peer.is_none().then(|| self.adopt(from));
        let new_report = self.outgoing.on_report(&self.config, ack, held, window.into());
        self.owed.report |= !matches!(body, Body::Ack);
        let new_body = match body {
            Body::Ack => false,
            Body::Probe => true,
            Body::Data { seq, payload } => self.incoming.store(&self.config, seq, payload),
        };
        met.unwrap_or(if new_report || new_body { Arrival::Accepted } else { Arrival::Duplicate })
    }

    /// The next datagram to send. In place of a payload it has that payload's place in the queue.
    pub fn next_datagram(&mut self) -> Option<Datagram<usize>> {
        let (from, config) = (self.session, &self.config);
        if self.owed.challenge || self.owed.answer.is_some() {
            let challenge = take(&mut self.owed.challenge).then_some(self.challenge);
            let answer = self.owed.answer.take();
            return Some(Datagram::Hello(Hello { from, challenge, answer }));
        }
        let to = self.peer?;
        let (report, probe) = (take(&mut self.owed.report), take(&mut self.owed.probe));
        let body = match self.outgoing.next_place() {
            Some(at) => Body::Data { seq: config.after(self.outgoing.oldest, at), payload: at },
            None if probe => Body::Probe,
            None if report => Body::Ack,
            None => return None,
        };
        let (ack, held) = (self.incoming.expected, self.incoming.held());
        let window = self.incoming.room(config) as u8;
        Some(Datagram::Segment(Segment { from, to, ack, held, window, body }))
    }
}
