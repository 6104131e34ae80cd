//! A user's own protocol: the test helpers, `comity new`, the examples and the tutorial.

mod checks;
#[path = "../../examples/lease.rs"]
#[expect(dead_code, reason = "the example's `main`")]
mod lease;
mod new;
mod scenario;
mod shell;
mod stock;
mod tutorial;
#[path = "../../examples/two-phase-commit/protocol.rs"]
mod two_phase;

use std::panic::{AssertUnwindSafe, catch_unwind};

/// The message with which `test` fails.
#[track_caller]
fn failure(test: impl FnOnce()) -> String {
    let panic = catch_unwind(AssertUnwindSafe(test)).expect_err("the test should have failed");
    *panic.downcast().expect("a formatted message")
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}

/// The trace that a failure's message names.
fn saved_trace(message: &str) -> &str {
    message.split_once("is saved as ").expect("a saved trace").1.lines().next().unwrap()
}
