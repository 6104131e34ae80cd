//! Reading and rewriting stateright's three networks.

use std::fmt;
use std::hash::Hash;
use std::iter::repeat_n;

use serde::{Deserialize, Serialize};
use stateright::actor::{Envelope, Network};

/// How a network may reorder and repeat messages.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum NetworkKind {
    /// Messages from one node to another arrive once, in the order sent.
    Fifo,
    /// Messages arrive once, in any order.
    Unordered,
    /// Messages arrive in any order, any number of times.
    Duplicating,
}

impl NetworkKind {
    /// The kind of `network`.
    pub fn of<M: Eq + Hash>(network: &Network<M>) -> Self {
        match network {
            Network::Ordered(_) => Self::Fifo,
            Network::UnorderedNonDuplicating(_) => Self::Unordered,
            Network::UnorderedDuplicating(..) => Self::Duplicating,
        }
    }

    /// A network of this kind with `envelopes` in flight.
    pub fn carrying<M: Eq + Hash>(
        self,
        envelopes: impl IntoIterator<Item = Envelope<M>>,
    ) -> Network<M> {
        match self {
            Self::Fifo => Network::new_ordered(envelopes),
            Self::Unordered => Network::new_unordered_nonduplicating(envelopes),
            Self::Duplicating => Network::new_unordered_duplicating(envelopes),
        }
    }
}

impl fmt::Display for NetworkKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fifo => "fifo",
            Self::Unordered => "unordered",
            Self::Duplicating => "duplicating",
        })
    }
}

/// Every message in flight, once per copy. A FIFO channel is listed in order; otherwise the order
/// is arbitrary.
///
/// Use this and not `Network::iter_all`, which in stateright 0.31 never ends on a FIFO network and
/// miscounts copies on an unordered one.
pub fn in_flight<M: Eq + Hash>(network: &Network<M>) -> impl Iterator<Item = Envelope<&M>> {
    fn borrow<M>(envelope: &Envelope<M>) -> Envelope<&M> {
        Envelope { src: envelope.src, dst: envelope.dst, msg: &envelope.msg }
    }
    let (channels, counted, set) = match network {
        Network::Ordered(channels) => (Some(channels), None, None),
        Network::UnorderedNonDuplicating(counted) => (None, Some(counted), None),
        Network::UnorderedDuplicating(set, _) => (None, None, Some(set)),
    };
    let channels = channels
        .into_iter()
        .flatten()
        .flat_map(|(&(src, dst), queue)| queue.iter().map(move |msg| Envelope { src, dst, msg }));
    let counted = counted
        .into_iter()
        .flat_map(|counted| counted.iter())
        .flat_map(|(envelope, &copies)| repeat_n(borrow(envelope), copies));
    let set = set.into_iter().flat_map(|set| set.iter()).map(borrow);
    channels.chain(counted).chain(set)
}

/// Changes every message in flight, as a normal form must.
pub fn rewrite_messages<M: Clone + Eq + Hash>(
    network: &mut Network<M>,
    mut rewrite: impl FnMut(&mut M),
) {
    let rewritten = in_flight(network).map(|envelope| {
        let mut envelope = envelope.to_cloned_msg();
        rewrite(&mut envelope.msg);
        envelope
    });
    *network = NetworkKind::of(network).carrying(rewritten);
}
