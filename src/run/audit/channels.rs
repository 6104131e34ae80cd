//! What the link promises on one channel: each message once and in order, with a gap only where
//! the sender or the receiver has started again.
//!
//! Messages are matched by content, always to the earliest that fits. Where equal messages lie on
//! both sides of a gap that may be too early, so the gap stays open for as long as the deliveries
//! since then also fit a later place.

use std::collections::VecDeque;

/// How many deliveries are compared to tell whether they fit a later place.
const MEMORY: usize = 32;

/// The most messages presumed lost that can still turn up.
const MOST_LOST: usize = 1 << 16;

pub(super) struct Channel<M> {
    /// In the order sent: some that are `passed`, then the `lost`, then those in flight.
    sent: VecDeque<Flying<M>>,
    passed: usize,
    /// For each message presumed lost, the step of the merged run that lost it.
    lost: VecDeque<usize>,
    /// The latest deliveries.
    heard: VecDeque<M>,
    /// Deliveries since the receiver last crashed, if it has.
    since_restart: Option<usize>,
    /// The sender has crashed, and has sent nothing since.
    interrupted: bool,
    has_broken: bool,
}

struct Flying<M> {
    msg: M,
    /// It is the first from a new process of the sender.
    opens: bool,
}

impl<M> Default for Channel<M> {
    fn default() -> Self {
        Self {
            sent: VecDeque::new(),
            passed: 0,
            lost: VecDeque::new(),
            heard: VecDeque::new(),
            since_restart: None,
            interrupted: false,
            has_broken: false,
        }
    }
}

impl<M: Clone + Eq> Channel<M> {
    pub fn send(&mut self, msg: M) {
        self.sent.push_back(Flying { msg, opens: std::mem::take(&mut self.interrupted) });
    }

    pub fn sender_crashed(&mut self) {
        (self.interrupted, self.has_broken) = (true, true);
    }

    pub fn receiver_crashed(&mut self) {
        (self.since_restart, self.has_broken) = (Some(0), true);
    }

    /// Whether a crash may have cost a message that is still in flight.
    pub fn is_in_doubt(&self) -> bool {
        self.has_broken && self.in_flight().next().is_some()
    }

    pub fn in_flight(&self) -> impl Iterator<Item = &M> {
        self.sent.range(self.passed + self.lost.len()..).map(|flying| &flying.msg)
    }

    pub fn has_delivered(&self, msg: &M) -> bool {
        self.heard.contains(msg)
    }

    /// Where `msg` stands among the undelivered, if the link can deliver it next.
    pub fn find(&self, msg: &M) -> Option<usize> {
        let end = if self.has_broken { self.sent.len() } else { self.passed + 1 };
        let fits = |&at: &usize| {
            self.sent[at].msg == *msg && (at == self.passed || self.follows_a_gap(at))
        };
        (self.passed..end.min(self.sent.len())).find(fits).map(|at| at - self.passed)
    }

    /// Whether the latest deliveries can be those between a gap and the message `at`.
    fn follows_a_gap(&self, at: usize) -> bool {
        let before = self.sent.range(..at).rev().zip(self.heard.iter().rev());
        let streak = before.take_while(|(sent, heard)| sent.msg == **heard).count();
        self.since_restart.is_some_and(|count| count.min(MEMORY) <= streak)
            || self.sent.range(at - streak..=at).any(|flying| flying.opens)
    }

    /// How many of the undelivered are presumed lost.
    pub fn lost(&self) -> usize {
        self.lost.len()
    }

    /// Presumes the first message in flight lost, in that step of the run.
    pub fn lose(&mut self, step: usize) {
        self.lost.push_back(step);
        if self.lost.len() > MOST_LOST {
            self.lost.pop_front();
            self.pass(1);
        }
    }

    /// Puts the lost messages from `place` on in flight again. Returns the steps that lost them.
    pub fn revive(&mut self, place: usize) -> VecDeque<usize> {
        self.lost.split_off(place)
    }

    /// Delivers the first message in flight. Those before it are then lost for good.
    pub fn deliver(&mut self) {
        let gone = std::mem::take(&mut self.lost).len();
        self.heard.push_back(self.sent[self.passed + gone].msg.clone());
        if self.heard.len() > MEMORY {
            self.heard.pop_front();
        }
        self.since_restart = self.since_restart.map(|count| count + 1);
        self.pass(gone + 1);
    }

    fn pass(&mut self, count: usize) {
        let forgotten = (self.passed + count).saturating_sub(MEMORY);
        self.sent.drain(..forgotten);
        self.passed = self.passed + count - forgotten;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the link can deliver `heard`. In `sent`, `|` is a crash of the sender; in `heard`,
    /// of the receiver.
    fn allows(sent: &str, heard: &str) -> bool {
        let mut channel = Channel::default();
        for symbol in sent.chars() {
            if symbol == '|' { channel.sender_crashed() } else { channel.send(symbol) }
        }
        heard.chars().all(|symbol| {
            if symbol == '|' {
                channel.receiver_crashed();
                return true;
            }
            let Some(place) = channel.find(&symbol) else { return false };
            (0..place).for_each(|step| channel.lose(step));
            channel.deliver();
            true
        })
    }

    #[test]
    fn without_a_crash_every_message_comes_once_and_in_order() {
        assert!(allows("abc", "abc") && allows("abc", "ab"));
        for heard in ["b", "ac", "aab", "ba", "abcc", "x"] {
            assert!(!allows("abc", heard), "{heard}");
        }
    }

    #[test]
    fn a_crash_excuses_one_gap_and_no_repeat() {
        assert!(allows("abcd", "a|cd") && allows("ab|cd", "acd") && allows("a|b|c", "c"));
        for (sent, heard) in [("abcde", "a|ce"), ("abc", "ab|b"), ("ab|cd", "ad"), ("a|b", "ba")] {
            assert!(!allows(sent, heard), "{sent} {heard}");
        }
    }

    #[test]
    fn equal_messages_on_both_sides_of_a_gap_are_not_confused() {
        assert!(allows("xyxz", "|xz") && allows("xyxz", "|xy") && allows("xy|xz", "xz"));
        assert!(!allows("xyxwz", "|xz"));
    }
}
