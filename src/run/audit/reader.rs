//! One node's log as a stream of entries, with the crashes that it implies.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::lines::Lines;
use super::{Entry, Finding};
use crate::input::{InputError, explained, misspelt, reworded};
use crate::run::log::{Closing, End, FORMAT, Header, Record};
use crate::trace::Step;

/// The keys whose absence is no error, so that a slip in one would change what a line means.
const DECISIVE_KEYS: [&str; 5] = ["line", "format", "end", "event", "saved"];

/// Why logs do not pass.
#[derive(Debug)]
pub(super) enum Failure {
    /// They are logs, but of no sound run.
    Found(Finding),
    Unreadable(InputError),
}

impl From<Finding> for Failure {
    fn from(finding: Finding) -> Self {
        Self::Found(finding)
    }
}

pub(super) struct Reader {
    pub path: PathBuf,
    pub header: Header,
    lines: Lines,
    /// The number that the last line gave itself.
    numbered: u64,
    life: Life,
    /// A header has come since the last record, so a new process is writing.
    headed: bool,
    /// The start that follows an implied crash.
    queued: Option<Entry>,
    /// How the latest process closed the log, if it did.
    pub end: Option<End>,
    /// The last line was cut short.
    pub torn: bool,
    pub restarts: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Life {
    Unborn,
    Up,
    Down,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let bad = |why: String| InputError::new(path.display(), why);
        let unreadable = |error| bad(format!("cannot read this event log: {error}"));
        if !path.is_file() {
            return Err(bad("an event log must be a plain file".into()));
        }
        let mut lines = Lines::open(path).map_err(unreadable)?;
        let (first, _) = lines.next().map_err(unreadable)?.unwrap_or_default();
        let no_header = |why: String| {
            bad(format!(
                "the first line is not the header of an event log ({why}); if this is some other \
                 file, move it out of the folder"
            ))
        };
        let first: Value = serde_json::from_str(&first).map_err(|error| {
            no_header(if first.is_empty() { "the file is empty".into() } else { not_json(&error) })
        })?;
        if let Some(newer) = first["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            return Err(bad(format!(
                "this event log has format {newer}, which is newer than this comity reads \
                 (up to {FORMAT}); upgrade comity"
            )));
        }
        let header =
            Header::deserialize(&first).map_err(|error| no_header(explained(&error, &first)))?;
        Ok(Self {
            path: path.to_owned(),
            header,
            lines,
            numbered: 1,
            life: Life::Unborn,
            headed: true,
            queued: None,
            end: None,
            torn: false,
            restarts: 0,
        })
    }

    pub fn next(&mut self) -> Result<Option<Entry>, Failure> {
        if let Some(entry) = self.queued.take() {
            return Ok(Some(entry));
        }
        while let Some(line) = self.object()? {
            let unfit = |error: serde_json::Error| self.fault(explained(&error, &line));
            if line.get("format").is_some() {
                if !Header::deserialize(&line).map_err(unfit)?.continues(&self.header) {
                    return Err(self.fault("this header is of another node, run or instance"));
                }
                self.headed = true;
            } else if self.end.is_some() && !self.headed {
                return Err(self.fault("the log has been closed before this line"));
            } else if line.get("end").is_some() {
                self.end = Some(End::deserialize(&line).map_err(unfit)?);
                self.headed = false;
            } else {
                let record = Record::deserialize(&line).map_err(unfit)?;
                return self.admit(record).map(Some);
            }
        }
        Ok(self.last_crash())
    }

    /// The next line, once it is known to be the one that was written next.
    fn object(&mut self) -> Result<Option<Value>, Failure> {
        let Some((text, is_whole)) = self.line()? else { return Ok(None) };
        let line: Value = match serde_json::from_str(&text) {
            Ok(line) => line,
            Err(error) => {
                let fault = self.fault(not_json(&error));
                self.torn = (!is_whole || error.is_eof()) && self.line()?.is_none();
                return if self.torn { Ok(None) } else { Err(fault) };
            }
        };
        if let Some(why) = misspelt(&line, &DECISIVE_KEYS) {
            return Err(self.fault(why));
        }
        self.numbered += 1;
        let due = self.numbered;
        let why = match line["line"].as_u64() {
            Some(number) if number == due => return Ok(Some(line)),
            Some(number) if number > due => {
                format!("it has number {number}: line {due} is missing")
            }
            Some(number) => format!("it has number {number}, not {due}: a line is repeated"),
            None => "it has no `line` number".to_owned(),
        };
        Err(self.fault(why))
    }

    fn line(&mut self) -> Result<Option<(String, bool)>, Failure> {
        self.lines.next().map_err(|error| {
            let why = format!("cannot read this event log: {error}");
            Failure::Unreadable(InputError::new(self.path.display(), why))
        })
    }

    /// Fits `record` into the node's lives. A new process's start implies the old one's crash.
    fn admit(&mut self, mut record: Record) -> Result<Entry, Failure> {
        let (node, line) = (self.header.node, self.lines.number);
        let is_start = match record.event {
            None => true,
            Some(Step::Recover { node: at }) if at == node => true,
            Some(
                Step::Deliver { to: at, .. }
                | Step::Timeout { node: at, .. }
                | Step::Random { node: at, .. }
                | Step::Crash { node: at },
            ) if at == node => false,
            Some(_) => return Err(self.fault("this event does not happen at this node")),
        };
        match (is_start, self.life == Life::Up && !self.headed) {
            (true, true) => return Err(self.fault("the node has started already")),
            (false, false) => return Err(self.fault("the node has not started")),
            _ => {}
        }
        let (before, stopped) = (self.life, self.end.take());
        self.headed = false;
        self.life = if record.is_crash() { Life::Down } else { Life::Up };
        if is_start {
            record.event = (before != Life::Unborn).then_some(Step::Recover { node });
            self.restarts += usize::from(before != Life::Unborn);
        }
        if is_start && before == Life::Up {
            let time = stopped.map_or(record.time, |end| end.time);
            self.queued = Some(Entry::new(line, record));
            let crash = Entry::new(line, Record { time, ..Record::crash(node) });
            return Ok(Entry { is_undated: stopped.is_none(), ..crash });
        }
        Ok(Entry::new(line, record))
    }

    /// A node whose log ends before the run does has crashed. A killed one does not say when, so
    /// it counts as up, and as bound by the properties, for as long as possible.
    fn last_crash(&mut self) -> Option<Entry> {
        let time = match self.end {
            _ if self.life == Life::Down => return None,
            Some(End { end: Closing::Run, .. }) => return None,
            Some(End { time, .. }) => time,
            None => u64::MAX,
        };
        self.life = Life::Down;
        let record = Record { time, ..Record::crash(self.header.node) };
        Some(Entry {
            is_last: true,
            is_undated: self.end.is_none(),
            ..Entry::new(self.lines.number, record)
        })
    }

    /// Blames the line last read.
    pub fn fault(&self, why: impl Into<String>) -> Failure {
        let (node, line) = (self.header.name.clone(), self.lines.number);
        Failure::Found(Finding::Damaged { node, line, why: why.into() })
    }
}

/// The parser saw one line alone, so its own line number would mislead.
fn not_json(error: &serde_json::Error) -> String {
    format!("it is not JSON: {}", reworded(&error.to_string()).replace("line 1 column", "column"))
}
