//! Cluster files: the nodes' names and addresses, and the key that they share.

mod address;
mod key;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, Serialize};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::RunError;
use crate::catalog::unknown;
use crate::input::{Format, InputError, Source, Syntax};
pub(super) use address::Address;

const FORMAT: Format =
    Format { name: "cluster file", syntax: Syntax::Toml, version: 1, most_bytes: 1 << 20 };

const FILE: &str = "cluster.toml";
const KEY_FILE: &str = "cluster.key";
const MOST_NODES: usize = 256;
const MOST_NAME_BYTES: usize = 64;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Written {
    format: Option<u32>,
    key_file: PathBuf,
    #[serde(default)]
    node: Vec<WrittenNode>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table with `name` and `address`")]
struct WrittenNode {
    #[serde(deserialize_with = "read_name")]
    name: String,
    address: String,
}

/// A cluster file and its key, read and found sound. A node's number is its place in the file.
#[derive(Clone)]
pub(crate) struct Roster {
    pub path: PathBuf,
    pub key_path: PathBuf,
    pub names: Vec<String>,
    pub(super) addresses: Vec<Address>,
    pub(super) key: [u8; 32],
}

/// What is wrong with a list of nodes, at which node and key.
struct Flaw {
    node: usize,
    key: &'static str,
    why: String,
}

impl Roster {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let source = Source::read(path, FORMAT)?;
        let written: Written = source.parse()?;
        let addresses = addresses(&written.node).map_err(|Flaw { node, key, why }| {
            source.at_value(&["node", &node.to_string(), key], why)
        })?;
        let key_path = path.with_file_name(written.key_file);
        let key = key::read(&key_path).map_err(|error| source.at_value(&["key-file"], error))?;
        let names = written.node.into_iter().map(|node| node.name).collect();
        Ok(Self { path: path.to_owned(), key_path, names, addresses, key })
    }

    /// Writes a cluster file in `folder`, and a key unless one is there. It replaces nothing.
    pub fn create(folder: &Path, nodes: &[(&str, &str)]) -> Result<Self, RunError> {
        let node: Vec<_> = (nodes.iter())
            .map(|&(name, address)| WrittenNode { name: composed(name), address: address.into() })
            .collect();
        addresses(&node).map_err(|flaw| RunError::Unsupported(flaw.why))?;
        let (path, key_path) = (folder.join(FILE), folder.join(KEY_FILE));
        if path.symlink_metadata().is_ok() {
            let why = format!("{} already exists; edit it, or name another folder", path.display());
            return Err(RunError::Unsupported(why));
        }
        fs::create_dir_all(folder).map_err(RunError::io(format!("create {}", folder.display())))?;
        key::create(&key_path).map_err(RunError::io(format!("write {}", key_path.display())))?;
        key::read(&key_path)?;
        let written = Written { format: Some(FORMAT.version), key_file: KEY_FILE.into(), node };
        let text = toml::to_string(&written).expect("it is plain data");
        File::create_new(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(RunError::io(format!("write {}", path.display())))?;
        Ok(Self::read(&path)?)
    }

    /// The number of the node called `name`.
    pub fn find(&self, name: &str) -> Result<usize, InputError> {
        let place = self.names.iter().position(|other| *other == composed(name));
        place
            .ok_or_else(|| InputError::new(self.path.display(), unknown("node", name, &self.names)))
    }
}

fn addresses(nodes: &[WrittenNode]) -> Result<Vec<Address>, Flaw> {
    if !(1..=MOST_NODES).contains(&nodes.len()) {
        let why = format!(
            "a cluster has 1 to {MOST_NODES} nodes, each a [[node]] table, and this one has {}",
            nodes.len()
        );
        return Err(Flaw { node: MOST_NODES, key: "name", why });
    }
    let mut addresses = Vec::new();
    for (node, WrittenNode { name, address }) in nodes.iter().enumerate() {
        let flaw = |key| move |why| Flaw { node, key, why };
        check_name(name, &nodes[..node]).map_err(flaw("name"))?;
        let address: Address = address.parse().map_err(flaw("address"))?;
        if let Some(first) = addresses.iter().position(|other| *other == address) {
            return Err(flaw("address")(format!(
                "nodes `{}` and `{name}` both listen on {address}, so one would get the other's \
                 messages; give one another port",
                nodes[first].name
            )));
        }
        addresses.push(address);
    }
    Ok(addresses)
}

/// An accent has two spellings, and hosts must agree on a name however each editor saved it.
fn composed(name: &str) -> String {
    name.nfc().collect()
}

fn read_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    Ok(composed(&String::deserialize(deserializer)?))
}

/// A name is also that of the node's files, on systems that may ignore case.
fn check_name(name: &str, earlier: &[WrittenNode]) -> Result<(), String> {
    let is_plain = |c: char| c.is_alphanumeric() || is_combining_mark(c) || "-_. ".contains(c);
    if !name.starts_with(char::is_alphanumeric)
        || !name.chars().all(is_plain)
        || name.ends_with(' ')
        || name.len() > MOST_NAME_BYTES
    {
        return Err(format!(
            "`{}` cannot be a node's name; start with a letter or digit, go on with those, `-`, \
             `_`, `.` and inner spaces, and use at most {MOST_NAME_BYTES} bytes",
            name.escape_debug()
        ));
    }
    if earlier.iter().any(|other| other.name.to_lowercase() == name.to_lowercase()) {
        return Err(format!("two nodes are called `{name}`; give each a name of its own"));
    }
    Ok(())
}
