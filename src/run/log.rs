//! A node's event log: JSON Lines, a header and then one record an event, written through `tracing`.

use std::fmt::Debug;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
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
pub(super) const TARGET: &str = "comity::events";

/// The longest line that is read back.
pub(super) const MOST_LINE_BYTES: usize = 64 << 20;

/// The first line of a log, and of each part that a later process adds.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Header {
    pub format: u32,
    /// The same in all logs of one run, which tells them from another's.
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

/// The line that closes a log, so that a reader can tell that none is missing before it.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct End {
    pub time: u64,
    pub end: Closing,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Closing {
    /// This node stopped. To those that go on, it has crashed.
    Node,
    /// The whole run ended.
    Run,
}

impl Header {
    /// Whether it heads a later part of the log that `first` heads.
    pub fn continues(&self, first: &Self) -> bool {
        (self.run, self.node, &self.settings) == (first.run, first.node, &first.settings)
    }
}

impl Record {
    /// How every record's line begins.
    pub const PREFIX: &str = r#"{"time":"#;

    pub fn is_crash(&self) -> bool {
        matches!(self.event, Some(Step::Crash { .. }))
    }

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
        with_line(event, print_line);
    }
}

fn with_line(event: &tracing::Event, take: impl FnMut(&str)) {
    struct Line<F>(F);

    impl<F: FnMut(&str)> Visit for Line<F> {
        fn record_str(&mut self, _: &Field, line: &str) {
            self.0(line);
        }

        fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
    }

    if event.metadata().target() == TARGET {
        event.record(&mut Line(take));
    }
}

/// Writes `line` on a line of its own, whatever an actor may have printed before it.
pub(super) fn print_line(line: &str) {
    // This fails only if the supervisor is gone, and then the node is about to exit.
    _ = io::stdout().write_all(format!("\n{line}\n").as_bytes());
}

/// A log on disk. Each line holds its own number, so that a reader notices one that is missing.
pub(super) struct LogFile {
    file: File,
    lines: u64,
}

impl LogFile {
    /// Starts the log of the node that `header` names, in place of any earlier one.
    pub fn create(folder: &Path, header: &Header) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        Self { file: File::create(folder.join(file_name(&header.name)))?, lines: 0 }.headed(header)
    }

    /// Goes on with the node's log if it has one, less a last line that a kill cut short.
    pub fn resume(folder: &Path, header: &Header) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let path = folder.join(file_name(&header.name));
        let file = File::options().read(true).append(true).create(true).open(&path)?;
        let (mut reader, mut line) = (BufReader::new(&file), Vec::new());
        let (mut lines, mut whole) = (0, 0);
        while reader.read_until(b'\n', &mut line)? > 0 {
            let is_whole = line.ends_with(b"\n");
            let is_ours = match lines {
                0 if is_whole => {
                    serde_json::from_slice(&line).is_ok_and(|it| header.continues(&it))
                }
                0 => line.iter().zip(br#"{"line":1,"#).all(|(found, wanted)| found == wanted),
                _ => true,
            };
            if !is_ours {
                return Err(io::Error::other(format!(
                    "{} is not this node's log of this model, settings and cluster; \
                     move it away, or name another folder",
                    path.display()
                )));
            }
            if is_whole {
                (lines, whole) = (lines + 1, whole + line.len() as u64);
            }
            line.clear();
        }
        file.set_len(whole)?;
        Self { file, lines }.headed(header)
    }

    fn headed(mut self, header: &Header) -> io::Result<Self> {
        self.append(&serde_json::to_string(header)?)?;
        Ok(self)
    }

    /// Adds a JSON object that has at least one key. It has left the process on return.
    pub fn append(&mut self, object: &str) -> io::Result<()> {
        self.lines += 1;
        self.file.write_all(format!("{{\"line\":{},{}\n", self.lines, &object[1..]).as_bytes())
    }

    /// The number of the line last written.
    pub fn lines(&self) -> u64 {
        self.lines
    }

    pub fn close(&mut self, end: Closing) -> io::Result<()> {
        self.append(&serde_json::to_string(&End { time: timestamp(), end })?)
    }
}

/// An actor may call itself anything, and its log must still be a file in the folder.
pub(super) fn file_name(node: &str) -> String {
    node.replace('%', "%25").replace('/', "%2F").replace('\0', "%00") + ".jsonl"
}

/// Writes the records to a file. After a failure it writes no more, so the log has no hole.
#[derive(Clone)]
pub(super) struct ToFile(Arc<Mutex<io::Result<LogFile>>>);

impl ToFile {
    pub fn new(file: LogFile) -> Self {
        Self(Arc::new(Mutex::new(Ok(file))))
    }

    /// Fails if any line could not be written.
    pub fn check(&self) -> io::Result<()> {
        match &*self.lock() {
            Ok(_) => Ok(()),
            Err(error) => Err(io::Error::new(error.kind(), error.to_string())),
        }
    }

    /// Ends the log of a node that stops cleanly.
    pub fn close(&self) -> io::Result<()> {
        self.write(|file| file.close(Closing::Node));
        self.check()
    }

    fn write(&self, write: impl FnOnce(&mut LogFile) -> io::Result<()>) {
        let mut file = self.lock();
        if let Ok(Err(error)) = file.as_mut().map(write) {
            *file = Err(error);
        }
    }

    fn lock(&self) -> MutexGuard<'_, io::Result<LogFile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S: tracing::Subscriber> Layer<S> for ToFile {
    fn on_event(&self, event: &tracing::Event, _: Context<S>) {
        with_line(event, |line| {
            if line.starts_with(Record::PREFIX) {
                self.write(|file| file.append(line));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_cannot_leave_the_folder_or_collide() {
        assert_eq!(super::file_name("n0"), "n0.jsonl");
        assert_eq!(super::file_name("../a"), "..%2Fa.jsonl");
        assert_eq!(super::file_name("..%2Fa"), "..%252Fa.jsonl");
    }
}
