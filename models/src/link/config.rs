//! The sizes of a link, and arithmetic on its sequence numbers.

use serde::{Deserialize, Serialize};

/// The sizes of a link. Both ends must use the same window and modulus.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct Config {
    pub(super) window: usize,
    pub(super) queue: usize,
    pub(super) modulus: u64,
}

impl Config {
    /// The widest window: a segment reports on each place in it with one bit.
    pub const MAX_WINDOW: usize = u64::BITS as usize;

    /// A link that buffers `window` payloads on arrival and `queue` for sending, and whose sequence
    /// numbers wrap at `modulus`.
    ///
    /// # Errors
    ///
    /// If the sizes cannot work: a sentence that names the size and the fix.
    pub fn new(window: usize, queue: usize, modulus: u64) -> Result<Self, String> {
        if !(1..=Self::MAX_WINDOW).contains(&window) {
            let most = Self::MAX_WINDOW;
            return Err(format!("`window` is {window}; give a number from 1 to {most}"));
        }
        if queue < window {
            return Err(format!("`queue` is {queue}; give at least the window, {window}"));
        }
        let least = (window as u64).saturating_add(queue as u64);
        if modulus < least {
            return Err(format!(
                "`modulus` is {modulus}, so a repeat could pass for a new payload; \
                 give at least the window plus the queue, {least}"
            ));
        }
        Ok(Self { window, queue, modulus })
    }

    /// The number `steps` after `number`, for `steps` up to the modulus.
    pub(super) fn after(&self, number: u64, steps: usize) -> u64 {
        let (steps, to_wrap) = (steps as u64, self.modulus - number);
        if steps < to_wrap { number + steps } else { steps - to_wrap }
    }

    /// How many steps lead from `from` to `to`. `None` if `to` is not a sequence number.
    pub(super) fn distance(&self, from: u64, to: u64) -> Option<usize> {
        if to >= self.modulus {
            return None;
        }
        usize::try_from(if to >= from { to - from } else { self.modulus - from + to }).ok()
    }
}

/// The widest window, a queue of 1,024, and numbers that no real link lives to see wrap.
impl Default for Config {
    fn default() -> Self {
        Self { window: Self::MAX_WINDOW, queue: 1024, modulus: u64::MAX }
    }
}
