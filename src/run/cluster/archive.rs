//! The folder of a run's logs.

use std::io;
use std::path::{Path, PathBuf};

use crate::run::RunError;
use crate::run::audit::TRACE_FILES;
use crate::run::log::{Closing, Header, LogFile};

pub(super) struct Archive {
    pub folder: PathBuf,
    logs: Vec<LogFile>,
}

impl Archive {
    /// Starts a log for each of `headers`, in place of an earlier run's.
    pub fn create<'h>(
        folder: &Path,
        headers: impl Iterator<Item = &'h Header>,
    ) -> Result<Self, RunError> {
        let logs: io::Result<_> = headers.map(|header| LogFile::create(folder, header)).collect();
        let logs = logs.map_err(failed(folder))?;
        let traces = TRACE_FILES.iter().map(|name| folder.join(name));
        traces
            .filter(|path| path.exists())
            .try_for_each(std::fs::remove_file)
            .map_err(failed(folder))?;
        Ok(Self { folder: folder.to_owned(), logs })
    }

    /// Returns the line's number.
    pub fn append(&mut self, node: usize, line: &str) -> Result<usize, RunError> {
        self.logs[node].append(line).map_err(failed(&self.folder))?;
        Ok(self.logs[node].lines() as usize)
    }

    pub fn close(&mut self) -> Result<(), RunError> {
        let closed = self.logs.iter_mut().try_for_each(|log| log.close(Closing::Run));
        closed.map_err(failed(&self.folder))
    }
}

pub(super) fn failed(folder: &Path) -> impl FnOnce(io::Error) -> RunError {
    move |error| RunError::io(format!("write logs in {}", folder.display()))(error)
}
