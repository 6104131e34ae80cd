//! `check` on a model named on the command line.

use serde_json::{Value, json};

use crate::sandbox::{STUCK, Sandbox, UNSAFE};

#[test]
fn a_sound_model_exits_0_with_the_promised_json() {
    let ran = Sandbox::new().run("check ricart-agrawala -p nodes=2 --network fifo --json").exits(0);
    assert_eq!(ran.err, "", "no progress bar where there is no terminal");
    let report = ran.json();
    assert_eq!((&report["format"], &report["ok"]), (&json!(1), &json!(true)));
    let check = &report["checks"][0];
    let expected = json!({"name": "ricart-agrawala", "model": "ricart-agrawala", "ok": true,
        "variant": "default", "network": "fifo", "engine": "comity", "complete": true});
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&check[key], value, "{key}");
    }
    assert_eq!(check["params"]["nodes"], 2);
    for figure in ["states", "transitions", "depth", "seconds"] {
        assert!(check[figure].as_f64().unwrap() > 0.0, "{figure}");
    }
    let first = &check["properties"][0];
    assert_eq!(
        [&first["name"], &first["kind"], &first["verdict"]],
        ["mutual-exclusion", "safety", "holds"]
    );
    assert_eq!(first.get("trace"), Some(&Value::Null));
}

#[test]
fn a_majority_of_replies_gives_a_shortest_trace_that_replays() {
    let sandbox = Sandbox::new();
    let trace = sandbox.trace("ricart-agrawala -p nodes=4 --variant majority", "mutual-exclusion");
    // Two nodes each ask, reach two peers and hear from both: 2 * (1 + 2 + 2) steps.
    assert_eq!(trace.lines().filter(|line| line.contains("\"kind\"")).count(), 10);
    sandbox.write("t.json", trace);
    sandbox.run("replay t.json").exits(0).prints("mutual-exclusion is violated");
}

#[test]
fn the_published_bully_disagrees_for_ever_and_the_default_does_not() {
    let sandbox = Sandbox::new();
    let check = "check bully --crashes 1 --recover --property agreement";
    let ran = sandbox.run(&format!("{check} --variant published")).exits(1);
    ran.prints("agreement is violated").prints("for ever").prints("crashes").prints("assuming: ");
    sandbox.run(check).exits(0).prints("holds");
}

#[test]
fn a_violation_is_told_as_a_story() {
    let sandbox = Sandbox::new();
    (sandbox.run(&format!("check {UNSAFE}")).exits(1))
        .prints("'s application calls acquire\n        phase: idle → waiting(")
        .prints("sends request(stamp: 1) to n")
        .prints("receives ok from n0 (sent in step ")
        .prints("That is false after step 6.");
    (sandbox.run(&format!("check {STUCK} --property no-starvation")).exits(1))
        .prints("no-starvation is violated for n")
        .prints("may stay in this state for ever")
        .prints("and never happens");
}

#[test]
fn a_limit_exits_3_and_never_prints_holds() {
    for limit in ["--max-states 50", "--timeout 1ms", "--max-memory 1KiB"] {
        for output in ["", "--json", "--engine stateright --safety"] {
            let args = format!("check ricart-agrawala -p nodes=5 -p rounds=2 {limit} {output}");
            let ran = Sandbox::new().run(&args).exits(3).prints("inconclusive");
            assert!(!ran.out.contains("holds"), "{args}: {}", ran.out);
        }
    }
}

#[test]
fn stateright_cannot_decide_liveness() {
    let (sandbox, check) = (Sandbox::new(), "check ricart-agrawala -p nodes=2 --engine stateright");
    sandbox.run(check).exits(3).prints("inconclusive  liveness");
    let ran = sandbox.run(&format!("{check} --safety --threads 2 --no-reduce")).exits(0);
    assert!(!ran.out.contains("liveness"));
}

#[test]
fn bad_usage_exits_2_and_says_what_is_valid() {
    for (args, complaint) in [
        ("buly", "unknown model `buly` (did you mean `bully`?); the valid ones are: "),
        ("bully -p node=3", "(did you mean `nodes`?); the valid ones are: nodes"),
        ("bully -p nodes=many", "parameter `nodes`"),
        ("bully -p nodes=0", "nodes"),
        ("bully --variant x", "the valid ones are: default, published"),
        ("bully --property agrement", "(did you mean `agreement`?)"),
        ("bully --property agreement --safety", "--safety leaves out"),
        ("bully --network slow", "fifo, unordered, duplicating"),
        ("bully --shard 0/2", "I from 1 to N"),
        ("bully --threads 0", "from 1 to"),
        ("bully --timeout soon", "30s"),
        ("bully --max-memory lots", "512MiB"),
        ("bully --update-traces", "is for check files"),
        ("bully --junit .", "cannot write ."),
        ("--lossy", "go with a model's name"),
        ("missing.toml", "missing.toml: cannot read this check file"),
    ] {
        Sandbox::new().run(&format!("check {args}")).refuses(complaint);
    }
}
