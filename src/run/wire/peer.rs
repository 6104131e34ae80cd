//! All that a node keeps for one other: the link, the streams on it, and pings beside it.

use std::collections::VecDeque;
use std::mem::take;
use std::time::Duration;

use comity_models::link::{self, Arrival, Body, Datagram, Endpoint, Segment};

use super::frame::{Frame, Identity, Kind, Session};
use super::replay::Seen;
use super::stream::{Assembly, Backlog, Garbled};
use super::{CONGESTED, Counters, Packet};

/// A peer that leaves its queue unanswered for this long may be dead, and holds back no new work.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);

/// How often an unanswered ping is repeated, so that chance losses do not look like a crash.
const PING_REPEATS: u8 = 3;
const LEAST_PING_GAP: Duration = Duration::from_millis(10);

/// How many of the peer's former sessions are known by sight. Older ones get a challenge, which
/// they cannot answer.
const RETIRED: usize = 8;

pub(super) struct Peer {
    link: Endpoint<Vec<u8>>,
    session: u64,
    retransmit: bool,
    /// Of the last datagram sent.
    serial: u64,
    seen: Seen,
    retired: VecDeque<u64>,
    backlog: Backlog,
    /// For each payload in the link's queue, how many messages end in it.
    in_link: VecDeque<u64>,
    /// The first sequence number that has never been sent.
    next_seq: u64,
    /// Since when the link's queue has waited for an answer.
    stalled_since: Option<Duration>,
    pub assembly: Assembly,
    ping: Option<Ping>,
    owes_pong: bool,
}

/// A ping that awaits a sign of life.
struct Ping {
    due: Duration,
    sends_left: u8,
}

/// What came of a frame.
pub(super) enum Outcome {
    Taken,
    Replayed,
    Restarted { abandoned: u64 },
}

impl Peer {
    pub fn new(session: u64, retransmit: bool) -> Self {
        // The link queues no more than it can send, so that messages batch while they wait.
        let window = link::Config::MAX_WINDOW;
        let sizes = link::Config::new(window, window, u64::MAX).expect("the sizes are valid");
        let link = Endpoint::new(session, sizes);
        let mut link = if retransmit { link } else { link.without_retransmission() };
        link.connect();
        Self {
            link,
            session,
            retransmit,
            serial: 0,
            seen: Seen::default(),
            retired: VecDeque::new(),
            backlog: Backlog::default(),
            in_link: VecDeque::new(),
            next_seq: 0,
            stalled_since: None,
            assembly: Assembly::default(),
            ping: None,
            owes_pong: false,
        }
    }

    pub fn send(&mut self, packet: Packet<&[u8]>) {
        match packet {
            Packet::Message(message) => self.backlog.push(message),
            Packet::Ping => {
                let sends_left = if self.retransmit { 1 + PING_REPEATS } else { 1 };
                self.ping = Some(Ping { due: Duration::ZERO, sends_left });
            }
            Packet::Pong => self.owes_pong = true,
        }
    }

    /// Begins a new session, so that the peer too learns of the break. Gives the number of
    /// messages abandoned.
    pub fn start_over(&mut self) -> u64 {
        let abandoned = self.drop_streams();
        let retired = take(&mut self.retired);
        *self = Self { retired, ..Self::new(self.session.wrapping_add(1), self.retransmit) };
        abandoned
    }

    fn drop_streams(&mut self) -> u64 {
        (self.assembly, self.next_seq, self.stalled_since) = (Assembly::default(), 0, None);
        take(&mut self.backlog).messages() + self.in_link.drain(..).sum::<u64>()
    }

