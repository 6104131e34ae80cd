//! The link with one mechanism taken out. Each flaw acts from outside, so the rules that real nodes
//! run have no branch for any.

use crate::DEFAULT_VARIANT;
use crate::link::machine::Machine;
use crate::link::{Arrival, Body, Datagram};
use crate::params::unknown_variant;

pub(super) const VARIANTS: &[(&str, &str)] = &[
    ("no-retransmission", "sends each payload only once"),
    ("no-probe", "sends no probe on a timeout"),
    ("no-numbers", "takes any payload for the next"),
    ("no-window", "ignores how much room the receiver has"),
    ("no-sessions", "uses one session number for every start"),
    ("fixed-challenge", "never changes its challenge"),
    ("late-datagram", "lets a datagram live one payload longer than is assumed"),
];

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Flaw {
    NoRetransmission,
    NoProbe,
    NoNumbers,
    NoWindow,
    NoSessions,
    FixedChallenge,
    LateDatagram,
}

impl Flaw {
    pub fn named(variant: &str) -> Result<Option<Self>, String> {
        Ok(Some(match variant {
            DEFAULT_VARIANT => return Ok(None),
            "no-retransmission" => Self::NoRetransmission,
            "no-probe" => Self::NoProbe,
            "no-numbers" => Self::NoNumbers,
            "no-window" => Self::NoWindow,
            "no-sessions" => Self::NoSessions,
            "fixed-challenge" => Self::FixedChallenge,
            "late-datagram" => Self::LateDatagram,
            _ => return Err(unknown_variant(variant, VARIANTS)),
        }))
    }

    /// For a flaw that breaks safety, the only properties to declare. Its states may be very many,
    /// and the search ends only when every property is decided.
    pub fn only_declares(self) -> Option<&'static [&'static str]> {
        match self {
            Self::NoRetransmission | Self::NoProbe => None,
            Self::NoNumbers => Some(&["at-most-once", "in-order"]),
            Self::NoWindow => Some(&["no-overrun"]),
            Self::NoSessions | Self::LateDatagram => Some(&["at-most-once"]),
            Self::FixedChallenge => Some(&["at-most-once", "no-false-restart"]),
        }
    }
}

pub(super) fn session(flaw: Option<Flaw>, start: u32) -> u64 {
    if flaw == Some(Flaw::NoSessions) { 1 } else { start.into() }
}

pub(super) fn extra_lag(flaw: Option<Flaw>) -> u64 {
    (flaw == Some(Flaw::LateDatagram)).into()
}

/// Whether the flaw ignores a timeout now.
pub(super) fn sleeps<P>(flaw: Option<Flaw>, machine: &Machine<P>) -> bool {
    let would_resend = machine.outgoing.sent > 0;
    let would_probe = !would_resend && machine.peer.is_some();
    flaw == Some(Flaw::NoRetransmission) && would_resend
        || flaw == Some(Flaw::NoProbe) && would_probe
}

/// Hands `datagram` to `machine`, as the flaw reads it.
pub(super) fn handle<P>(
    flaw: Option<Flaw>,
    machine: &mut Machine<P>,
    mut datagram: Datagram<P>,
) -> Arrival {
    if let Datagram::Segment(segment) = &mut datagram {
        if let (Some(Flaw::NoNumbers), Body::Data { seq, .. }) = (flaw, &mut segment.body) {
            *seq = machine.incoming.expected;
        }
        if flaw == Some(Flaw::NoWindow) {
            segment.window = u8::MAX;
        }
    }
    let arrival = machine.handle(datagram);
    if flaw == Some(Flaw::FixedChallenge) {
        machine.challenge = 0;
    }
    arrival
}
