//! Deadlock detection, for processes that wait for all of a set of others.
//!
//! The probe rules stand apart from the process that follows them, and do not care what a link's
//! progress is. [`DeadlockProbe`] runs them with a count of replies.

pub mod detector;
mod graph;
mod numbered;
mod probe;

pub use detector::DeadlockProbe;
pub use numbered::NumberedProbe;
pub use probe::Probe;
