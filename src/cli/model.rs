//! The flags that go with a model's name.

use std::ffi::OsStr;
use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, Command};
use comity_models::NetworkKind;
use serde_json::Value;

use crate::catalog::{Catalog, Entry, Overrides, SettingsError};
use crate::input::reworded;

/// An argument that names a model or a file.
pub(super) enum Target<'a> {
    Model(&'a Entry),
    Path(&'a Path),
}

impl<'a> Target<'a> {
    /// A model's name wins over a file of that name, which `./NAME` still reaches.
    pub fn of(catalog: &'a Catalog, text: &'a str) -> Result<Self, SettingsError> {
        let path = Path::new(text);
        match catalog.entry(text) {
            Err(_) if path.exists() || text.contains(['.', '/', '\\']) => Ok(Self::Path(path)),
            entry => entry.map(Self::Model),
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelArgs {
    /// Set a parameter. VALUE is TOML; a bare word is a string
    #[arg(short = 'p', long = "param", value_name = "KEY=VALUE", value_parser = Parameter)]
    params: Vec<(String, Value)>,
    /// Use other rules than the sound ones
    #[arg(long, value_name = "NAME")]
    variant: Option<String>,
    /// How messages may be reordered and repeated
    #[arg(long, value_parser = network())]
    network: Option<NetworkKind>,
    /// Messages may be dropped
    #[arg(long)]
    lossy: bool,
    /// At most N crashes in a run
    #[arg(long, value_name = "N")]
    crashes: Option<usize>,
    /// Crashed nodes may come back
    #[arg(long)]
    recover: bool,
}

impl ModelArgs {
    /// Fails if any of these flags was given, since `file` has settings of its own.
    pub fn refuse_for(&self, file: &str) -> Result<(), String> {
        if self.overrides() == Overrides::default() {
            return Ok(());
        }
        Err(format!(
            "-p, --variant, --network, --lossy, --crashes and --recover go with a model's name; \
             {file} has its own settings"
        ))
    }

    pub fn overrides(&self) -> Overrides {
        Overrides {
            variant: self.variant.clone(),
            params: self.params.iter().cloned().collect(),
            network: self.network,
            lossy: self.lossy.then_some(true),
            crashes: self.crashes,
            recover: self.recover.then_some(true),
        }
    }
}

fn network() -> impl TypedValueParser<Value = NetworkKind> {
    PossibleValuesParser::new(["fifo", "unordered", "duplicating"])
        .try_map(|name| serde_json::from_value(Value::String(name)))
}

/// Reads `-p`. clap's own error would repeat the value, however long.
#[derive(Clone)]
struct Parameter;

impl TypedValueParser for Parameter {
    type Value = (String, Value);

    fn parse_ref(
        &self,
        command: &Command,
        _: Option<&Arg>,
        text: &OsStr,
    ) -> clap::error::Result<Self::Value> {
        let parsed = text.to_str().ok_or_else(|| "this is not UTF-8".into()).and_then(parameter);
        parsed.map_err(|why| {
            let text = text.to_string_lossy();
            let more = if text.chars().count() > 40 { "…" } else { "" };
            let message = format!("invalid value '{text:.40}{more}' for '--param': {why}\n");
            clap::Error::raw(ErrorKind::ValueValidation, message).with_cmd(command)
        })
    }
}

fn parameter(text: &str) -> Result<(String, Value), String> {
    let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE, such as nodes=3")?;
    let value = value.trim();
    let parsed = match value.parse::<toml::Value>() {
        Ok(parsed) => serde_json::to_value(parsed).map_err(|error| error.to_string())?,
        Err(error) if value.starts_with(['[', '{', '"', '\'']) => {
            return Err(format!("the value is not TOML: {}", reworded(error.message())));
        }
        Err(_) => Value::String(value.to_owned()),
    };
    Ok((key.trim().to_owned(), parsed))
}
