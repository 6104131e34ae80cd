//! What the two ends of a link send each other.

use serde::{Deserialize, Serialize};

/// One datagram, which may carry a payload of type `P`.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Datagram<P> {
    /// Finds out which session of the peer is running.
    Hello(Hello),
    /// Passes between two sessions that have met.
    Segment(Segment<P>),
}

/// A challenge, an answer to one, or both.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Hello {
    /// The sender's session.
    pub from: u64,
    /// A number for the receiver to repeat.
    pub challenge: Option<u64>,
    /// The challenge that the sender repeats.
    pub answer: Option<Answer>,
}

/// Proof that its sender was running after a challenge was made.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Answer {
    /// The session that made the challenge.
    pub to: u64,
    /// Its number.
    pub challenge: u64,
}

/// A report on the incoming stream, and perhaps a part of the outgoing one.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Segment<P> {
    /// The sender's session.
    pub from: u64,
    /// The receiver's session.
    pub to: u64,
    /// The number that the sender expects next. It has all before it.
    pub ack: u64,
    /// Bit `i` is set if the sender holds number `ack + i`.
    pub held: u64,
    /// How many numbers, from `ack` on, the sender has room for.
    pub window: u8,
    /// What else the segment carries.
    pub body: Body<P>,
}

/// What a [`Segment`] carries besides its report.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Body<P> {
    /// Nothing.
    Ack,
    /// A request for a report.
    Probe,
    /// One payload.
    Data {
        /// Its sequence number.
        seq: u64,
        /// The caller's data.
        payload: P,
    },
}

impl<P> Datagram<P> {
    /// The same datagram with its payload, if it has one, converted.
    pub fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> Datagram<Q> {
        match self {
            Self::Hello(hello) => Datagram::Hello(hello),
            Self::Segment(Segment { from, to, ack, held, window, body }) => {
                let body = match body {
                    Body::Ack => Body::Ack,
                    Body::Probe => Body::Probe,
                    Body::Data { seq, payload } => Body::Data { seq, payload: convert(payload) },
                };
                Datagram::Segment(Segment { from, to, ack, held, window, body })
            }
        }
    }
}
