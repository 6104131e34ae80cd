//! The file that holds a cluster's key.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

use serde::Deserialize;

use crate::input::{Format, InputError, Source, Syntax};

const FORMAT: Format =
    Format { name: "key file", syntax: Syntax::Toml, version: 1, most_bytes: 4096 };

/// Draws a key, unless the file exists. Nobody but its owner can read it at any moment.
pub(super) fn create(path: &Path) -> io::Result<()> {
    let mut key = [0; 32];
    getrandom::fill(&mut key).map_err(|error| io::Error::other(error.to_string()))?;
    let mut file = match File::options().write(true).create_new(true).mode(0o600).open(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(()),
        opened => opened?,
    };
    let text = format!("format = {}\nkey = \"{}\"\n", FORMAT.version, hex::encode(key));
    file.write_all(text.as_bytes())?;
    file.sync_all()
}

pub(super) fn read(path: &Path) -> Result<[u8; 32], InputError> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Written {
        #[serde(rename = "format")]
        _format: Option<u32>,
        key: String,
    }
    let source = Source::read(path, FORMAT)?;
    let fail = |why: String| InputError::new(path.display(), why);
    let mode = fs::metadata(path).map_err(|error| fail(error.to_string()))?.permissions().mode();
    if mode & 0o077 != 0 {
        return Err(fail(format!(
            "others have access to this key file (mode {:03o}), and so could pose as any node; \
             run `chmod 600` on it",
            mode & 0o777
        )));
    }
    let written: Written = source.parse()?;
    hex::FromHex::from_hex(written.key.trim()).map_err(|_| {
        source.at_value(&["key"], "a key is 64 hexadecimal digits; copy the file from another node")
    })
}
