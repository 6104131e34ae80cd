//! `comity explore`.

use std::error::Error;
use std::path::{Path, PathBuf};

use super::model::{ModelArgs, Target};
use super::outcome::{CommandResult, Outcome};
use super::output::print;
use crate::Catalog;
use crate::explore::{self, Explorer, Run};
use crate::input::{InputError, Source};
use crate::run::audit::{Logs, trace_of, verify};
use crate::suite::{self, Check};
use crate::trace::{Ending, TRACE_FILE, Trace};

/// Where the start page's checks are, unless they are the built-in ones.
const CHECKS: &str = "checks";

/// Look at protocols, checks and runs in a browser; prints the URL
#[derive(clap::Args)]
pub(super) struct Args {
    /// A model, a trace, or the folder of a real run's logs [default: the start page]
    #[arg(value_name = "MODEL|TRACE|LOGS")]
    target: Option<String>,
    /// The port on 127.0.0.1 [default: any free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Write the run as one self-contained page, and serve nothing
    #[arg(long, value_name = "FILE.html", requires = "target", conflicts_with_all = ["port", "stock"])]
    export: Option<PathBuf>,
    /// Use stateright's own explorer
    #[arg(long)]
    stock: bool,
    #[command(flatten)]
    settings: ModelArgs,
}

pub(super) fn run(catalog: &Catalog, args: &Args) -> CommandResult {
    let target = match &args.target {
        Some(target) => Some(Target::of(catalog, target)?),
        None if args.stock => {
            Some(Target::Model(catalog.entries().first().ok_or("there are no models")?))
        }
        None => {
            args.settings.refuse_for("each check on the start page")?;
            None
        }
    };
    if args.export.is_some() && matches!(target, Some(Target::Model(_))) {
        return Err(
            "--export needs a trace or a log folder; `check --traces DIR` writes traces".into()
        );
    }
    let given = target.map(|target| open(catalog, &target, args)).transpose()?;
    let port = args.port.unwrap_or(0);
    match (given, &args.export) {
        (Some(run), Some(file)) => export(catalog, &run, file),
        (Some(run), None) if args.stock => serve_stock(run, port),
        (given, _) => {
            let explorer = Explorer::new(catalog, checks(catalog)?, given);
            let listener = explore::listen(port)?;
            print(format_args!("http://{}/\n", listener.local_addr()?))?;
            super::note("Open this URL in a browser. Ctrl-C stops.");
            explorer.serve(&listener)
        }
    }
}

fn open(catalog: &Catalog, target: &Target, args: &Args) -> Result<Run, Box<dyn Error>> {
    Ok(match *target {
        Target::Model(entry) => Run::at_start(entry.instance(&args.settings.overrides())?),
        Target::Path(folder) if folder.is_dir() => {
            args.settings.refuse_for("a log")?;
            if args.stock {
                return Err(
                    "stateright's explorer cannot show a real run; leave out --stock".into()
                );
            }
            let logs = Logs::all_in(folder);
            let fault = verify(catalog, &logs)?.finding.filter(|it| it.property().is_none());
            Run { cut_short: fault.map(|it| it.to_string()), ..trace_of(catalog, &logs)?.into() }
        }
        Target::Path(path) => {
            args.settings.refuse_for("a trace")?;
            let run = Run::from(Trace::load(&Source::read(path, TRACE_FILE)?, catalog)?);
            // Comity's page shows where a trace goes wrong; stateright's cannot.
            if args.stock
                && let Ending::Flawed { why, .. } = run.instance.model.play(&run.trace)?.ending
            {
                return Err(InputError::new(path.display(), why).into());
            }
            run
        }
    })
}

/// A broken check file should not keep anyone from looking at a trace.
fn checks(catalog: &Catalog) -> Result<Vec<Check>, InputError> {
    if Path::new(CHECKS).is_dir() {
        match suite::read_folder(catalog, Path::new(CHECKS)) {
            Ok(checks) => return Ok(checks),
            Err(error) => {
                super::note(format_args!("{error}\nGoing on without the checks in that folder."))
            }
        }
    }
    suite::read_builtin(catalog)
}

fn export(catalog: &Catalog, run: &Run, file: &Path) -> CommandResult {
    // This also keeps a slip of the hand from overwriting the trace.
    let extension = file.extension().unwrap_or_default();
    if !["html", "htm"].iter().any(|page| extension.eq_ignore_ascii_case(page)) {
        return Err(
            format!("--export writes a page, so {} must end in .html", file.display()).into()
        );
    }
    let page = explore::export(catalog, run)?;
    (file.parent().map_or(Ok(()), std::fs::create_dir_all))
        .and_then(|()| std::fs::write(file, page))
        .map_err(|error| format!("cannot write {}: {error}", file.display()))?;
    super::note(format_args!("Wrote {}.", file.display()));
    Ok(Outcome::AsExpected)
}

fn serve_stock(Run { trace, instance, .. }: Run, port: u16) -> CommandResult {
    let server = instance.model.serve_stock(port, &trace.steps)?;
    print(format_args!("{}\n", server.url))?;
    super::note(format_args!("Exploring {}. Ctrl-C stops.", instance.settings));
    _ = server.thread.join();
    Err("the explorer stopped".into())
}
