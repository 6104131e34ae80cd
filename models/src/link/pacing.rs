//! When to send again. A mistake here costs time or traffic, and never a payload.

use std::collections::VecDeque;
use std::time::Duration;

/// The timeout until a round trip has been measured.
pub(super) const FIRST_TIMEOUT: Duration = Duration::from_millis(20);
/// Below this, a peer that merely waits for a processor would be taken for a loss.
pub(super) const MIN_TIMEOUT: Duration = Duration::from_millis(5);
/// Bounds both the traffic towards a dead peer and the wait after a partition heals.
pub(super) const MAX_TIMEOUT: Duration = Duration::from_secs(1);
/// A payload counts as lost once one that was sent this many transmissions later has arrived.
const OVERTAKEN: u64 = 3;
/// After this many timeouts in a row the peer may be dead, and gets one payload at a time.
const FULL_RETRIES: u32 = 2;
/// More reports than this in a row without a measurement suggest a slower path, and not losses.
const CHANCE_AMBIGUITIES: u32 = 8;

/// The last transmission of one payload.
#[derive(Clone, Copy, Debug, Default)]
struct Flight {
    serial: u64,
    /// `None` if it was sent more than once, so that a report could be of either copy (Karn).
    timed_from: Option<Duration>,
}

/// The retransmission timer of one link.
#[derive(Clone, Debug)]
pub(super) struct Pacing {
    pub deadline: Option<Duration>,
    /// The smoothed round trip and its mean deviation.
    pub round_trip: Option<(Duration, Duration)>,
    timeout: Duration,
    /// The timeout before the present run of silences.
    base: Duration,
    /// Timeouts since the last news from the peer.
    silences: u32,
    /// Reports since the last that gave a measurement.
    ambiguities: u32,
    /// By place in the queue.
    flights: VecDeque<Flight>,
    transmissions: u64,
}

impl Default for Pacing {
    fn default() -> Self {
        Self {
            deadline: None,
            round_trip: None,
            timeout: FIRST_TIMEOUT,
            base: FIRST_TIMEOUT,
            silences: 0,
            ambiguities: 0,
            flights: VecDeque::new(),
            transmissions: 0,
        }
    }
}

impl Pacing {
    /// Starts the timer, unless it is running, or stops it.
    pub fn run(&mut self, waiting: bool, now: Duration) {
        self.deadline = waiting.then(|| self.deadline.unwrap_or(now.saturating_add(self.timeout)));
    }

    /// If the timer has run out: backs off, and gives the places to send again.
    pub fn expire(&mut self, now: Duration) -> Option<u64> {
        self.deadline.take_if(|deadline| *deadline <= now)?;
        self.timeout = longer(self.timeout);
        self.silences = self.silences.saturating_add(1);
        Some(if self.silences <= FULL_RETRIES { u64::MAX } else { 1 })
    }

    /// Notes that the payload at `place` is being sent.
    pub fn on_transmit(&mut self, place: usize, is_first: bool, now: Duration) {
        if self.flights.len() <= place {
            self.flights.resize(place + 1, Flight::default());
        }
        self.transmissions += 1;
        self.flights[place] =
            Flight { serial: self.transmissions, timed_from: is_first.then_some(now) };
    }

    /// Notes that the payloads at the places in `arrived` have reached the peer, and that the first
    /// `done` have left the queue. Gives the places, counted anew, that were overtaken.
    pub fn on_arrived(&mut self, arrived: u64, done: usize, now: Duration) -> u64 {
        let span = (u64::BITS - arrived.leading_zeros()) as usize;
        let flights = self.flights.iter().take(span).enumerate();
        let flights = flights.filter(|(place, _)| arrived >> place & 1 == 1);
        let latest = flights.map(|(_, &flight)| flight).max_by_key(|flight| flight.serial);
        let latest = latest.unwrap_or_default();
        match latest.timed_from {
            Some(sent) => self.measure(now.saturating_sub(sent)),
            None => self.on_ambiguous(),
        }
        self.base = self.timeout;
        self.flights.drain(..done.min(self.flights.len()));
        self.silences = 0;
        if done > 0 {
            self.deadline = None;
        }
        // First transmissions go in order of place, so the search ends at the first recent one.
        let older = self.flights.iter().enumerate();
        older
            .take_while(|(_, flight)| flight.timed_from.is_none() || flight.serial < latest.serial)
            .filter(|(_, flight)| flight.serial + OVERTAKEN <= latest.serial)
            .fold(0, |places, (place, _)| places | 1 << place)
    }

    /// Karn keeps the whole back-off until a measurement, which under steady loss mounts up to
    /// seconds. Keeping a step each time, once chance is unlikely, also outgrows a slow path.
    fn on_ambiguous(&mut self) {
        self.ambiguities = self.ambiguities.saturating_add(1);
        let is_chance = self.ambiguities <= CHANCE_AMBIGUITIES;
        self.timeout = self.timeout.min(if is_chance { self.base } else { longer(self.base) });
    }

    /// Jacobson's estimator.
    fn measure(&mut self, sample: Duration) {
        let sample = sample.min(MAX_TIMEOUT);
        let (mean, deviation) = match self.round_trip {
            None => (sample, sample / 2),
            Some((mean, deviation)) => {
                ((mean * 7 + sample) / 8, (deviation * 3 + mean.abs_diff(sample)) / 4)
            }
        };
        self.round_trip = Some((mean, deviation));
        self.ambiguities = 0;
        self.timeout = (mean + (deviation * 4).max(MIN_TIMEOUT)).min(MAX_TIMEOUT);
    }
}

/// One step of back-off. Doubling would let a few chance losses outlast an election's timers.
fn longer(timeout: Duration) -> Duration {
    (timeout * 3 / 2).min(MAX_TIMEOUT)
}
