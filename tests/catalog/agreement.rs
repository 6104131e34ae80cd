//! Comity's engine and stateright's give the same safety and reachability verdicts.

use comity::models::DEFAULT_VARIANT;
use serde_json::Value;

use crate::binary::{json, models};
use crate::data;

/// Faulty rules can have endless states, and stateright's search goes on past a violation.
const MOST_STATES: usize = 30_000;

fn check(instance: &str, engine: &str) -> Value {
    let command = format!(
        "check {instance} --engine {engine} --max-states {MOST_STATES} --safety --no-reduce --json"
    );
    json(&command.split_whitespace().collect::<Vec<_>>())["checks"][0].take()
}

fn verdicts(check: &Value) -> Vec<(&Value, &Value)> {
    let properties = check["properties"].as_array().expect("a list");
    properties.iter().map(|property| (&property["name"], &property["verdict"])).collect()
}

fn violations(check: &Value) -> Vec<(&Value, &Value)> {
    verdicts(check).into_iter().filter(|(_, verdict)| *verdict == "violated").collect()
}

/// Asserts that the engines agree, and says whether they decided anything to agree on.
fn compare(instance: &str) -> bool {
    let (ours, theirs) = (check(instance, "comity"), check(instance, "stateright"));
    if theirs["complete"] == false {
        assert_eq!(violations(&ours), violations(&theirs), "{instance}");
        assert_eq!(ours["complete"], false, "{instance}: Comity found too few states");
        return !violations(&ours).is_empty();
    }
    assert_eq!(verdicts(&ours), verdicts(&theirs), "{instance}");
    // Comity stops early once every property is decided.
    if ours["complete"] == true {
        for figure in ["states", "transitions"] {
            assert_eq!(ours[figure], theirs[figure], "{instance}: {figure}");
        }
    }
    !verdicts(&ours).is_empty()
}

#[test]
fn both_engines_agree_on_every_model_and_variant() {
    for model in models() {
        let small = data::of(&model.name).small;
        for variant in &model.variants {
            let named = format!("{} --variant {variant}", model.name);
            let decided = small.iter().filter(|flags| compare(&format!("{named} {flags}"))).count();
            let needed = if variant == DEFAULT_VARIANT { small.len().max(1) } else { 1 };
            assert!(
                decided >= needed,
                "{named}: too few `small` instances fit {MOST_STATES} states"
            );
        }
    }
}
