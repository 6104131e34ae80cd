//! `comity explore`.

use super::model::{ModelArgs, Target};
use super::outcome::CommandResult;
use super::output::print;
use crate::Catalog;
use crate::input::{InputError, Source};
use crate::trace::{Ending, TRACE_FILE, Trace};

/// Walk through a model's states in a browser; prints the URL
#[derive(clap::Args)]
pub(super) struct Args {
    /// A model, or a trace to open at its last step [default: the first model]
    #[arg(value_name = "MODEL|TRACE")]
    target: Option<String>,
    /// Use stateright's own explorer
    #[arg(long, required = true)]
    stock: bool,
    /// The port on 127.0.0.1 [default: any free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    #[command(flatten)]
    settings: ModelArgs,
}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let target = match &args.target {
        Some(target) => Target::of(catalog, target)?,
        None => Target::Model(catalog.entries().first().ok_or("there are no models")?),
    };
    let (instance, steps) = match target {
        Target::Model(entry) => (entry.instance(&args.settings.overrides())?, Vec::new()),
        Target::Path(path) => {
            args.settings.refuse_for("a trace")?;
            let (trace, instance) = Trace::load(&Source::read(path, TRACE_FILE)?, catalog)?;
            if let Ending::Flawed { why, .. } = instance.model.play(&trace)?.ending {
                return Err(InputError::new(path.display(), why).into());
            }
            (instance, trace.steps)
        }
    };
    let server = instance.model.serve_stock(args.port.unwrap_or(0), &steps)?;
    print(format_args!("{}\n", server.url))?;
    super::note(format_args!("Exploring {}. Ctrl-C stops.", instance.settings));
    _ = server.thread.join();
    Err("the explorer stopped".into())
}
