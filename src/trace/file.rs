//! Traces as files.

use std::io;
use std::path::Path;

use comity_models::NetworkKind;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Step, Trace};
use crate::catalog::{Catalog, Instance, Settings};
use crate::input::{Format, InputError, Source, Syntax};

pub(crate) const TRACE_FILE: Format =
    Format { name: "trace", syntax: Syntax::Json, version: 1, most_bytes: 64 << 20 };

/// A trace's keys. serde cannot refuse unknown ones, or say where one is, in a flattened struct.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a trace")]
struct Stored {
    format: u32,
    model: String,
    variant: String,
    params: Map<String, Value>,
    network: NetworkKind,
    lossy: bool,
    crashes: usize,
    recover: bool,
    // Null must be written out: a trace that lost this key would otherwise claim nothing, and pass.
    #[serde(deserialize_with = "Option::deserialize")]
    property: Option<String>,
    #[serde(default)]
    real: bool,
    steps: Vec<Step>,
    loop_start: Option<usize>,
}

impl Trace {
    /// Reads a trace, and builds the instance that it is a run of.
    pub fn load(source: &Source, catalog: &Catalog) -> Result<(Self, Instance), InputError> {
        source.bound_member("params")?;
        let stored: Stored = source.parse()?;
        let Stored { model, variant, params, network, lossy, crashes, recover, .. } = stored;
        let settings = Settings { model, variant, params, network, lossy, crashes, recover };
        let instance = catalog.restore(&settings).map_err(|error| error.in_file(source, &[]))?;
        if let Some(name) = &stored.property {
            instance.outline.property(name).map_err(|why| source.at_value(&["property"], why))?;
        }
        let Stored { format, property, real, steps, loop_start, .. } = stored;
        let settings = instance.settings.clone();
        Ok((Self { format, settings, property, real, steps, loop_start }, instance))
    }

    pub fn save(&self, path: &Path) -> io::Result<()> {
        std::fs::write(path, self.text()?)
    }

    /// The trace as a file, with one step a line, so that two traces diff well.
    pub fn text(&self) -> serde_json::Result<String> {
        let Value::Object(fields) = serde_json::to_value(self)? else {
            unreachable!("a struct is an object")
        };
        let field = |(key, value): (String, Value)| match value {
            Value::Array(steps) if !steps.is_empty() => {
                let lines: Vec<_> = steps.iter().map(|step| format!("    {step}")).collect();
                format!("  \"{key}\": [\n{}\n  ]", lines.join(",\n"))
            }
            _ => format!("  \"{key}\": {value}"),
        };
        let fields: Vec<_> = fields.into_iter().map(field).collect();
        Ok(format!("{{\n{}\n}}\n", fields.join(",\n")))
    }
}
