//! Checks and random schedules for use in `cargo test`.
