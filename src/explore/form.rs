//! Settings as a form holds them: parameters as the text that `-p` takes, so no number is rounded.

use std::collections::BTreeMap;

use comity_models::NetworkKind;
use serde::Deserialize;
use serde_json::{Value, json};

use super::failure::Failure;
use crate::catalog::{Catalog, Instance, Overrides, Settings};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "settings")]
pub(super) struct Form {
    model: String,
    variant: Option<String>,
    #[serde(default)]
    params: BTreeMap<String, String>,
    network: Option<NetworkKind>,
    lossy: Option<bool>,
    crashes: Option<usize>,
    recover: Option<bool>,
}

impl Form {
    pub fn instance(self, catalog: &Catalog) -> Result<Instance, Failure> {
        let Self { model, variant, params, network, lossy, crashes, recover } = self;
        let entry = catalog.entry(&model).map_err(Failure::bad)?;
        let mut overrides =
            Overrides { variant, network, lossy, crashes, recover, ..Overrides::default() };
        for (name, text) in params {
            let unreadable = |why| Failure::bad(format!("parameter `{name}`: {why}"));
            let value = value(text.trim()).map_err(unreadable)?;
            overrides.params.insert(name, value);
        }
        entry.instance(&overrides).map_err(Failure::bad)
    }
}

/// The form that gives `settings`.
pub(super) fn filled(settings: &Settings) -> Value {
    let params = settings.params.iter().map(|(name, value)| (name.clone(), text(value).into()));
    json!(Settings { params: params.collect(), ..settings.clone() })
}

/// Reads TOML, a bare word, or the JSON of a value that TOML cannot hold.
fn value(text: &str) -> Result<Value, String> {
    match (text.parse::<toml::Value>(), serde_json::from_str(text)) {
        _ if text.is_empty() => Ok(Value::Null),
        (Ok(parsed), _) => serde_json::to_value(parsed).map_err(|error| error.to_string()),
        (_, Ok(parsed)) => Ok(parsed),
        (Err(error), _) if text.starts_with(['[', '{', '"', '\'']) => {
            Err(format!("the value is not TOML: {}", error.message()))
        }
        _ => Ok(text.into()),
    }
}

fn text(value: &Value) -> String {
    match toml::Value::try_from(value) {
        _ if value.is_null() => String::new(),
        Ok(toml) if self::value(&toml.to_string()).as_ref() == Ok(value) => toml.to_string(),
        _ => value.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_parameter_comes_back_from_its_text() {
        let all = json!([null, 3, u64::MAX, "3", "", "a\n\"b", [[0, 1], []], [null], {"a": null}]);
        for parameter in all.as_array().unwrap() {
            assert_eq!(value(&text(parameter)).as_ref(), Ok(parameter));
        }
    }
}
