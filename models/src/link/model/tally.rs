//! The payloads of the model, and the receiver's verdict on them. The link sees none of this.

use serde::{Deserialize, Serialize};

/// Payloads order as they were sent.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Payload {
    /// Which start of the sender this is from, counted from 1.
    pub(super) start: u32,
    /// Counted from 0 in each start.
    pub(super) number: u32,
    /// Whether it is the first since the sender started, or was told that the receiver had.
    pub(super) opens: bool,
}

/// What one node has sent to one peer, and taken from it.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Tally {
    pub sent: u32,
    /// Whether any was sent since the last restart of either node.
    pub sending: bool,
    /// The newest payload taken, by this start of the node or an earlier one.
    pub newest: Option<Payload>,
    /// Whether any was taken since the last restart of either node.
    pub taking: bool,
    pub told_of_restart: bool,
    pub repeated: bool,
    pub skipped: bool,
    pub went_back: bool,
}

impl Tally {
    pub fn next_payload(&mut self, start: u32) -> Payload {
        let payload = Payload { start, number: self.sent, opens: !self.sending };
        self.sent += 1;
        self.sending = true;
        payload
    }

    pub fn on_taken(&mut self, payload: Payload) {
        let follows =
            |last: Payload| (last.start, last.number + 1) == (payload.start, payload.number);
        if Some(payload) <= self.newest {
            self.repeated = true;
            return;
        }
        let is_next = if self.taking { self.newest.is_some_and(follows) } else { payload.opens };
        self.skipped |= !is_next;
        (self.newest, self.taking) = (Some(payload), true);
    }

    pub fn on_restart(&mut self, is_newer: bool) {
        (self.sending, self.taking, self.told_of_restart) = (false, false, true);
        self.went_back |= !is_newer;
    }
}
