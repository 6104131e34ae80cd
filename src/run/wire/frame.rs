//! What a datagram holds between its prefix and its tag, in postcard. The order of fields and
//! variants here is the format: a change needs a new version.

use comity_models::link::{Answer, Body, Datagram, Hello, Segment};
use serde::{Deserialize, Serialize, Serializer};

use super::Config;
use super::seal::{Route, Seal, digest};

/// Fits the least MTU of IPv6, 1,280 bytes, with the headers of IP and UDP.
pub(crate) const MAX_DATAGRAM: usize = 1232;
/// What is left of a datagram when every number in it is at its longest.
pub(super) const MAX_PAYLOAD: usize = 1147;

/// Random, so a varint would be longer.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(super) struct Session(#[serde(with = "postcard::fixint::le")] pub u64);

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(super) struct Frame<'a> {
    pub session: Session,
    /// Counts the datagrams to this receiver. A retransmission has a new serial; a replay has not.
    pub serial: u64,
    #[serde(borrow)]
    pub kind: Kind<'a>,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(super) enum Kind<'a> {
    Hello {
        identity: Identity,
        challenge: Option<u64>,
        answer: Option<(Session, u64)>,
    },
    /// Answers a hello of another identity, and is itself never answered.
    Refusal(Identity),
    Ack(Report),
    Probe(Report),
    Data {
        report: Report,
        seq: u64,
        #[serde(serialize_with = "in_one_piece")]
        payload: &'a [u8],
    },
    Ping {
        to: Session,
    },
    Pong {
        to: Session,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(super) struct Report {
    pub to: Session,
    pub ack: u64,
    pub held: u64,
    pub window: u8,
}

/// Digests of what peers must agree on. Only hellos carry it: sessions that differ never meet.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(super) struct Identity {
    pub model: [u8; 8],
    pub names: [u8; 8],
    pub settings: [u8; 8],
}

impl Identity {
    pub fn of(Config { model, names, settings, .. }: &Config) -> Self {
        Self { model: digest([model]), names: digest(names), settings: digest([settings]) }
    }
}

impl<'a> Kind<'a> {
    pub fn of(datagram: Datagram<&'a Vec<u8>>, identity: Identity) -> Self {
        match datagram {
            Datagram::Hello(Hello { challenge, answer, .. }) => {
                let answer = answer.map(|answer| (Session(answer.to), answer.challenge));
                Self::Hello { identity, challenge, answer }
            }
            Datagram::Segment(Segment { to, ack, held, window, body, .. }) => {
                let report = Report { to: Session(to), ack, held, window };
                match body {
                    Body::Ack => Self::Ack(report),
                    Body::Probe => Self::Probe(report),
                    Body::Data { seq, payload } => Self::Data { report, seq, payload },
                }
            }
        }
    }
}

impl<'a> Frame<'a> {
    /// Borrows from `contents`, so no length in it can cause an allocation.
    pub fn decode(contents: &'a [u8]) -> Option<Self> {
        let (frame, rest) = postcard::take_from_bytes::<Self>(contents).ok()?;
        let fits = !matches!(frame.kind, Kind::Data { payload, .. } if payload.len() > MAX_PAYLOAD);
        (fits && rest.is_empty()).then_some(frame)
    }

    /// Replaces what `datagram` holds with this frame, sealed.
    pub fn encode(&self, seal: &Seal, route: Route, datagram: &mut Vec<u8>) {
        seal.begin(route, datagram);
        postcard::to_io(self, &mut *datagram).expect("a vector takes any frame");
        seal.finish(datagram);
    }

    /// What the link is to make of this frame.
    pub fn for_link(self) -> Option<Datagram<Vec<u8>>> {
        let from = self.session.0;
        let (Report { to, ack, held, window }, body) = match self.kind {
            Kind::Hello { challenge, answer, .. } => {
                let answer = answer.map(|(to, challenge)| Answer { to: to.0, challenge });
                return Some(Datagram::Hello(Hello { from, challenge, answer }));
            }
            Kind::Refusal(_) => return None,
            Kind::Ack(report) => (report, Body::Ack),
            Kind::Probe(report) => (report, Body::Probe),
            Kind::Data { report, seq, payload } => {
                (report, Body::Data { seq, payload: payload.to_vec() })
            }
            // The link judges the sessions of these too. The report acknowledges nothing, since
            // the modulus is not a sequence number.
            Kind::Ping { to } | Kind::Pong { to } => {
                (Report { to, ack: u64::MAX, held: 0, window: 0 }, Body::Ack)
            }
        };
        Some(Datagram::Segment(Segment { from, to: to.0, ack, held, window, body }))
    }
}

/// Serde would otherwise write a slice byte by byte.
fn in_one_piece<S: Serializer>(bytes: &&[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}
