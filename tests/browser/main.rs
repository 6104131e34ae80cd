//! Starts each file of `web/tests`, which drive the explorer in headless Chromium.
//!
//! They need Node.js, `chromium` on the PATH, and `npm ci` in `web/`.

use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{LazyLock, Mutex};

use serde_json::Value;

/// The path of `examples/browser-fixture.rs`, which Cargo does not build for a single test target.
static FIXTURE: LazyLock<String> = LazyLock::new(|| {
    let built = Command::new(env!("CARGO"))
        .args(["build", "--example", "browser-fixture", "--message-format", "json"])
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(built.status.success(), "the fixture does not build");
    let messages = serde_json::Deserializer::from_slice(&built.stdout).into_iter::<Value>();
    let mut paths = messages.filter_map(|it| Some(it.ok()?["executable"].as_str()?.to_owned()));
    paths.next().expect("Cargo names what it built")
});

/// One browser at a time is all that a small machine can take.
static BROWSER: Mutex<()> = Mutex::new(());

fn run(name: &str) {
    let web = Path::new(env!("CARGO_MANIFEST_DIR")).join("web");
    assert!(web.join("node_modules").is_dir(), "run `npm ci` in web/ first");
    let _turn = BROWSER.lock();
    let output = Command::new("node")
        .args(["--test", &format!("tests/{name}.test.js")])
        .current_dir(web)
        .env("COMITY", env!("CARGO_BIN_EXE_comity"))
        .env("COMITY_FIXTURE", &*FIXTURE)
        .output()
        .expect("Node.js is on the PATH");
    print!("{}", String::from_utf8_lossy(&output.stdout));
    eprint!("{}", String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "web/tests/{name}.test.js failed");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn traces_open_and_step() {
    run("trace");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn branches_survive_a_reload() {
    run("branch");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn the_start_page_runs_checks_and_opens_files() {
    run("start");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn exports_stand_alone_and_text_stays_text() {
    run("export");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn no_label_of_a_stored_trace_overlaps_or_is_clipped() {
    run("layout");
}

#[test]
#[ignore = "needs Chromium and Node.js"]
fn a_long_trace_draws_only_what_is_in_sight() {
    run("long");
}
