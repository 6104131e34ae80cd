//! Deadlock detection.
