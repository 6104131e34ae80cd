//! The event log of a node that may be stopped and started again.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::{Path, PathBuf};

use comity_models::Data;
use serde_json::Value;

use super::RunError;
use super::host::Boot;
use super::log::{self, Header, LogFile, Record, ToFile};
use super::member::Member;
use super::store::Store;
use crate::catalog::Settings;

pub(super) struct Journal {
    path: PathBuf,
    pub sink: ToFile,
}

impl Journal {
    pub fn open(
        folder: &Path,
        member: &Member,
        settings: &Settings,
        seed: u64,
    ) -> Result<Self, RunError> {
        let Member { roster, me, .. } = member;
        // Equal on every host, and no clue to the key. 48 bits are exact in any reader of JSON.
        let mark = blake3::derive_key("comity 1 event log mark", &roster.key);
        let run = mark[..6].iter().fold(0, |run, &byte| run << 8 | u64::from(byte));
        let (name, settings) = (member.name().to_owned(), settings.clone());
        let path = folder.join(format!("{name}.jsonl"));
        let header = Header { format: log::FORMAT, run, node: *me, name, seed, settings };
        let file = LogFile::resume(folder, &header).map_err(failed(&path))?;
        Ok(Self { path, sink: ToFile::new(file) })
    }

    /// How to start so that the log stays one run of the model.
    ///
    /// A kill can fall between logging a save and syncing it. Nothing was sent after that save, so
    /// either value is safe to go on from, and the log's is the one that `verify` expects.
    pub fn reconcile<S: Data + PartialEq>(
        &self,
        boot: Boot<S>,
        store: Option<&mut Store>,
    ) -> Result<Boot<S>, RunError> {
        let synced = store.as_ref().map_or(0, |store| store.saves());
        let past = Past::read(&self.path, synced).map_err(failed(&self.path))?;
        let decode = |value: Option<Value>| value.map(serde_json::from_value::<S>).transpose();
        Ok(match (boot, store) {
            (Boot::Again(stored), Some(store))
                if past.saves > synced && decode(past.synced)? == stored =>
            {
                let latest = decode(past.latest)?;
                store.save(&latest, past.saves)?;
                Boot::Again(latest)
            }
            (Boot::First, _) if past.has_run => Boot::Again(None),
            (boot, _) => boot,
        })
    }

    pub fn check(&self) -> Result<(), RunError> {
        self.sink.check().map_err(|error| failed(&self.path)(error))
    }

    pub fn close(&self) -> Result<(), RunError> {
        self.sink.close().map_err(failed(&self.path))
    }
}

fn failed(log: &Path) -> impl FnOnce(io::Error) -> RunError {
    RunError::io(format!("write the log {}", log.display()))
}

/// What a log says of the node's earlier lives.
#[derive(Default)]
struct Past {
    has_run: bool,
    saves: u64,
    /// What it had saved when the store was last synced, and at the end.
    synced: Option<Value>,
    latest: Option<Value>,
}

impl Past {
    fn read(log: &Path, synced_saves: u64) -> io::Result<Self> {
        let mut past = Self::default();
        for line in BufReader::new(File::open(log)?).lines() {
            let line = line?;
            past.has_run = past.has_run || line.contains(r#""event":"#);
            if !line.contains(r#""saved":"#) {
                continue;
            }
            let saved = match serde_json::from_str::<Record>(&line) {
                Ok(record) => record.saved,
                Err(error) if error.is_data() => None,
                Err(error) => return Err(io::Error::new(ErrorKind::InvalidData, error)),
            };
            if let Some(saved) = saved {
                (past.saves, past.latest) = (past.saves + 1, Some(saved.value));
                if past.saves == synced_saves {
                    past.synced.clone_from(&past.latest);
                }
            }
        }
        Ok(past)
    }
}
