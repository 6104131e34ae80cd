//! The choices that make one run, in a form that fits every model.

use std::fmt;

use comity_models::{Checkable, History};
use proptest::collection::vec;
use proptest::prelude::{Strategy, any};
use stateright::actor::ActorModelAction::{Crash, Deliver, Drop, Recover};

use super::Run;
use super::walk::{Outcome, Walk};
use crate::system::{Event, System, is_fault};

/// One move in this many may deliver on a slow channel while something else could happen.
const SLOWDOWN: u16 = 16;

/// Decides what happens next at each step of a run: which message arrives, which timer fires,
/// which fault strikes.
///
/// It only ever picks among the events that a model allows, so any schedule suits any model.
#[derive(Clone)]
pub struct Schedule {
    moves: Vec<Move>,
    /// The moves in 256 that are faults, while the model allows any.
    fault_rate: u8,
    /// A bit for each channel, shared in large models. Even picks alone would seldom let many
    /// messages overtake one.
    slow_channels: u64,
}

#[derive(Clone, Copy, Debug)]
struct Move {
    /// High for a fault, so that shrinking removes faults.
    roll: u8,
    pick: u16,
}

/// A proptest strategy for schedules of up to `steps` steps.
pub fn schedules(steps: usize) -> impl Strategy<Value = Schedule> {
    let moves = vec(any::<(u8, u16)>().prop_map(|(roll, pick)| Move { roll, pick }), 0..=steps);
    // Rates differ widely, since a small allowance of crashes is soon spent at a high one.
    (moves, 0..7u8, any::<(u64, u64)>()).prop_map(|(moves, rate, (some, others))| Schedule {
        moves,
        fault_rate: 1 << rate,
        slow_channels: some & others,
    })
}

impl Schedule {
    pub(super) fn run<A: Checkable, C, H: History>(
        &self,
        system: &System<A, C, H>,
    ) -> Outcome<Run, A> {
        Walk::conduct(system, |walk| self.drive(walk))
    }

    fn drive<A: Checkable, C, H: History>(&self, walk: &mut Walk<A, C, H>) -> Outcome<Run, A> {
        for &next in &self.moves {
            let mut events = self.candidates(walk, next);
            if !events.is_empty() {
                let first = usize::from(next.pick / SLOWDOWN) % events.len();
                events.rotate_left(first);
                walk.take_first(events)?;
            }
        }
        // Unfair timers come second: a new request could end a wait that must end without it.
        walk.settle()?;
        walk.finish()
    }

    /// The events that a move picks among.
    fn candidates<A: Checkable, C, H: History>(
        &self,
        walk: &Walk<A, C, H>,
        next: Move,
    ) -> Vec<Event<A>> {
        let (faults, steps): (Vec<_>, Vec<_>) = walk.enabled().into_iter().partition(is_fault::<A>);
        if next.roll > u8::MAX - self.fault_rate && !faults.is_empty() {
            // Even odds for each kind, however many messages and nodes there are. In a large model
            // most crashes change nothing, so the model's own victim counts as a kind.
            let victim = walk.victim();
            preferring(faults, |fault| match next.pick % 4 {
                0 => matches!(fault, Drop(_)),
                1 => matches!(fault, Recover(_)),
                2 => matches!(fault, Crash(_)),
                _ => matches!(*fault, Crash(id) if Some(id) == victim),
            })
        } else if next.pick.is_multiple_of(SLOWDOWN) {
            steps
        } else {
            preferring(steps, |step| match *step {
                Deliver { src, dst, .. } => !self.is_slow(src.into(), dst.into()),
                _ => true,
            })
        }
    }

    fn is_slow(&self, from: usize, to: usize) -> bool {
        (self.slow_channels >> ((from * 11 + to) % 64)) & 1 == 1
    }
}

/// The preferred events, or all if there are none.
fn preferring<E>(mut events: Vec<E>, preferred: impl Fn(&E) -> bool) -> Vec<E> {
    if events.iter().any(&preferred) {
        events.retain(preferred);
    }
    events
}

/// The picks mean nothing to a reader; a failure's trace is what to read.
impl fmt::Debug for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schedule").field("steps", &self.moves.len()).finish_non_exhaustive()
    }
}
