//! Which instance of which model.

use std::fmt;

use comity_models::{DEFAULT_VARIANT, Environment, NetworkKind};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Everything that fixes an instance. Stored files hold all of it, so no later default alters them.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Settings {
    pub model: String,
    pub variant: String,
    pub params: Map<String, Value>,
    pub network: NetworkKind,
    pub lossy: bool,
    pub crashes: usize,
    pub recover: bool,
}

/// The settings that a user gave. The model supplies the rest.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Overrides {
    pub variant: Option<String>,
    pub params: Map<String, Value>,
    pub network: Option<NetworkKind>,
    pub lossy: Option<bool>,
    pub crashes: Option<usize>,
    pub recover: Option<bool>,
}

impl Settings {
    pub fn environment(&self) -> Environment {
        let mut environment = Environment::reliable(self.network).with_crashes(self.crashes);
        environment.lossy = self.lossy;
        environment.recover = self.recover;
        environment
    }
}

impl From<&Settings> for Overrides {
    fn from(settings: &Settings) -> Self {
        Self {
            variant: Some(settings.variant.clone()),
            params: settings.params.clone(),
            network: Some(settings.network),
            lossy: Some(settings.lossy),
            crashes: Some(settings.crashes),
            recover: Some(settings.recover),
        }
    }
}

/// As the arguments that name this instance on the command line.
impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.model)?;
        if self.variant != DEFAULT_VARIANT {
            write!(f, " --variant {}", self.variant)?;
        }
        for (name, value) in self.params.iter().filter(|(_, value)| !value.is_null()) {
            let value = toml::Value::try_from(value).map_or(value.to_string(), |v| v.to_string());
            if value.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c)) {
                write!(f, " -p {name}={value}")?;
            } else {
                write!(f, " -p '{name}={}'", value.replace('\'', r"'\''"))?;
            }
        }
        write!(f, " --network {}", self.network)?;
        if self.lossy {
            write!(f, " --lossy")?;
        }
        if self.crashes > 0 {
            write!(f, " --crashes {}", self.crashes)?;
        }
        if self.recover {
            write!(f, " --recover")?;
        }
        Ok(())
    }
}
