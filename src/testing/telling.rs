//! What failed tests have in common: the story, and the place for the trace.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

use crate::catalog::Instance;
use crate::trace::{Story, Trace};

/// As `unwrap`, but the message is the error's own sentence.
#[track_caller]
pub(super) fn or_fail<T>(result: Result<T, impl Display>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

/// A panic's message goes through no printer that would take the styles out.
pub(super) fn unstyled(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

pub(super) fn story(instance: &Instance, trace: &Trace) -> String {
    match &instance.model.play(trace) {
        Ok(playback) => {
            unstyled(&Story { trace, playback, outline: &instance.outline }.to_string())
        }
        Err(error) => format!("The run cannot be told, since JSON cannot hold a value: {error}\n"),
    }
}

/// Where the running test keeps its traces. Each test has its own folder, as they run at once.
pub(super) fn trace_folder() -> PathBuf {
    let binary = env::current_exe().unwrap_or_default();
    let target = binary.ancestors().find(|folder| folder.join("CACHEDIR.TAG").is_file());
    let test = thread::current().name().unwrap_or("unnamed").replace("::", "-");
    let test = test.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
    target.unwrap_or(Path::new("target")).join("counterexamples").join(test)
}

/// Saves `trace` for the running test, and says where.
pub(super) fn saved(trace: &Trace, file: &str) -> String {
    let folder = trace_folder();
    let path = folder.join(file);
    match fs::create_dir_all(folder).and_then(|()| trace.save(&path)) {
        Ok(()) => where_saved(path.display()),
        Err(error) => format!("The trace could not be saved as {}: {error}\n", path.display()),
    }
}

pub(super) fn where_saved(path: impl Display) -> String {
    format!("The trace, for `replay` and `explore`, is saved as {path}\n")
}
