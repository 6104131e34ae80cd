//! `replay`.

use serde_json::{Value, json};

use crate::sandbox::{Ran, STUCK, Sandbox, UNSAFE};

/// An instance whose counterexample has a crash, lost messages and a loop.
const LOOPING: &str = "ring-election --variant starter-ends-election --crashes 1";

fn trace(instance: &str, property: &str) -> Value {
    serde_json::from_str(&Sandbox::new().trace(instance, property)).unwrap()
}

fn replay(trace: &Value, flags: &str) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("t.json", trace.to_string());
    sandbox.run(&format!("replay t.json {flags}"))
}

#[test]
fn removing_any_step_fails_and_names_a_step() {
    for whole in [trace(UNSAFE, "mutual-exclusion"), trace(STUCK, "progress")] {
        replay(&whole, "").exits(0);
        for index in 0..whole["steps"].as_array().unwrap().len() {
            let mut cut = whole.clone();
            cut["steps"].as_array_mut().unwrap().remove(index);
            replay(&cut, "").exits(1).complains("step ");
        }
    }
}

#[test]
fn changing_a_step_fails_and_names_that_step() {
    let whole = trace(UNSAFE, "mutual-exclusion");
    let steps = whole["steps"].as_array().unwrap();
    let index = steps.iter().position(|step| step["message"].is_object()).unwrap();
    for (key, value, why) in [
        ("message", json!({"request": {"stamp": 7}}), "not in flight"),
        ("message", json!({"request": {"stamp": 1, "urgent": true}}), "no key `urgent`"),
        ("message", json!("hello"), "unknown value `hello`"),
        ("to", json!(9), "no node 9"),
        ("kind", json!("drop"), "loses no messages"),
    ] {
        let mut changed = whole.clone();
        changed["steps"][index][key] = value;
        replay(&changed, "").exits(1).complains(&format!("step {} (", index + 1)).complains(why);
        let report = replay(&changed, "--format json").exits(1).json();
        assert_eq!((&report["ok"], &report["ending"]["step"]), (&json!(false), &json!(index)));
    }
}

#[test]
fn a_trace_fails_once_the_protocol_is_repaired_or_the_claim_is_changed() {
    for (key, value) in [
        ("variant", json!("default")),
        ("property", json!("entry")),
        ("property", json!("progress")),
        ("loop_start", json!(0)),
        ("loop_start", json!(99)),
    ] {
        let mut changed = trace(UNSAFE, "mutual-exclusion");
        changed[key] = value;
        replay(&changed, "").exits(1).prints("does not show what it claims");
    }
}

#[test]
fn a_lasso_shows_where_its_loop_starts_and_needs_it() {
    let mut lasso = trace(LOOPING, "agreement");
    let first = lasso["loop_start"].as_u64().unwrap() + 1;
    (replay(&lasso, "").exits(0))
        .prints(&format!("the loop starts here ──\n{first:>4}. "))
        .prints(&format!("Steps {first} to "))
        .prints("false in every state of the loop")
        .prints("The run assumes: ");
    lasso["loop_start"] = Value::Null;
    replay(&lasso, "").exits(1).complains("a fair run cannot stop");
}

#[test]
fn json_links_each_delivery_to_the_step_that_sent_it() {
    let report = replay(&trace(LOOPING, "agreement"), "--format json").exits(0).json();
    assert_eq!((&report["ok"], &report["ending"]["kind"]), (&json!(true), &json!("violation")));
    let frames = report["frames"].as_array().unwrap();
    let mut accounted: Vec<_> = report["in_flight"].as_array().unwrap().iter().collect();
    for (index, frame) in frames.iter().enumerate() {
        let Some(number) = frame["message"].as_u64() else { continue };
        let message = &report["messages"][number as usize];
        for key in ["from", "to", "message"] {
            assert_eq!(message[key], frame["step"][key]);
        }
        if let Some(sender) = message["sent_by"].as_u64().map(|step| step as usize) {
            assert!(sender < index);
            assert!(frames[sender]["sent"].as_array().unwrap().contains(&frame["message"]));
        }
        accounted.push(&frame["message"]);
    }
    accounted.sort_by_key(|number| number.as_u64());
    let sent = report["messages"].as_array().unwrap().len();
    assert_eq!(
        json!(accounted),
        json!(Vec::from_iter(0..sent)),
        "each is handled once or in flight"
    );
    assert!(frames.iter().any(|frame| frame["lost"] == true));
}

#[test]
fn a_bad_trace_file_is_refused_with_line_and_column() {
    let sandbox = Sandbox::new();
    let good = sandbox.trace(UNSAFE, "mutual-exclusion");
    for (old, new, complaint) in [
        (
            "\"format\": 1",
            "\"format\": 2, \"new\": 0",
            "line 2, column 13: this trace has format 2",
        ),
        ("ricart-agrawala", "paxos", "line 3, column 12: unknown model"),
        ("\"nodes\"", "\"node\"", "line 5, column 14: unknown parameter"),
        ("\"lossy\"", "\"losy\"", "line 7, column 3: unknown key `losy` (did you mean `lossy`?)"),
        ("mutual-exclusion", "mutex", "line 10, column 15: unknown property"),
        ("\"property\": \"mutual-exclusion\",", "", "missing key `property`"),
        ("\"timeout\"", "\"timeot\"", "line 12, column 13: unknown value `timeot`"),
        ("\"node\":", "\"nod\":", "line 12, column 5: unknown key `nod`"),
        ("\"steps\": [", "\"steps\": [,", "line 11, column 13: expected value"),
    ] {
        sandbox.write("t.json", good.replacen(old, new, 1));
        sandbox.run("replay t.json").refuses(complaint);
    }
}
