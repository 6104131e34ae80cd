//! An empty folder to run the command in.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A small instance that breaks safety, and one that breaks liveness by stopping.
pub const UNSAFE: &str = "ricart-agrawala -p nodes=2 --variant no-tie-break";
pub const STUCK: &str = "ricart-agrawala -p nodes=2 --variant defer-ties";

/// A check file that expects the violation of [`UNSAFE`].
pub const EXPECTING: &str = r#"model = "ricart-agrawala"

[[check]]
name = "ties"
variant = "no-tie-break"
params = { nodes = 2 }
violates = ["mutual-exclusion"]
"#;

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `comity` with `args`, split at spaces.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_comity"));
        command.args(args.split_whitespace()).current_dir(self.0.path());
        command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    pub fn run(&self, args: &str) -> Ran {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// The text of the trace that `instance` gives for `property`.
    pub fn trace(&self, instance: &str, property: &str) -> String {
        let args = format!("check {instance} --property {property} --traces found --json");
        let report = self.run(&args).exits(1).json();
        self.read(report["checks"][0]["properties"][0]["trace"].as_str().unwrap())
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "no {text:?} in:\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.err.contains(text), "no {text:?} in:\n{}", self.err);
        self
    }

    /// Exits 2 with `text`, before it has printed any result.
    #[track_caller]
    pub fn refuses(self, text: &str) -> Self {
        assert_eq!(self.out, "");
        self.exits(2).complains(text)
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}
