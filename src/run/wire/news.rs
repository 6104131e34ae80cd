//! What the wire tells its user besides messages: counts and notices.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::ops::AddAssign;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

/// The least time between two notices of one cause about one peer.
pub(super) const NOTICE_GAP: Duration = Duration::from_secs(10);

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
    /// `None` unless the peer is known for certain: never for a wrong key or another version.
    pub peer: Option<Id>,
    pub cause: Cause,
    text: String,
}

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// Notices not yet taken: at most one for each cause and peer.
#[derive(Default)]
pub(super) struct Notices {
    waiting: VecDeque<(Topic, Notice)>,
    last: HashMap<Topic, Duration>,
}

/// A cause, and the node that it is thought to concern.
pub(super) type Topic = (Cause, Option<usize>);

impl Notices {
    pub fn raise(&mut self, topic: Topic, now: Duration, text: impl FnOnce() -> String) {
        if self.last.get(&topic).is_some_and(|&last| now < last + NOTICE_GAP) {
            return;
        }
        self.last.insert(topic, now);
        let (cause, peer) = topic;
        let hearsay = matches!(cause, Cause::WrongKey | Cause::OtherVersion | Cause::OtherNodes);
        let peer = peer.filter(|_| !hearsay).map(Id::from);
        self.waiting.retain(|(other, _)| *other != topic);
        self.waiting.push_back((topic, Notice { peer, cause, text: text() }));
    }

    pub fn take(&mut self) -> Option<Notice> {
        self.waiting.pop_front().map(|(_, notice)| notice)
    }
}
