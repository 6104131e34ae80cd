//! What `--log` leaves.

use serde_json::{Value, json};

use crate::harness::{comity, lines, logged};

#[test]
fn the_logs_hold_every_event_and_every_message() {
    let folder = tempfile::tempdir().unwrap();
    let report =
        logged("cluster ricart-agrawala -p nodes=3 -p rounds=20 --json", folder.path()).json(0);
    let (mut events, mut sent, mut delivered) = (0, Vec::new(), Vec::new());
    for node in 0..3 {
        let mut lines = lines(folder.path(), node);
        assert!(lines.iter().zip(1..).all(|(line, number)| line["line"] == number));
        assert_eq!(lines.pop().unwrap()["end"], "run");
        assert_eq!(lines[0]["format"], 1);
        assert_eq!(lines[0]["node"], node);
        assert_eq!(lines[0]["params"]["rounds"], 20);
        assert_eq!(lines[1]["event"], Value::Null, "the start");
        assert_eq!(lines.last().unwrap()["state"], report["states"][node]["state"]);
        events += lines.len() - 2;
        for record in &lines[1..] {
            for send in record["sent"].as_array().unwrap() {
                sent.push(json!([node, send["to"], send["message"]]).to_string());
            }
            let event = &record["event"];
            if event["kind"] == "deliver" {
                delivered.push(json!([event["from"], node, event["message"]]).to_string());
            }
        }
    }
    sent.sort();
    delivered.sort();
    assert_eq!(sent, delivered);
    assert_eq!(report["delivered"], delivered.len());
    assert_eq!(report["events"], events);
}

#[test]
fn one_log_spans_a_crash_and_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    logged("cluster bully -p nodes=2 --crashes 1 --recover", folder.path()).text(0);
    let lines = lines(folder.path(), 1);
    let crash = lines.iter().position(|line| line["event"]["kind"] == "crash").unwrap();
    assert_eq!(lines[crash + 1]["event"], json!({"kind": "recover", "node": 1}));
    assert_eq!(lines.iter().filter(|line| line.get("format").is_some()).count(), 1);
}

#[test]
fn a_faulty_lock_is_caught_and_its_run_replays() {
    let folder = tempfile::tempdir().unwrap();
    let words = "cluster ricart-agrawala -p nodes=5 -p rounds=10000 --variant majority --json";
    let report = logged(words, folder.path()).json(1);
    assert_eq!(report["outcome"], "violated");
    assert_eq!(report["property"], "mutual-exclusion");
    comity(&format!("replay {}", report["trace"].as_str().unwrap())).text(0);
}
