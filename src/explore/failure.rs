//! Why a request gets no answer.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The HTTP statuses in use.
#[derive(Clone, Copy, Debug)]
pub(super) enum Code {
    Ok = 200,
    BadRequest = 400,
    Forbidden = 403,
    NotFound = 404,
    RequestTimeout = 408,
    LengthRequired = 411,
    ContentTooLarge = 413,
    TooManyRequests = 429,
    HeadersTooLarge = 431,
    InternalError = 500,
}

#[derive(Debug, thiserror::Error)]
#[error("{why}")]
pub(super) struct Failure {
    pub code: Code,
    pub why: String,
}

impl Failure {
    pub fn new(code: Code, why: impl Display) -> Self {
        Self { code, why: why.to_string() }
    }

    pub fn bad(why: impl Display) -> Self {
        Self::new(Code::BadRequest, why)
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::new(Code::InternalError, format!("the model has a value unfit for JSON: {error}"))
    }
}

/// Does `work`, which runs a model's code. No lock may be held meanwhile.
pub(super) fn guarded<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let message = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(Failure::new(Code::InternalError, format!("the model panicked: {message}")))
    })
}
