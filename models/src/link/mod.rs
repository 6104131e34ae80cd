//! Reliable, ordered delivery over datagrams.
