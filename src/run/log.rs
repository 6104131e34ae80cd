//! A node's event log: JSON Lines, a header and then one record an event, written through `tracing`.

use std::fmt::Debug;
use std::io::Write;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tracing::field::{Field, Visit};
use tracing_subscriber::layer::{Context, Layer};

use crate::catalog::Settings;
use crate::trace::Step;

/// The version of the log format that this build writes.
pub(super) const FORMAT: u32 = 1;

/// The `tracing` target of the log. Each of its events has one field, `line`.
const TARGET: &str = "comity::events";

/// The first line of a log.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Header {
    pub format: u32,
    /// When the run began, which tells its logs from another run's.
    pub run: u64,
    pub node: usize,
    pub name: String,
    pub seed: u64,
    #[serde(flatten)]
    pub settings: Settings,
}

/// One event at one node.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Record {
    /// Microseconds since 1970. It orders only those events that causality leaves unordered.
    pub time: u64,
    /// `None` for the node's first start.
    pub event: Option<Step>,
    /// The state after the event. Null after a crash, or if JSON cannot hold it.
    pub state: Value,
    pub sent: Vec<Sent>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub saved: Option<Saved>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Sent {
    pub to: usize,
    pub message: Value,
}

/// What an actor saved. The wrapper tells a saved null from nothing saved.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Saved {
    pub value: Value,
}

impl Header {
    /// How every header's line begins.
    pub const PREFIX: &str = r#"{"format":"#;
}

impl Record {
    /// How every record's line begins.
    pub const PREFIX: &str = r#"{"time":"#;

    /// A killed node cannot log its own end.
    pub fn crash(node: usize) -> Self {
        let event = Some(Step::Crash { node });
        Self { time: timestamp(), event, state: Value::Null, sent: Vec::new(), saved: None }
    }
}

pub(super) fn timestamp() -> u64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    u64::try_from(elapsed.as_micros()).unwrap_or(u64::MAX)
}

/// A state as the log shows it. Actors need not be able to read it back, or even to write it.
pub(super) fn shown(state: &impl Serialize) -> Value {
    serde_json::to_value(state).unwrap_or_default()
}

/// Adds a header or a record to this node's log.
pub(super) fn emit(line: &impl Serialize) -> serde_json::Result<()> {
    let line = serde_json::to_string(line)?;
    tracing::info!(target: TARGET, line = line.as_str());
    Ok(())
}

/// Writes the log to standard output. A line has left the process when [`emit`] returns.
pub(super) struct ToStdout;

impl<S: tracing::Subscriber> Layer<S> for ToStdout {
    fn on_event(&self, event: &tracing::Event, _: Context<S>) {
        if event.metadata().target() == TARGET {
            event.record(&mut Self);
        }
    }
}

impl Visit for ToStdout {
    fn record_str(&mut self, _: &Field, line: &str) {
        print_line(line);
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}

/// Writes `line` on a line of its own, whatever an actor may have printed before it.
pub(super) fn print_line(line: &str) {
    // This fails only if the supervisor is gone, and then the node is about to exit.
    _ = std::io::stdout().write_all(format!("\n{line}\n").as_bytes());
}
