//! What a supervisor and its nodes say to each other, as lines of JSON on the nodes' standard input
//! and output. Both ends are one program, so none of this is a stable format.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::weather::{Tally, Weather};
use crate::run::log::{Header, Saved};
use crate::trace::Step;

/// The first line that a node reads.
#[derive(Deserialize, Serialize)]
pub(crate) struct Launch {
    pub header: Header,
    /// The times that this node has crashed.
    pub crashes: u64,
    pub saved: Option<Saved>,
    pub(super) role: Role,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub(super) enum Role {
    /// It runs by its own timers, over the link.
    Free { key: [u8; 32], weather: Weather, retransmit: bool },
    /// It takes only the steps that it is told to, and all its messages pass through `relay`.
    Puppet { relay: SocketAddr },
}

/// Every later line that a node reads. When its input ends, it exits.
#[derive(Deserialize, Serialize)]
pub(super) enum Order {
    /// Start or resume, with every node's address and the peers beyond a partition.
    Run { book: Vec<SocketAddr>, beyond: Vec<usize> },
    /// Stop between two events.
    Pause,
}

/// Every later line that a puppet reads.
#[derive(Deserialize, Serialize)]
pub(super) enum Cue {
    /// Handle the next datagram.
    Receive,
    /// Fire this timer, or make this choice.
    Take(Step),
}

/// What a node writes besides its log.
#[derive(Deserialize, Serialize)]
pub(super) enum Notice {
    #[serde(rename = "comity-listening")]
    Listening(SocketAddr),
    /// Everything that it has done is in its log.
    #[serde(rename = "comity-paused")]
    Paused(Progress),
}

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Progress {
    pub tally: Tally,
    /// The peers that have yet to acknowledge a message.
    pub unsettled: Vec<usize>,
}
