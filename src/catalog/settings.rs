//! Which instance of which model.

use comity_models::{Environment, NetworkKind};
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
