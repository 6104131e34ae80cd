//! Reliable, ordered delivery over datagrams.
//!
//! Assumes: datagrams may be lost, repeated and reordered, but not altered; every start of a node
//! has a session number of its own; while a datagram is in flight, neither end queues more than
//! `modulus - window - queue` payloads.
//! Safety: between two sessions, payloads arrive once and in order. None arrives in two sessions.
//! Liveness: every payload arrives, unless one end restarts or losses never cease.
//! Cost: three datagrams to meet; then one per payload, and at most one to acknowledge it.
//!
//! - L1. Number the payloads for each session of the peer from 0, wrapping at the modulus. Keep
//!   each until it is acknowledged.
//! - L2. Store a payload if its number is in the window, and hand payloads over in order.
//! - L3. Every segment says which number is expected next, which later ones are held, and how much
//!   room there is. Send one after any payload or probe, and when a full buffer gains room.
//! - L4. Send only what the peer has room for.
//! - L5. On a timeout, send again what the peer is not known to hold. If the window is shut, probe.
//! - L6. Accept a segment only from the peer's session to our own. Meet any other with a challenge.
//! - L7. Answer every challenge. Take a session as the peer when it answers our present challenge,
//!   and then change the challenge. The first session to address us needs no challenge.
//! - L8. When the peer's session changes, discard both streams and tell the caller.
//!
//! [`Endpoint`] is one end of a link. [`Link`] is the model that checks its rules.

mod config;
mod datagram;
mod endpoint;
mod machine;
mod model;
mod pacing;
mod stream;
#[cfg(test)]
mod tests;

pub use config::Config;
pub use datagram::{Answer, Body, Datagram, Hello, Segment};
pub use endpoint::Endpoint;
pub use machine::Arrival;
pub use model::Link;
