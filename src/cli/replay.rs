//! `comity replay`.

use std::path::PathBuf;

use serde::Serialize;

use super::outcome::{CommandResult, Outcome};
use super::output::{JSON_FORMAT, STRONG, counted, print, print_json};
use crate::catalog::{Catalog, Settings};
use crate::input::Source;
use crate::run::cluster::{Enactment, enact};
use crate::trace::export::{Itf, Mermaid, ShiViz};
use crate::trace::{Ending, Playback, Story, TRACE_FILE, Trace};

/// Run a trace through the actors again; exit 0 only if it still shows what it claims
#[derive(clap::Args)]
pub(super) struct Args {
    /// A trace file, as `check --traces` writes it
    trace: PathBuf,
    /// How to print the run
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Also take real node processes through the steps, with their messages on UDP
    #[arg(long)]
    udp: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A numbered story
    Text,
    /// One object, with what each step did
    Json,
    /// A Mermaid sequence diagram
    Mermaid,
    /// Every state, in the Informal Trace Format of Apalache and Quint
    Itf,
    /// A log with vector clocks, for ShiViz
    Shiviz,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    udp: Option<&'a Enactment>,
}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let source = Source::read(&args.trace, TRACE_FILE)?;
    let (trace, instance) = Trace::load(&source, catalog)?;
    let (playback, outline) = (&instance.model.play(&trace)?, &instance.outline);
    let is_sound = !matches!(playback.ending, Ending::Flawed { .. });
    let udp = (args.udp && is_sound).then(|| enact(&instance, &trace)).transpose()?;
    let story = Story { trace: &trace, playback, outline };
    match args.format {
        Format::Text => {
            print(format_args!("{STRONG}{}{STRONG:#}\n\n{story}", trace.settings))?;
            udp.iter().try_for_each(|udp| print(enacted(udp, &trace)))?;
        }
        Format::Mermaid => print(Mermaid(&story))?,
        Format::Itf => print(Itf(&story))?,
        Format::Shiviz => print(ShiViz(&story))?,
        Format::Json => print_json(&Replayed {
            format: JSON_FORMAT,
            ok: is_sound && udp.as_ref().is_none_or(|udp| udp.ok),
            settings: &trace.settings,
            property: trace.property.as_deref(),
            loop_start: trace.loop_start,
            assumptions: &outline.assumptions,
            playback,
            udp: udp.as_ref(),
        })?,
    }
    if let Some(problem) = udp.and_then(|udp| udp.problem) {
        super::complain(format_args!("the real nodes do not follow the trace: {problem}"));
        return Ok(Outcome::Unexpected);
    }
    let Ending::Flawed { step, why } = &playback.ending else { return Ok(Outcome::AsExpected) };
    super::complain(match step {
        Some(step) => source.at_value(&["steps", &step.to_string()], why),
        None => source.at_key(&["steps"], why),
    });
    Ok(Outcome::Unexpected)
}

fn enacted(udp: &Enactment, trace: &Trace) -> String {
    let Enactment { laps, kills, sent, received, .. } = udp;
    let laps = if *laps > 0 { format!(", {laps} times round the loop") } else { String::new() };
    let verdict = match &trace.property {
        _ if !udp.ok => "The real nodes did not follow the trace.".to_owned(),
        Some(name) => format!("The real nodes went through the same states, and violate {name}."),
        None => "The real nodes went through the same states.".to_owned(),
    };
    format!(
        "\nOn UDP: {}{laps}; processes started {}, killed {kills}; datagrams sent {sent}, \
         received {received}.\n{STRONG}{verdict}{STRONG:#}\n",
        counted(udp.steps, "step"),
        udp.pids.len(),
    )
}
