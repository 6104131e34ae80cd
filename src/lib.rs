//! An exact model checker with fair liveness for [`stateright`] actors, and a runtime that puts the
//! same actors on UDP.
//!
//! [`Checker`] takes any `ActorModel` as it is. A [`Protocol`] in a [`Catalog`] also gets every
//! command of the `comity` binary. [`embed`] runs a node inside your own program.

// The commands are the only callers of much that the library holds. The full build finds dead code.
#![cfg_attr(not(feature = "explore"), allow(dead_code, unused_imports))]

mod catalog;
mod check;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "explore")]
mod explore;
mod input;
mod run;
mod simulate;
mod suite;
mod system;
pub mod testing;
mod trace;

/// Without the explorer, nothing is compiled for it for each model.
#[cfg(not(feature = "explore"))]
mod explore {
    pub(crate) trait Explorable {}
    impl<T> Explorable for T {}
}

pub use catalog::Catalog;
pub use check::{
    CheckError, Checker, Counterexample, Kind, Limit, PropertyReport, Report, Verdict,
};
#[cfg(feature = "cli")]
pub use cli::main;
pub use comity_models as models;
pub use comity_models::picture::{self, Picture};
pub use comity_models::{Environment, NetworkKind, Protocol, Spec, View};
pub use run::embed;
pub use stateright;
pub use system::Event;
