//! Lists the explorer's files, and tells Cargo about everything that is built into the binary.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// The page's folders in `web/`, each with the kind of file that it holds. The rest of `web/` is
/// for its tests.
const FOLDERS: [(&str, &str); 2] = [("src", ".js"), ("style", ".css")];

fn main() -> io::Result<()> {
    // `include_dir!` does not tell Cargo what it read, so without this the built-in checks go stale.
    println!("cargo::rerun-if-changed=checks");
    println!("cargo::rerun-if-changed=traces");

    let mut paths = vec!["index.html".to_owned()];
    for (folder, extension) in FOLDERS {
        println!("cargo::rerun-if-changed=web/{folder}");
        for entry in fs::read_dir(Path::new("web").join(folder))? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if name.ends_with(extension) && !name.starts_with('.') {
                paths.push(format!("{folder}/{name}"));
            }
        }
    }
    paths.sort();
    let entry = |path: &String| {
        format!(
            r#"({path:?}, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/web/", {path:?})))"#
        )
    };
    let entries: Vec<_> = paths.iter().map(entry).collect();
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out.join("web.rs"), format!("&[{}]", entries.join(",\n")))
}
