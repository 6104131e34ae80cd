//! The `comity` binary, as these tests use it.

use std::path::Path;
use std::process::{Command, Output};

use serde::Deserialize;
use serde_json::Value;

/// A model as `list --json` gives it.
pub struct Listed {
    pub name: String,
    pub variants: Vec<String>,
}

fn comity(args: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_comity")).args(args).output().expect("the binary starts")
}

/// What a command prints, whatever its exit status.
pub fn json(args: &[&str]) -> Value {
    let output = comity(args);
    serde_json::from_slice(&output.stdout).unwrap_or_else(|error| {
        panic!("{args:?} printed no JSON ({error}): {}", String::from_utf8_lossy(&output.stderr))
    })
}

pub fn models() -> Vec<Listed> {
    let name = |value: &Value| {
        String::deserialize(value.get("name").unwrap_or(value)).expect("a name is a string")
    };
    let listed = |model: &Value| Listed {
        name: name(model),
        variants: model["variants"].as_array().expect("a list").iter().map(name).collect(),
    };
    let list = json(&["list", "--json"]);
    let models: Vec<_> = list["models"].as_array().expect("a list").iter().map(listed).collect();
    assert!(!models.is_empty(), "the catalog is empty");
    models
}

pub fn assert_replays(trace: &Path) {
    let output = comity(&["replay", trace.to_str().expect("the path is UTF-8")]);
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{} does not replay: {complaint}", trace.display());
}
