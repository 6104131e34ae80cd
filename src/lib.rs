//! An exact model checker with fair liveness for [`stateright`] actors, and a runtime that puts the
//! same actors on UDP.
//!
//! [`Checker`] takes any `ActorModel` as it is. A [`Protocol`] in a [`Catalog`] also gets every
//! command of the `comity` binary. [`embed`] runs a node inside your own program.

mod catalog;
mod check;
mod cli;
mod explore;
mod input;
mod run;
mod simulate;
mod suite;
mod system;
pub mod testing;
mod trace;

pub use catalog::Catalog;
pub use check::{
    CheckError, Checker, Counterexample, Kind, Limit, PropertyReport, Report, Verdict,
};
pub use cli::main;
pub use comity_models as models;
pub use comity_models::picture::{self, Picture};
pub use comity_models::{Environment, NetworkKind, Protocol, Spec, View};
pub use run::embed;
pub use stateright;
pub use system::Event;
