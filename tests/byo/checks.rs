//! Checks and traces from `cargo test`.

use std::fs;

use comity::Catalog;
use comity::testing::{self, Instance};
use tempfile::NamedTempFile;

use crate::lease::Lease;
use crate::{assert_says, failure, saved_trace, two_phase};

fn catalog() -> Catalog {
    Catalog::new().with(Lease { clients: 2 })
}

fn file(text: &str) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    file
}

fn slow_client() -> String {
    failure(|| Instance::of(Lease { clients: 2 }, "variant = 'slow-client'").check())
}

#[test]
fn the_examples_hold() {
    testing::check(Lease { clients: 3 });
    testing::check_files(&two_phase::catalog(), "examples/two-phase-commit/checks");
}

#[test]
fn the_lease_is_under_150_lines_even_with_the_default_format() {
    let lease = fs::File::open("examples/lease.rs").unwrap();
    let mut rustfmt = std::process::Command::new("rustfmt");
    rustfmt.args(["--edition", "2024", "--config", "use_small_heuristics=Default"]).stdin(lease);
    // A minimal toolchain has no rustfmt; the file's own format is counted then.
    let text = match rustfmt.output() {
        Ok(output) if output.status.success() => String::from_utf8(output.stdout).unwrap(),
        _ => fs::read_to_string("examples/lease.rs").unwrap(),
    };
    assert!(text.lines().count() < 150, "{} lines", text.lines().count());
}

#[test]
fn a_failed_check_tells_the_story_and_saves_a_trace_that_replays() {
    let message = slow_client();
    assert_says(&message, &["exclusive is violated", "n0's timer Expiry fires", "Holding"]);
    assert!(!message.contains('\u{1b}'), "{message:?}");
    let trace = saved_trace(&message);
    assert_says(trace, &["counterexamples", "lease-slow-client-exclusive.json"]);
    testing::replay(&catalog(), trace);
    assert_says(&failure(|| testing::replay_fixed(&catalog(), trace)), &["still violates"]);
}

#[test]
fn liveness_at_a_node_names_the_node_and_excuses_one_that_crashed() {
    let message = failure(|| Instance::of(Lease { clients: 1 }, "crashes = 1").check());
    assert_says(&message, &["served is violated for n1", "n0 crashes"]);
    assert!(!message.contains("n1 crashes"), "{message}");
}

#[test]
fn a_fixed_bug_fails_replay_and_passes_replay_fixed() {
    let trace = fs::read_to_string(saved_trace(&slow_client())).unwrap();
    let fixed = file(&trace.replace("slow-client", "default"));
    testing::replay_fixed(&catalog(), &fixed);
    assert_says(&failure(|| testing::replay(&catalog(), &fixed)), &["cannot happen"]);
}

#[test]
fn replay_fixed_does_not_pass_merely_because_a_step_is_impossible() {
    let trace = fs::read_to_string(saved_trace(&slow_client())).unwrap();
    let detour = r#""steps": [{"kind":"timeout","node":1,"timer":"Done"},"#;
    let shifted = file(&trace.replace(r#""steps": ["#, detour));
    let message = failure(|| testing::replay_fixed(&catalog(), &shifted));
    assert_says(&message, &["are not safe", "exclusive is violated"]);
    testing::replay(&catalog(), saved_trace(&message));

    let stale = file(&trace.replace("Acquire", "Ask"));
    assert_says(&failure(|| testing::replay_fixed(&catalog(), &stale)), &["the trace is stale"]);
    let blank = file(&trace.replace(r#""exclusive""#, "null"));
    assert_says(&failure(|| testing::replay_fixed(&catalog(), &blank)), &["claims no violation"]);
}

#[test]
fn a_check_file_fails_on_each_surprise() {
    let checks = file(
        "model = 'lease'\n\
         [[check]]\nname = 'sound'\nviolates = ['exclusive']\n\
         [[check]]\nname = 'idle'\nparams.clients = 0\n",
    );
    let message = failure(|| testing::check_files(&catalog(), &checks));
    assert_says(&message, &["sound", "expected to be violated", "idle", "no reachable state"]);
    assert_says(&failure(|| testing::check_files(&catalog(), "absent.toml")), &["absent.toml"]);
}

#[test]
fn mistyped_settings_get_a_suggestion() {
    for (settings, meant) in [("crashs = 1", "crashes"), ("params.client = 1", "clients")] {
        let message = failure(|| _ = Instance::of(Lease { clients: 2 }, settings));
        assert_says(&message, &[&format!("did you mean `{meant}`")]);
    }
}
