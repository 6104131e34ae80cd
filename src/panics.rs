//! Runs a model's code, which may panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// Does `work`, and gives the message if it panics. What it was changing may then be half changed.
pub(crate) fn caught<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("(no message)").to_owned(),
    })
}
