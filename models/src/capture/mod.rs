//! Atomic capture of several molecules.
