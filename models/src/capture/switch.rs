//! The choice between the two modes: rules S1 and S2.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Mode, Rate};

const FULL_RATE: Rate = 1000;

/// σ and its powers are in millionths, rounded down, so that every machine decides alike.
const ONE: u64 = 1_000_000;

/// The most attempts, or rates heard, that a node remembers.
const MAX_HISTORY: usize = 1000;

/// How a node picks the mode of each attempt.
#[derive(Clone, Copy, Debug)]
pub enum Policy {
    /// Always this mode. The node neither keeps nor sends a success rate.
    Always(Mode),
    /// By success rate.
    Adaptive(Switch),
}

/// The settings of the switch by success rate.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    /// In millionths.
    threshold: u64,
    own: usize,
    heard: usize,
}

/// What a node knows of recent successes.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Rates {
    own: Window,
    heard: Window,
}

/// The latest rates, oldest first. Those before them count as full, so a node starts optimistic.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
struct Window(VecDeque<Rate>);

impl Switch {
    /// A switch at `threshold` that remembers `history` attempts, and as many rates heard.
    ///
    /// # Errors
    ///
    /// Unless `threshold` is from 0 to 1, and `history` from 1 to 1000.
    pub fn new(threshold: f64, history: usize) -> Result<Self, String> {
        if !(0.0..=1.0).contains(&threshold) {
            return Err(format!("`threshold` is {threshold}; give a number from 0 to 1"));
        }
        if !(1..=MAX_HISTORY).contains(&history) {
            return Err(format!("`history` is {history}; give a number from 1 to {MAX_HISTORY}"));
        }
        let threshold = (threshold * ONE as f64).round() as u64;
        Ok(Self { threshold, own: history, heard: history })
    }

    /// For a node that makes no attempt: it sends its rate, but has no use for those of others.
    pub(super) fn deaf(self) -> Self {
        Self { heard: 0, ..self }
    }

    /// Whether failures of its own are enough to turn a node pessimistic, whatever it hears.
    pub(super) fn must_fall_back(self, molecules: usize) -> bool {
        self.mode(0, ONE, molecules) == Mode::Pessimistic
    }

    /// S2.
    fn mode(self, own: u64, heard: u64, molecules: usize) -> Mode {
        let sigma = own.midpoint(heard);
        let power = (0..molecules).fold(ONE, |power, _| power * sigma / ONE);
        if power >= self.threshold { Mode::Optimistic } else { Mode::Pessimistic }
    }
}

impl Policy {
    /// The mode of an attempt on so many `molecules`.
    pub(super) fn mode(self, rates: &Rates, molecules: usize) -> Mode {
        match self {
            Self::Always(mode) => mode,
            Self::Adaptive(switch) => {
                switch.mode(rates.own.mean(switch.own), rates.heard.mean(switch.heard), molecules)
            }
        }
    }

    /// S1.
    pub(super) fn rate(self, rates: &Rates) -> Option<Rate> {
        let Self::Adaptive(switch) = self else { return None };
        Rate::try_from(rates.own.mean(switch.own) * u64::from(FULL_RATE) / ONE).ok()
    }

    pub(super) fn hear(self, rates: &mut Rates, rate: Option<Rate>) {
        if let (Self::Adaptive(switch), Some(rate)) = (self, rate) {
            rates.heard.push(rate.min(FULL_RATE), switch.heard);
        }
    }

    pub(super) fn note_attempt(self, rates: &mut Rates, succeeded: bool) {
        if let Self::Adaptive(switch) = self {
            rates.own.push(if succeeded { FULL_RATE } else { 0 }, switch.own);
        }
    }
}

impl Window {
    fn push(&mut self, rate: Rate, size: usize) {
        self.0.push_back(rate);
        // A full rate at the old end says nothing, and would only tell equal states apart.
        while self.0.len() > size || self.0.front() == Some(&FULL_RATE) {
            self.0.pop_front();
        }
    }

    /// In millionths.
    fn mean(&self, size: usize) -> u64 {
        let shortfall: u64 = self.0.iter().map(|&rate| u64::from(FULL_RATE - rate)).sum();
        ONE - (shortfall * ONE / u64::from(FULL_RATE)).div_ceil(size.max(1) as u64)
    }
}
