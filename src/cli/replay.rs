//! `comity replay`.

use std::path::PathBuf;

use serde::Serialize;

use super::outcome::{CommandResult, Outcome};
use super::output::{JSON_FORMAT, STRONG, print, print_json};
use crate::catalog::{Catalog, Settings};
use crate::input::Source;
use crate::trace::{Ending, Playback, Story, TRACE_FILE, Trace};

/// Run a trace through the actors again; exit 0 only if it still shows what it claims
#[derive(clap::Args)]
pub(super) struct Args {
    /// A trace file, as `check --traces` writes it
    trace: PathBuf,
    /// How to print the run
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A numbered story
    Text,
    /// One object, with what each step did
    Json,
}

#[derive(Serialize)]
struct Replayed<'a> {
    format: u32,
    ok: bool,
    #[serde(flatten)]
    settings: &'a Settings,
    property: Option<&'a str>,
    loop_start: Option<usize>,
    assumptions: &'a [String],
    #[serde(flatten)]
    playback: &'a Playback,
}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let source = Source::read(&args.trace, TRACE_FILE)?;
    let (trace, instance) = Trace::load(&source, catalog)?;
    let (playback, outline) = (&instance.model.play(&trace)?, &instance.outline);
    match args.format {
        Format::Text => {
            let story = Story { trace: &trace, playback, outline };
            print(format_args!("{STRONG}{}{STRONG:#}\n\n{story}", trace.settings))?;
        }
        Format::Json => print_json(&Replayed {
            format: JSON_FORMAT,
            ok: !matches!(playback.ending, Ending::Flawed { .. }),
            settings: &trace.settings,
            property: trace.property.as_deref(),
            loop_start: trace.loop_start,
            assumptions: &outline.assumptions,
            playback,
        })?,
    }
    let Ending::Flawed { step, why } = &playback.ending else { return Ok(Outcome::AsExpected) };
    super::complain(match step {
        Some(step) => source.at_value(&["steps", &step.to_string()], why),
        None => source.at_key(&["steps"], why),
    });
    Ok(Outcome::Unexpected)
}
