//! How every flag reads a length of time.

use std::time::Duration;

/// Far beyond any run, and yet no clock overflows when it is added.
const LONGEST: Duration = Duration::from_secs(100 * 366 * 24 * 60 * 60);

/// A bare number is in seconds.
pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    match seconds.or_else(|| humantime::parse_duration(text).ok()) {
        Some(time) if time > LONGEST => Err("a time is at most 100 years"),
        Some(time) => Ok(time),
        None => Err("write a time such as 500ms, 30s or 5m"),
    }
}
