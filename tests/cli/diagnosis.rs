//! What `check` says beside its verdicts: coverage, notes and reductions.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const SMALL: &str = "check ricart-agrawala -p nodes=2";

fn finding(args: &str, code: i32) -> Value {
    Sandbox::new().run(&format!("{args} --json")).exits(code).json()["checks"][0].take()
}

#[test]
fn coverage_lists_what_is_never_handled() {
    let idle = "check capture-pessimistic --coverage";
    assert_eq!(finding(idle, 0)["unhandled"], json!(["request host"]));
    Sandbox::new().run(idle).exits(0).prints("never handled: request host");
}

#[test]
fn coverage_is_empty_if_all_is_handled_and_null_unless_asked_for() {
    let covered = format!("{SMALL} --coverage");
    assert_eq!(finding(&covered, 0)["unhandled"], json!([]));
    Sandbox::new().run(&covered).exits(0).prints("every kind of message and timer is handled");
    assert_eq!(finding(SMALL, 0).get("unhandled"), Some(&Value::Null));
}

#[test]
fn coverage_of_an_unfinished_search_says_so() {
    let ran = Sandbox::new().run(&format!("{SMALL} --coverage --max-states 1")).exits(3);
    ran.prints("never handled in the states visited: message request, message ok");
}

#[test]
fn the_other_engine_refuses_coverage() {
    let args = format!("{SMALL} --coverage --engine stateright");
    Sandbox::new().run(&args).refuses("does not measure coverage");
}

#[test]
fn the_reductions_used_are_named() {
    let reduced = finding(&format!("{SMALL} --safety"), 0);
    let plain = finding(&format!("{SMALL} --safety --no-reduce"), 0);
    assert_eq!(
        (&reduced["reductions"], &plain["reductions"]),
        (&json!(["sleep sets"]), &json!([]))
    );
    assert_eq!(reduced["states"], plain["states"]);
    assert!(reduced["transitions"].as_u64() < plain["transitions"].as_u64());
    assert_eq!(finding(SMALL, 0)["reductions"], json!([]), "liveness needs every step");
    Sandbox::new().run(&format!("{SMALL} --safety")).prints("reduced by sleep sets");
}

#[test]
fn a_limit_gives_notes_on_what_grows() {
    let long = format!("{SMALL} -p rounds=50 --max-states 5000");
    assert!(finding(&long, 3)["notes"].to_string().contains("clock` in the state of n"));
    Sandbox::new().run(&long).exits(3).prints("note: new values keep coming for `");
    assert_eq!(finding(SMALL, 0)["notes"], json!([]));
}
