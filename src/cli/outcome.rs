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

/// An error is printed, and ends the command with [`Outcome::BadInput`].
pub(super) type CommandResult = Result<Outcome, Box<dyn std::error::Error>>;
