//! What the wire tells its user besides messages: counts and notices.

use std::fmt;
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

/// Totals since the node started.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct Counters {
    pub messages_sent: u64,
    pub messages_received: u64,
    /// Given up without an acknowledgement: the peer restarted, or its queue overflowed.
    pub messages_abandoned: u64,
    pub datagrams_sent: u64,
    /// Includes those that were then dropped.
    pub datagrams_received: u64,
    /// Segments sent again.
    pub retransmitted: u64,
    /// Datagrams that the system would not send.
    pub unsent: u64,
    /// Dropped: not of this format or version, or made with another key.
    pub foreign: u64,
    /// Dropped: altered on the way, or malformed.
    pub damaged: u64,
    /// Dropped: seen before, or of a session that is over.
    pub replayed: u64,
    /// Dropped: authentic, but for another model, other settings or another node.
    pub mismatched: u64,
}

impl AddAssign for Counters {
    fn add_assign(&mut self, other: Self) {
        self.messages_sent += other.messages_sent;
        self.messages_received += other.messages_received;
        self.messages_abandoned += other.messages_abandoned;
        self.datagrams_sent += other.datagrams_sent;
        self.datagrams_received += other.datagrams_received;
        self.retransmitted += other.retransmitted;
        self.unsent += other.unsent;
        self.foreign += other.foreign;
        self.damaged += other.damaged;
        self.replayed += other.replayed;
        self.mismatched += other.mismatched;
    }
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Cause {
    WrongKey,
    OtherVersion,
    OtherModel,
    OtherSettings,
    OtherNodes,
    /// A datagram for another node came here.
    WrongAddress,
    Overflow,
    Restarted,
    /// A message is not of this model's type.
    Unreadable,
    /// The system would not send to a peer's address.
    Unreachable,
}

/// Something that an operator should know. The node runs on.
#[derive(Clone, Debug)]
pub(crate) struct Notice {
    /// `None` unless the peer is known for certain.
    pub peer: Option<Id>,
    pub cause: Cause,
    text: String,
}

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
