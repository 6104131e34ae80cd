//! Reads `large/MODEL.toml`.

use std::path::Path;

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModelData {
    /// Flags of `check` for the instances that both engines search, in every variant.
    pub small: Vec<String>,
    pub large: Vec<Large>,
}

/// An instance for random schedules.
#[derive(Deserialize)]
pub struct Large {
    pub name: String,
    /// How many schedules to try.
    pub cases: u32,
    /// The most steps in one, before its fair continuation.
    pub steps: usize,
    /// The property that some schedule must break. Without it, none may break any.
    pub violates: Option<String>,
    /// The other keys, as in a check file: `variant`, `params`, `network` and the faults.
    #[serde(flatten)]
    pub settings: toml::Table,
}

pub fn of(model: &str) -> ModelData {
    let file = format!("tests/catalog/large/{model}.toml");
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(&file))
        .unwrap_or_else(|error| panic!("every model in the catalog needs a {file}: {error}"));
    toml::from_str(&text).unwrap_or_else(|error| panic!("{file}: {error}"))
}
