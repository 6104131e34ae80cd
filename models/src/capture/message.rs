//! What requesters and holders send each other.

use serde::{Deserialize, Serialize};

/// A share of attempts that succeeded, in thousandths.
pub type Rate = u16;

/// A message about one molecule. `rate` is the sender's success rate, if it keeps one (S1).
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Msg<M> {
    /// From a requester to the molecule's holder.
    Ask {
        /// What is asked.
        #[serde(rename = "kind")]
        ask: Ask,
        /// The molecule.
        molecule: M,
        /// The sender's success rate.
        rate: Option<Rate>,
    },
    /// From a holder to a requester.
    Answer {
        /// What is answered.
        #[serde(rename = "kind")]
        answer: Answer,
        /// The molecule.
        molecule: M,
        /// The sender's success rate.
        rate: Option<Rate>,
    },
}

/// What a requester says to a holder.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ask {
    /// List me as wanting the molecule.
    Query {
        /// How many reactions the sender has done. The fewest goes first.
        reactions: u64,
    },
    /// Promise me the molecule.
    Commitment,
    /// Hand the molecule over: for good if pessimistic, on loan if optimistic.
    Fetch(Mode),
    /// My attempt has failed.
    GiveUp(Mode),
    /// I have consumed the molecule that you lent me.
    Reaction,
}

/// What a holder says to a requester.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Answer {
    /// You are listed, or have my promise, or have given up.
    Ok,
    /// Another requester goes first.
    Taken,
    /// The molecule is not here.
    Removed,
    /// Here is the molecule.
    Molecule,
}

/// How an attempt goes about its capture.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// One round trip, but rivals may thwart each other for ever.
    Optimistic,
    /// Three round trips, and one of the rivals wins.
    Pessimistic,
}
