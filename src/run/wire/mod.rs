//! The bytes between nodes.

mod news;
mod socket;

use std::net::SocketAddr;

pub(crate) use news::{Cause, Counters, Notice};
pub(crate) use socket::{Socket, Udp};

/// The most bytes that one message may take in postcard.
pub(crate) const MAX_MESSAGE: usize = 1 << 20;

/// One node's view of its cluster. Peers must agree on `names`, `key`, `model` and `settings`.
#[derive(Clone)]
pub(crate) struct Config {
    pub me: usize,
    pub names: Vec<String>,
    /// By number. Messages to a node whose address is not yet known wait.
    pub book: Vec<Option<SocketAddr>>,
    pub key: [u8; 32],
    pub model: String,
    /// The model's parameters, as text that is equal when they are.
    pub settings: String,
    /// Off only to show that a lossy network then breaks the protocols.
    pub retransmit: bool,
}
