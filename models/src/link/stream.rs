//! The two halves of a stream between two sessions.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Config;

/// The sending half. Places, and the bits of a mask, count from the oldest payload in the queue.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Outgoing<P> {
    /// Every payload not yet acknowledged.
    pub queue: VecDeque<P>,
    /// The number of the oldest.
    pub oldest: u64,
    /// How many have been sent at least once.
    pub sent: usize,
    /// How many the peer has room for.
    pub allowed: usize,
    /// Those that the peer holds out of order.
    pub held: u64,
    /// Those to send again.
    pub due: u64,
}

impl<P> Outgoing<P> {
    pub fn new(config: &Config) -> Self {
        Self { queue: VecDeque::new(), oldest: 0, sent: 0, allowed: config.window, held: 0, due: 0 }
    }

    /// L1, L4. Takes in the peer's report, and says whether it held news.
    pub fn on_report(&mut self, config: &Config, ack: u64, held: u64, window: usize) -> bool {
        let Some(done) = config.distance(self.oldest, ack).filter(|&done| done <= self.sent) else {
            return false;
        };
        let before = (self.held, self.allowed);
        self.queue.drain(..done);
        self.oldest = ack;
        self.sent -= done;
        // Room once offered is never taken back, so the smaller of two offers is the older.
        self.allowed = (self.allowed - done).max(window.min(config.window));
        // The peer expects the oldest, so cannot hold it.
        self.held = (shift(self.held, done) | held) & first(self.sent) & !1;
        self.due = shift(self.due, done) & !self.held;
        done > 0 || before != (self.held, self.allowed)
    }

    /// L5. Marks those of `places` that the peer may lack, to be sent again.
    pub fn resend(&mut self, places: u64) {
        self.due |= places & first(self.sent) & !self.held;
    }

    /// L4. The place of the next payload to put on the network.
    pub fn next_place(&mut self) -> Option<usize> {
        if self.due != 0 {
            let place = self.due.trailing_zeros() as usize;
            self.due &= self.due - 1;
            Some(place)
        } else if self.sent < self.allowed.min(self.queue.len()) {
            self.sent += 1;
            Some(self.sent - 1)
        } else {
            None
        }
    }
}

/// The receiving half.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Incoming<P> {
    /// Payloads in order, which the caller has yet to take.
    pub ready: VecDeque<P>,
    /// The number that follows them.
    pub expected: u64,
    /// Payloads beyond a gap, by their distance from `expected`.
    pub early: VecDeque<Option<P>>,
}

impl<P> Incoming<P> {
    pub fn new() -> Self {
        Self { ready: VecDeque::new(), expected: 0, early: VecDeque::new() }
    }

    /// How many numbers, from `expected` on, can be stored.
    pub fn room(&self, config: &Config) -> usize {
        config.window - self.ready.len()
    }

    /// One bit for each payload in `early`.
    pub fn held(&self) -> u64 {
        self.early.iter().rev().fold(0, |mask, place| mask << 1 | u64::from(place.is_some()))
    }

    /// L2. Says whether the payload was new and had room.
    pub fn store(&mut self, config: &Config, seq: u64, payload: P) -> bool {
        let room = self.room(config);
        let Some(place) = config.distance(self.expected, seq).filter(|&place| place < room) else {
            return false;
        };
        if self.early.len() <= place {
            self.early.resize_with(place + 1, || None);
        }
        if self.early[place].is_some() {
            return false;
        }
        self.early[place] = Some(payload);
        while let Some(next) = self.early.front_mut().and_then(Option::take) {
            self.early.pop_front();
            self.ready.push_back(next);
            self.expected = config.after(self.expected, 1);
        }
        true
    }
}

/// `mask` without its first `places`, of which there may be all 64.
pub(super) fn shift(mask: u64, places: usize) -> u64 {
    mask.checked_shr(places as u32).unwrap_or(0)
}

/// The mask of the first `places`.
pub(super) fn first(places: usize) -> u64 {
    shift(u64::MAX, Config::MAX_WINDOW - places)
}
