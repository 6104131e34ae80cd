//! The folder that `--log` names.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::run::RunError;
use crate::trace::Trace;

const TRACE: &str = "violation.json";

pub(super) struct Archive {
    folder: PathBuf,
    logs: Vec<BufWriter<File>>,
}

impl Archive {
    /// Starts an empty log for each of `names`, in place of an earlier run's.
    pub fn create(folder: &Path, names: &[String]) -> Result<Self, RunError> {
        let open = || -> io::Result<Vec<_>> {
            fs::create_dir_all(folder)?;
            if folder.join(TRACE).exists() {
                fs::remove_file(folder.join(TRACE))?;
            }
            let create = |name: &String| File::create(folder.join(file_name(name)));
            names.iter().map(|name| create(name).map(BufWriter::new)).collect()
        };
        Ok(Self { folder: folder.to_owned(), logs: open().map_err(failed(folder))? })
    }

    pub fn append(&mut self, node: usize, line: &str) -> Result<(), RunError> {
        writeln!(self.logs[node], "{line}").map_err(failed(&self.folder))
    }

    pub fn flush(&mut self) -> Result<(), RunError> {
        self.logs.iter_mut().try_for_each(Write::flush).map_err(failed(&self.folder))
    }

    pub fn save(&self, trace: &Trace) -> Result<PathBuf, RunError> {
        let path = self.folder.join(TRACE);
        trace.save(&path).map_err(failed(&self.folder))?;
        Ok(path)
    }
}

fn failed(folder: &Path) -> impl FnOnce(io::Error) -> RunError {
    move |error| RunError::io(format!("write logs in {}", folder.display()))(error)
}

/// An actor may call itself anything, and its log must still be a file in the folder.
fn file_name(node: &str) -> String {
    node.replace('%', "%25").replace('/', "%2F").replace('\0', "%00") + ".jsonl"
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
