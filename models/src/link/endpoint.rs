//! The link's rules joined to its timer.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::machine::Machine;
use super::pacing::Pacing;
use super::stream::first;
use super::{Arrival, Config, Datagram};

/// One end of a link to one peer, with no socket and no clock.
///
/// Call [`handle`](Self::handle), [`recv`](Self::recv) and [`send`](Self::send) in any order, then
/// [`transmit`](Self::transmit) until it gives `None`, then sleep until a datagram comes or the
/// [`deadline`](Self::deadline) passes. All that is done between two rounds of `transmit` shares
/// one acknowledgement, which rides on a payload if there is one. `now` is the time since any
/// fixed moment.
///
/// Serde stores everything but the timer, which the next `transmit` starts again. A stored endpoint
/// may be resumed only if it has sent nothing since it was stored; otherwise start a new session.
///
/// ```
/// use std::time::Duration;
/// use comity_models::link::{Config, Endpoint};
///
/// let mut a = Endpoint::new(0x5eed, Config::default());
/// let mut b = Endpoint::new(0xfeed, Config::default());
/// a.send("hello").unwrap();
/// let now = Duration::ZERO;
/// for _ in 0..2 {
///     while let Some(datagram) = a.transmit(now) {
///         b.handle(datagram.map(|payload| *payload), now);
///     }
///     while let Some(datagram) = b.transmit(now) {
///         a.handle(datagram.map(|payload| *payload), now);
///     }
/// }
/// assert_eq!(b.recv(), Some("hello"));
/// assert_eq!(a.deadline(), None);
/// ```
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Endpoint<P> {
    machine: Machine<P>,
    #[serde(skip)]
    pacing: Pacing,
    retransmits: bool,
}

impl<P> Endpoint<P> {
    /// An endpoint that has met no peer. `session` must differ from that of every earlier start of
    /// this node: draw it at random.
    pub fn new(session: u64, config: Config) -> Self {
        let machine = Machine::new(session, config);
        Self { machine, pacing: Pacing::default(), retransmits: true }
    }

    /// The same, but it sends each payload only once, to show what a loss then does.
    #[must_use]
    pub fn without_retransmission(self) -> Self {
        Self { retransmits: false, ..self }
    }

    /// Calls the peer until it shows that it knows this session, though there is nothing to send.
    /// After a restart, this stops the peer from sending to the old session.
    pub fn connect(&mut self) {
        self.machine.connect();
    }

    /// Queues a payload.
    ///
    /// # Errors
    ///
    /// Gives the payload back if the queue is full.
    pub fn send(&mut self, payload: P) -> Result<(), P> {
        self.machine.send(payload)
    }

    /// Takes the next payload. Those left untaken shut the window and so hold the peer back.
    pub fn recv(&mut self) -> Option<P> {
        self.machine.recv()
    }

    /// Takes in a datagram from the peer.
    pub fn handle(&mut self, datagram: Datagram<P>, now: Duration) -> Arrival {
        let (sent, held) = (self.machine.outgoing.sent, self.machine.outgoing.held);
        let arrival = self.machine.handle(datagram);
        let outgoing = &mut self.machine.outgoing;
        if matches!(arrival, Arrival::Connected | Arrival::Restarted { .. }) {
            self.pacing = Pacing::default();
        } else if (sent, held) != (outgoing.sent, outgoing.held) {
            let done = sent - outgoing.sent;
            let still_held = outgoing.held.checked_shl(done as u32).unwrap_or(0);
            let overtaken = self.pacing.on_arrived((first(done) | still_held) & !held, done, now);
            if self.retransmits {
                outgoing.resend(overtaken);
            }
        }
        self.pacing.run(self.machine.is_waiting(), now);
        arrival
    }

    /// The next datagram to put on the network, a retransmission if one is due.
    pub fn transmit(&mut self, now: Duration) -> Option<Datagram<&P>> {
        if let Some(places) = self.pacing.expire(now) {
            self.machine.on_timeout(if self.retransmits { places } else { 0 });
        }
        let sent = self.machine.outgoing.sent;
        let datagram = self.machine.next_datagram();
        if sent == 0 && self.machine.outgoing.sent > 0 {
            // The timer may have been running for a probe.
            self.pacing.deadline = None;
        }
        self.pacing.run(self.machine.is_waiting(), now);
        Some(datagram?.map(|place| {
            self.pacing.on_transmit(place, place == sent, now);
            &self.machine.outgoing.queue[place]
        }))
    }

    /// When to call [`transmit`](Self::transmit) next, once it has given `None`. An idle endpoint
    /// has no deadline.
    pub fn deadline(&self) -> Option<Duration> {
        self.pacing.deadline
    }

    /// How many more payloads [`send`](Self::send) will take.
    pub fn room(&self) -> usize {
        self.machine.room()
    }

    /// How many payloads the peer has yet to acknowledge, sent or not.
    pub fn queued(&self) -> usize {
        self.machine.outgoing.queue.len()
    }

    /// The peer's session, once it has been met.
    pub fn peer(&self) -> Option<u64> {
        self.machine.peer
    }

    /// The smoothed round trip, once one has been measured.
    pub fn round_trip(&self) -> Option<Duration> {
        self.pacing.round_trip.map(|(mean, _)| mean)
    }
}
