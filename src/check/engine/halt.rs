//! Why a search cannot go on.

use super::layout::Overflow;
use super::store::StateId;
use super::symmetry::Asymmetry;
use crate::check::Limit;

#[derive(Debug)]
pub(super) enum Halt {
    Limit(Limit),
    /// The search widens its keys, and goes on.
    Overflow(Overflow),
    /// The search starts again, without symmetry.
    Asymmetry(Asymmetry),
    BadModel(String),
    /// The handler of this event panics.
    Handler(u32),
    /// The model's code panics in a state: in an event's handler, or else with this message.
    Panic(StateId, Result<u32, String>),
}

impl Halt {
    pub fn impure() -> Self {
        Self::BadModel(
            "a state had other successors when it was visited again; guards and the normal form \
             must be pure"
                .to_owned(),
        )
    }
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl From<Overflow> for Halt {
    fn from(overflow: Overflow) -> Self {
        Self::Overflow(overflow)
    }
}

impl From<Asymmetry> for Halt {
    fn from(asymmetry: Asymmetry) -> Self {
        Self::Asymmetry(asymmetry)
    }
}
