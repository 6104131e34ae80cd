//! `comity new`.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::outcome::{CommandResult, Outcome};
use super::output::print;

/// Each file of a new crate. The templates end in `.in`, since Cargo leaves a folder with a
/// manifest out of a package.
const FILES: [(&str, &str); 9] = [
    ("Cargo.toml", include_str!("new/manifest.toml.in")),
    ("README.md", include_str!("new/README.md.in")),
    (".gitignore", "/target\n/results\n"),
    (".github/workflows/check.yml", include_str!("new/workflow.yml.in")),
    ("checks/protocol.toml", include_str!("new/checks.toml.in")),
    ("src/main.rs", include_str!("new/main.rs.in")),
    ("src/protocol.rs", include_str!("new/protocol.rs.in")),
    ("src/tests.rs", include_str!("new/tests.rs.in")),
    ("traces/forgetful.json", include_str!("new/trace.json.in")),
];

/// Names that Cargo or Rust keeps for itself, and those of the new crate's dependencies.
const TAKEN: &str =
    "alloc build comity comity-models core deps examples incremental proc-macro serde std test";

/// Write a small crate with a protocol of your own
#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder for the crate, new or empty
    dir: PathBuf,
    /// Build against the Comity in this folder
    #[arg(long, value_name = "DIR", conflicts_with = "comity_git")]
    comity_path: Option<PathBuf>,
    /// Build against the Comity in this git repository
    #[arg(long, value_name = "URL")]
    comity_git: Option<String>,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let source = match (&args.comity_path, &args.comity_git) {
        (Some(folder), _) => format!("path = {}", toml::Value::from(checkout(folder)?)),
        (_, Some(url)) => format!("git = {}", toml::Value::from(repository(url)?)),
        (None, None) => {
            Err("the new crate must know where Comity is; give --comity-path DIR for a \
                             checkout, or --comity-git URL for a repository")?
        }
    };
    let folder = vacant(&args.dir)?;
    let name = crate_name(&folder.file_name().unwrap_or_default().to_string_lossy());
    for (file, template) in FILES {
        // The source comes last, so that nothing in a user's path is taken for a placeholder.
        let text = (template.replace("@NAME@", &name))
            .replace("@VERSION@", env!("CARGO_PKG_VERSION"))
            .replace("@SOURCE@", &source);
        let path = args.dir.join(file);
        (path.parent().map_or(Ok(()), fs::create_dir_all))
            .and_then(|()| fs::write(&path, text))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    print(format_args!(
        "Wrote the crate `{name}` to {}. There, try `cargo test` and `cargo run -- check`.\n",
        args.dir.display()
    ))?;
    if args.comity_path.is_some() {
        super::note("Its CI workflow will need Comity too: change `path` to `git` in Cargo.toml.");
    }
    Ok(Outcome::AsExpected)
}

/// The absolute path of a folder that holds Comity.
fn checkout(folder: &Path) -> Result<String, String> {
    let refuse = |why: &str| format!("--comity-path {}: {why}", folder.display());
    let folder = fs::canonicalize(folder).map_err(|error| refuse(&error.to_string()))?;
    let manifest = fs::read_to_string(folder.join("Cargo.toml")).unwrap_or_default();
    let manifest: toml::Table = manifest.parse().unwrap_or_default();
    let name = manifest.get("package").and_then(|package| package.get("name")?.as_str());
    if name != Some(env!("CARGO_PKG_NAME")) {
        return Err(refuse("this is not Comity's source; give the folder with its Cargo.toml"));
    }
    let text = folder.into_os_string().into_string();
    text.map_err(|_| refuse("Cargo.toml cannot hold a path that is not Unicode"))
}

fn repository(url: &str) -> Result<&str, String> {
    if url.contains("://") {
        return Ok(url);
    }
    Err(format!(
        "--comity-git {url}: Cargo needs a whole URL, such as https://HOST/PATH, \
         ssh://git@HOST/PATH or file:///PATH"
    ))
}

/// Makes `folder` if it is missing, and gives its absolute path if it is empty.
fn vacant(folder: &Path) -> Result<PathBuf, String> {
    let refuse = |why: &str| format!("cannot write a crate to {}: {why}", folder.display());
    // A repository that was only just made, or cloned empty, is as good as no folder.
    let used = fs::read_dir(folder)
        .map(|mut entries| entries.any(|entry| !entry.is_ok_and(|it| it.file_name() == ".git")));
    match used {
        Ok(true) => return Err(refuse("the folder is not empty; name a new or an empty one")),
        Ok(false) => Ok(()),
        Err(error) if error.kind() == ErrorKind::NotFound => fs::create_dir_all(folder),
        Err(error) => Err(error),
    }
    .and_then(|()| fs::canonicalize(folder))
    .map_err(|error| refuse(&error.to_string()))
}

/// A name that Cargo accepts, as near to the folder's as can be.
fn crate_name(folder: &str) -> String {
    let words = folder.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-").to_lowercase();
    let is_taken = TAKEN.split(' ').any(|taken| taken == name.replace('_', "-"));
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_taken {
        return name;
    }
    format!("protocol-{name}").trim_end_matches('-').to_owned()
}
