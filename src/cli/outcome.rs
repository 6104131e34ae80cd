//! How a command ends.

/// The exit status.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Outcome {
    AsExpected = 0,
    /// A verdict or a run differs from what was expected.
    Unexpected = 1,
    BadInput = 2,
    Inconclusive = 3,
}

pub(super) const MEANINGS: &str = "0 all as expected; 1 a verdict or a run differs from what was \
    expected; 2 bad usage or input; 3 inconclusive; 141 standard output was closed early.";

/// An error is printed, and ends the command with [`Outcome::BadInput`].
pub(super) type CommandResult = Result<Outcome, Box<dyn std::error::Error>>;
