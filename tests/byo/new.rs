//! `comity new`.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::assert_says;
use crate::shell::{CHECKOUT, COMITY, Shell};

const URL: &str = "file:///srv/comity";

/// The new crate's manifest, or the complaint.
fn new(folder: &Path, flags: &[&str]) -> Result<toml::Table, String> {
    let output = Command::new(COMITY).arg("new").arg(folder).args(flags).output().unwrap();
    match output.status.code() {
        Some(0) => Ok(fs::read_to_string(folder.join("Cargo.toml")).unwrap().parse().unwrap()),
        Some(2) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

#[test]
fn bad_usage_names_the_fix_and_writes_nothing() {
    let home = tempfile::tempdir().unwrap();
    let folder = home.path().join("mine");
    for (flags, complaint) in [
        (&[][..], "give --comity-path DIR for a checkout, or --comity-git URL"),
        (&["--comity-path", CHECKOUT, "--comity-git", URL], "cannot be used with"),
        (&["--comity-path", "absent"], "--comity-path absent: "),
        (&["--comity-path", "models"], "this is not Comity's source"),
        (&["--comity-git", "git@host.example:comity"], "ssh://git@HOST/PATH"),
    ] {
        assert_says(&new(&folder, flags).unwrap_err(), &[complaint]);
        assert!(!folder.exists());
    }
}

#[test]
fn a_folder_with_more_than_a_repository_is_left_alone() {
    let home = tempfile::tempdir().unwrap();
    fs::create_dir(home.path().join(".git")).unwrap();
    new(home.path(), &["--comity-git", URL]).unwrap();

    let readme = home.path().join("README.md");
    fs::write(&readme, "mine").unwrap();
    assert_says(&new(home.path(), &["--comity-git", URL]).unwrap_err(), &["is not empty"]);
    assert_says(&new(&readme, &["--comity-git", URL]).unwrap_err(), &["cannot write a crate"]);
    assert_eq!(fs::read_to_string(readme).unwrap(), "mine");
}

#[test]
fn any_folder_gives_a_name_that_cargo_accepts() {
    let home = tempfile::tempdir().unwrap();
    for (folder, name) in [
        ("my_lock", "my_lock"),
        ("a/b/My \"Lock\" $(x)", "my-lock-x"),
        ("2pc", "protocol-2pc"),
        ("comity", "protocol-comity"),
        ("锁", "protocol"),
    ] {
        let manifest = new(&home.path().join(folder), &["--comity-git", URL]).unwrap();
        assert_eq!(manifest["package"]["name"].as_str(), Some(name));
        assert_eq!(manifest["dependencies"]["comity"]["git"].as_str(), Some(URL));
    }
}

#[test]
fn an_odd_path_stays_text_and_a_relative_one_is_made_absolute() {
    let home = tempfile::tempdir().unwrap();
    let odd = home.path().canonicalize().unwrap().join("é \"'\\ @NAME@\n[x]");
    fs::create_dir(&odd).unwrap();
    fs::write(odd.join("Cargo.toml"), "package.name = 'comity'").unwrap();
    let checkout = Path::new(CHECKOUT).canonicalize().unwrap();
    for (name, given, meant) in [("odd", odd.to_str().unwrap(), &odd), ("near", ".", &checkout)] {
        let manifest = new(&home.path().join(name), &["--comity-path", given]).unwrap();
        assert_eq!(manifest["dependencies"]["comity"]["path"].as_str(), meant.to_str());
    }
}

#[test]
#[ignore = "builds a crate"]
fn the_new_crate_passes_its_tests_and_its_workflow() {
    let mut shell = Shell::new("new crate é");
    shell.run(r#"comity new starter --comity-path "$CHECKOUT""#, 0);
    shell.enter("starter");
    assert_says(&shell.run("cargo test", 0), &["3 passed"]);

    let workflow = fs::read_to_string(shell.folder.join(".github/workflows/check.yml")).unwrap();
    let check = workflow.lines().find(|line| line.contains("--junit")).unwrap();
    shell.run(check.split_once("run: ").unwrap().1, 0);
    let export = workflow.split_once("run: |\n").unwrap().1.split_once("- uses").unwrap().0;
    shell.run(export, 0);
    assert_says(&shell.run("cat results/junit.xml", 0), &["three payers"]);
    assert_says(&shell.run("cat results/traces/*.html", 0), &["at-most-once"]);

    assert_says(&shell.run("cargo run -- cluster payment --drop 0.3", 0), &["payment: finished"]);
    assert!(!shell.run("cargo run -- list", 0).contains("ricart-agrawala"));

    // The other example needs no more than this crate has, and is spared a build of its own.
    shell.run(r#"cp "$CHECKOUT/examples/lease.rs" src/main.rs"#, 0);
    assert_says(&shell.run("cargo run -- cluster lease", 0), &["lease: finished"]);
}
