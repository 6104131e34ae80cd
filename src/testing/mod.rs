//! Checks, traces, scenarios and random schedules for use in `cargo test`.
//!
//! | To | Use |
//! |---|---|
//! | search every state of a protocol | [`check`], or [`Instance::check`] for other settings |
//! | run check files | [`check_files`] |
//! | keep a counterexample as a test | [`replay`] while it stands, [`replay_fixed`] once it is fixed |
//! | script one run | [`Scenario`] |
//! | try random runs of a large instance | [`Instance::try_schedules`], or the strategy [`schedules`] |
//!
//! A check or a scenario that fails tells the run as a story, and saves it as a trace in
//! `counterexamples/TEST/` under Cargo's target folder.
//!
//! A random run follows its [`Schedule`], with safety checked at each step. Then faults stop and the
//! run continues fairly until it rests or repeats, at which point its liveness is judged. The
//! model's boundary does not apply.
//!
//! ```no_run
//! use comity::models::mutex::RicartAgrawala;
//! use comity::testing::{self, Instance};
//!
//! testing::check(RicartAgrawala::default());
//!
//! let large = Instance::of(RicartAgrawala::default(), "params.nodes = 12");
//! if let Err(failure) = large.try_schedules(0, 100, 500) {
//!     failure.save("failure.json")?;
//!     panic!("{failure}; see `comity replay failure.json`");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod checks;
mod failure;
mod instance;
mod replay;
mod report;
mod scenario;
mod telling;

pub use checks::{check, check_files};
pub use failure::Failure;
pub use instance::{BadSettings, Instance};
pub(crate) use replay::Retraceable;
pub use replay::{replay, replay_fixed};
pub use scenario::Scenario;

pub use crate::simulate::{Run, Schedule, schedules};
