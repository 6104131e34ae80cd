//! Random schedules for use in `cargo test`, on instances too large to search.
//!
//! A run follows its [`Schedule`], with safety checked at each step. Then faults stop and the run
//! continues fairly until it rests or repeats, at which point its liveness is judged. The model's
//! boundary does not apply.
//!
//! ```no_run
//! use comity::Catalog;
//! use comity::testing::Instance;
//!
//! let instance = Instance::new(&Catalog::builtin(), "ricart-agrawala", "params.nodes = 12")?;
//! if let Err(failure) = instance.try_schedules(0, 100, 500) {
//!     failure.save("failure.json")?;
//!     panic!("{failure}; see `comity replay failure.json`");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod failure;
mod instance;

pub use failure::Failure;
pub use instance::{BadSettings, Instance};

pub use crate::simulate::{Run, Schedule, schedules};
