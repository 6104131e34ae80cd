//! The application that every lock is checked and run with.

use std::fmt;

use serde::de::{self, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Granted, Lock, Request};
use crate::Workload;
use crate::params::MAX_ROUNDS;

/// An application that acquires the lock and releases it, a number of times.
#[derive(Clone, Copy, Debug)]
pub struct Client {
    pub(super) rounds: Rounds,
}

/// What a [`Client`] remembers.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct ClientState {
    pub(super) lock: Standing,
    /// `None` if there is no limit.
    requests_left: Option<u32>,
}

/// Where a client stands with the lock, by what it has asked and been told.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Standing {
    Released,
    Wanted,
    Held,
}

impl ClientState {
    pub(super) fn is_done(&self) -> bool {
        self.lock == Standing::Released && self.requests_left == Some(0)
    }
}

impl<L: Lock> Workload<L> for Client {
    type State = ClientState;

    fn start(&self) -> ClientState {
        let requests_left = match self.rounds {
            Rounds::Limited(rounds) => Some(rounds),
            Rounds::Unlimited => None,
        };
        ClientState { lock: Standing::Released, requests_left }
    }

    fn requests(&self, state: &ClientState) -> Vec<Request> {
        match state.lock {
            Standing::Released if !state.is_done() => vec![Request::Acquire],
            Standing::Held => vec![Request::Release],
            Standing::Released | Standing::Wanted => Vec::new(),
        }
    }

    fn on_request(&self, state: &mut ClientState, request: &Request) {
        match request {
            Request::Acquire => {
                state.lock = Standing::Wanted;
                state.requests_left = state.requests_left.map(|left| left.saturating_sub(1));
            }
            Request::Release => state.lock = Standing::Released,
        }
    }

    fn on_outcome(&self, state: &mut ClientState, _: Granted) {
        state.lock = Standing::Held;
    }
}

/// How often each client may ask for the lock. Written as a number, or as `"unlimited"`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Rounds {
    /// At most this many times.
    Limited(u32),
    /// Again and again.
    Unlimited,
}

const UNLIMITED: &str = "unlimited";

impl Serialize for Rounds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Limited(rounds) => serializer.serialize_u32(rounds),
            Self::Unlimited => serializer.serialize_str(UNLIMITED),
        }
    }
}

impl<'de> Deserialize<'de> for Rounds {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RoundsVisitor)
    }
}

struct RoundsVisitor;

impl Visitor<'_> for RoundsVisitor {
    type Value = Rounds;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "a number from 1 to {MAX_ROUNDS}, or \"{UNLIMITED}\"")
    }

    fn visit_u64<E: de::Error>(self, rounds: u64) -> Result<Rounds, E> {
        match u32::try_from(rounds) {
            Ok(rounds @ ..=MAX_ROUNDS) => Ok(Rounds::Limited(rounds)),
            _ => Err(E::invalid_value(Unexpected::Unsigned(rounds), &self)),
        }
    }

    fn visit_i64<E: de::Error>(self, rounds: i64) -> Result<Rounds, E> {
        let refuse = |_| E::invalid_value(Unexpected::Signed(rounds), &self);
        let rounds = u64::try_from(rounds).map_err(refuse)?;
        self.visit_u64(rounds)
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<Rounds, E> {
        match word {
            UNLIMITED => Ok(Rounds::Unlimited),
            _ => Err(E::invalid_value(Unexpected::Str(word), &self)),
        }
    }
}