    /// Takes in an authentic frame, and hands over a ping or pong. Payloads wait in the link.
    pub fn handle(
        &mut self,
        frame: Frame,
        now: Duration,
        mut deliver: impl FnMut(Packet<Vec<u8>>),
    ) -> Outcome {
        let known = self.link.peer();
        let Some(datagram) = frame.for_link().filter(|_| self.is_new(&frame)) else {
            return Outcome::Replayed;
        };
        let mut outcome = Outcome::Taken;
        match self.link.handle(datagram, now) {
            Arrival::Stale => return Outcome::Replayed,
            // It may be a recording, so it is no sign of life.
            Arrival::Greeting => return Outcome::Taken,
            Arrival::Accepted | Arrival::Duplicate => {}
            arrival @ (Arrival::Connected | Arrival::Restarted { .. }) => {
                self.seen = Seen::default();
                self.seen.insert(frame.serial);
                if arrival != Arrival::Connected {
                    self.retired.truncate(RETIRED - 1);
                    self.retired.push_front(known.expect("a restart follows a meeting"));
                    outcome = Outcome::Restarted { abandoned: self.drop_streams() };
                }
            }
        }
        let acknowledged = self.in_link.len() - self.link.queued();
        let is_full = matches!(frame.kind, Kind::Ack(report) | Kind::Data { report, .. } if report.window == 0);
        if acknowledged > 0 || is_full {
            self.in_link.drain(..acknowledged);
            self.stalled_since = None;
        }
        // Whatever is new and of the live sessions answers a ping as well as a pong does.
        if self.ping.take().is_some() {
            deliver(Packet::Pong);
        }
        if matches!(frame.kind, Kind::Ping { .. }) {
            deliver(Packet::Ping);
        }
        outcome
    }

    /// Hands over the messages that have arrived, which makes room for more.
    pub fn collect(&mut self, mut deliver: impl FnMut(&[u8])) -> Result<(), Garbled> {
        while let Some(payload) = self.link.recv() {
            self.assembly.absorb(&payload, &mut deliver)?;
        }
        Ok(())
    }

    /// False if the frame is known to be a replay. The link judges sessions that are not known.
    fn is_new(&mut self, &Frame { session: Session(session), serial, kind }: &Frame) -> bool {
        if self.link.peer() != Some(session) {
            return !self.retired.contains(&session);
        }
        // Hellos from before the meeting were not noted, and an overtaken one is not needed.
        let overtaken = matches!(kind, Kind::Hello { .. }) && !self.seen.is_ahead(serial);
        !overtaken && self.seen.insert(serial)
    }

    /// Hands over every frame that is due.
    pub fn transmit(
        &mut self,
        identity: Identity,
        now: Duration,
        counters: &mut Counters,
        mut emit: impl FnMut(Frame),
    ) {
        self.fill_link(now);
        let ping = self.take_ping(now);
        if ping && self.link.peer().is_none() {
            self.link.connect();
        }
        let mut emit = |kind: Kind| {
            self.serial += 1;
            emit(Frame { session: Session(self.session), serial: self.serial, kind });
        };
        while let Some(datagram) = self.link.transmit(now) {
            if let Datagram::Segment(Segment { body: Body::Data { seq, .. }, .. }) = datagram {
                counters.retransmitted += u64::from(seq < self.next_seq);
                self.next_seq = self.next_seq.max(seq + 1);
            }
            emit(Kind::of(datagram, identity));
        }
        let pong = take(&mut self.owes_pong);
        let Some(to) = self.link.peer().map(Session) else { return };
        if ping {
            emit(Kind::Ping { to });
        }
        if pong {
            emit(Kind::Pong { to });
        }
    }

    fn fill_link(&mut self, now: Duration) {
        while self.link.room() > 0
            && let Some(batch) = self.backlog.pop()
        {
            self.link.send(batch.payload).expect("the link has room");
            self.in_link.push_back(batch.messages);
        }
        if !self.in_link.is_empty() {
            self.stalled_since.get_or_insert(now);
        }
    }

    /// Whether to send a ping now.
    fn take_ping(&mut self, now: Duration) -> bool {
        let Some(ping) = self.ping.as_mut().filter(|ping| ping.sends_left > 0 && ping.due <= now)
        else {
            return false;
        };
        ping.sends_left -= 1;
        ping.due = now + (2 * self.link.round_trip().unwrap_or_default()).max(LEAST_PING_GAP);
        true
    }

    pub fn deadline(&self) -> Option<Duration> {
        let ping = self.ping.as_ref().filter(|ping| ping.sends_left > 0).map(|ping| ping.due);
        ping.into_iter().chain(self.link.deadline()).min()
    }

    pub fn backlog(&self) -> usize {
        self.backlog.bytes()
    }

    pub fn is_settled(&self) -> bool {
        self.backlog() == 0 && self.in_link.is_empty()
    }

    pub fn is_congested(&self, now: Duration) -> bool {
        self.backlog() > CONGESTED && self.stalled_since.is_none_or(|since| now < since + PATIENCE)
    }
}
