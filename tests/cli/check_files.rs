//! `check` on check files.

use crate::sandbox::{EXPECTING, STUCK, Sandbox, UNSAFE};

/// A check file for two sound nodes, with a check of each name.
fn sound(names: &[&str]) -> String {
    let check = |name| format!("[[check]]\nname = '{name}'\nparams.nodes = 2\n");
    format!("model = 'ricart-agrawala'\n{}", names.iter().map(check).collect::<String>())
}

fn names(sandbox: &Sandbox, args: &str) -> Vec<String> {
    let report = sandbox.run(&format!("check --json {args}")).exits(0).json();
    let checks = report["checks"].as_array().unwrap();
    checks.iter().map(|check| check["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn an_expected_violation_passes_until_it_no_longer_occurs() {
    let sandbox = Sandbox::new();
    sandbox.write("c.toml", EXPECTING);
    sandbox.run("check c.toml").exits(0).prints("mutual-exclusion (as expected, 6 steps)");
    sandbox.run("check c.toml --max-states 2").exits(3);
    sandbox.write("c.toml", EXPECTING.replace("no-tie-break", "default"));
    sandbox.run("check c.toml").exits(1).prints("mutual-exclusion was expected to be violated");
}

#[test]
fn the_checks_folder_is_the_default_and_shards_divide_it() {
    let sandbox = Sandbox::new();
    sandbox.write("checks/b.toml", sound(&["c"]));
    sandbox.write("checks/a.toml", sound(&["a", "b"]));
    sandbox.write("checks/._a.toml", [0, 5, 22, 7]);
    sandbox.write("checks/notes.md", "not a check file");
    assert_eq!(names(&sandbox, ""), ["a", "b", "c"]);
    assert_eq!(names(&sandbox, "checks --shard 1/2"), ["a", "c"]);
    assert_eq!(names(&sandbox, "checks --shard 2/2"), ["b"]);
}

#[test]
fn with_no_checks_folder_the_built_in_copy_is_used() {
    let (sandbox, args) = (Sandbox::new(), "check --max-states 1 --json");
    let built_in = sandbox.run(args).exits(3).complains("built-in").json();
    let on_disk = sandbox.command(args).current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    let on_disk: serde_json::Value = serde_json::from_slice(&on_disk.stdout).unwrap();
    let gist = |report: &serde_json::Value| -> Vec<_> {
        let checks = report["checks"].as_array().unwrap().iter();
        checks.map(|check| ["name", "params", "problems"].map(|key| check[key].clone())).collect()
    };
    assert_eq!(gist(&built_in), gist(&on_disk));
}

#[test]
fn every_error_gives_line_and_column_before_any_search_starts() {
    let more = |line: &str| format!("{EXPECTING}{line}\n");
    let with = |old, new| EXPECTING.replace(old, new);
    for (text, place, complaint) in [
        (with("violates", "violate"), (7, 1), "`violates`?); the valid ones are: name, variant"),
        (with("model", "modle"), (1, 1), "unknown key `modle` (did you mean `model`?)"),
        (with("ricart-agrawala", "paxos"), (1, 9), "unknown model `paxos`"),
        (with("no-tie-break", "x"), (5, 11), "the valid ones are: default, majority"),
        (with("nodes", "node"), (6, 12), "unknown parameter `node`"),
        (with("= 2", "= -2"), (6, 20), "parameter `nodes`"),
        (with("= 2", "= 0"), (6, 10), "nodes"),
        (with("mutual-exclusion", "mutex"), (7, 13), "the valid ones are: mutual-exclusion"),
        (with("name = \"ties\"", ""), (3, 1), "missing key `name`"),
        (with("\"ties\"", "\"tïes\" x"), (4, 15), "expected"),
        (more("network = 'fido'"), (8, 11), "did you mean `fifo`?"),
        (more("crashes = -1"), (8, 11), "a whole number"),
        (more("properties = ['entry']"), (7, 13), "is not checked"),
        (more("properties = []"), (8, 14), "no property to check"),
        (more("trace = 'notes.txt'"), (8, 9), "must end in .json"),
        (with("violates = [\"mutual-exclusion\"]", "trace = 't.json'"), (7, 9), "`violates`"),
        (more("[[check]]\nname = 'ties'"), (9, 8), "two checks are named `ties`"),
        (format!("format = 2\nnew = 1\n{EXPECTING}"), (1, 10), "newer"),
        ("model = 'bully'".to_owned(), (1, 1), "no checks"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("a.toml", sound(&["fine"]));
        sandbox.write("b.toml", text);
        let place = format!("b.toml, line {}, column {}: ", place.0, place.1);
        sandbox.run("check a.toml b.toml").refuses(complaint).complains(&place);
    }
}

#[test]
fn a_stored_trace_must_be_there_and_fresh_and_for_its_check() {
    let sandbox = Sandbox::new();
    sandbox.write("checks/c.toml", format!("{EXPECTING}trace = '../traces/t.json'"));
    sandbox.run("check").exits(1).prints("cannot read this trace").prints("--update-traces");
    sandbox.run("check --update-traces").exits(0).prints("wrote ");
    sandbox.run("check").exits(0);

    let fresh = sandbox.read("traces/t.json");
    assert_eq!(fresh, sandbox.trace(UNSAFE, "mutual-exclusion"));
    for (stored, complaint) in [
        (fresh.replace("\"stamp\":1", "\"stamp\":9"), "cannot happen"),
        (fresh.replace("\"mutual-exclusion\"", "null"), "claims no violation"),
        (sandbox.trace(STUCK, "progress"), "for other settings"),
    ] {
        sandbox.write("traces/t.json", stored);
        sandbox.run("check").exits(1).prints(complaint);
    }
}

#[test]
fn checks_with_like_names_do_not_overwrite_each_others_traces() {
    let sandbox = Sandbox::new();
    sandbox.write("checks/a.toml", EXPECTING);
    sandbox.write("checks/b.toml", EXPECTING.replace("ties", "../Ties!"));
    sandbox.run("check --traces out").exits(0);
    assert_eq!(std::fs::read_dir(sandbox.path("out")).unwrap().count(), 2);
}

#[test]
fn junit_counts_each_outcome_and_keeps_names_as_text() {
    let sandbox = Sandbox::new();
    sandbox.write("checks/a.toml", sound(&["<a> & \"b\""]));
    sandbox.write("checks/b.toml", EXPECTING.replace("violates", "properties"));
    sandbox.write("checks/c.toml", sound(&["large"]).replace('2', "6"));
    sandbox.run("check --max-states 1000 --junit out/junit.xml").exits(1);
    let xml = sandbox.read("out/junit.xml");
    for part in [
        r#"<testsuites name="comity" tests="3" failures="1" errors="1""#,
        r#"name="&lt;a&gt; &amp; &quot;b&quot;""#,
        r#"<failure type="unexpected" message="mutual-exclusion is violated">"#,
        r#"<error type="inconclusive""#,
        "That is false after step 6.",
    ] {
        assert!(xml.contains(part), "no {part} in {xml}");
    }
    assert!(!xml.contains('\u{1b}'));
}
