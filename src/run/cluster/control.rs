//! What a supervisor and its nodes say to each other, as lines of JSON on the nodes' standard input
//! and output. Both ends are one program, so none of this is a stable format.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::run::log::{Header, Saved};

/// The first line that a node reads.
#[derive(Deserialize, Serialize)]
pub(crate) struct Launch {
    pub header: Header,
    /// The times that this node has crashed.
    pub crashes: u64,
    pub saved: Option<Saved>,
}

/// Every later line that a node reads. When its input ends, it exits.
#[derive(Deserialize, Serialize)]
pub(super) enum Order {
    /// Start or resume, with every node's address.
    Run(Vec<SocketAddr>),
    /// Stop between two events.
    Pause,
}

/// What a node writes besides its log.
#[derive(Deserialize, Serialize)]
pub(super) enum Notice {
    #[serde(rename = "comity-listening")]
    Listening(SocketAddr),
    /// Everything that it has done is in its log, and everything in its log has been sent.
    #[serde(rename = "comity-paused")]
    Paused,
}
