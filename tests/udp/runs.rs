//! How runs end, and what they report.

use serde_json::{Value, json};

use crate::harness::comity;

fn faults(report: &Value) -> Value {
    let faults = report["faults"].as_array().unwrap().iter();
    faults.map(|fault| json!([fault["kind"], fault["node"]])).collect()
}

#[test]
fn every_model_finishes() {
    let list = comity("list --json").json(0);
    let models = list["models"].as_array().unwrap();
    assert!(!models.is_empty());
    std::thread::scope(|scope| {
        for name in models.iter().map(|model| model["name"].as_str().unwrap()) {
            scope.spawn(move || {
                let report = comity(&format!("cluster {name} --json")).json(0);
                assert_eq!(report["ok"], true, "{name}");
                assert!(report["delivered"].as_u64().unwrap() > 0, "{name} exchanged nothing");
            });
        }
    });
}

#[test]
fn ricart_agrawala_takes_two_messages_a_peer_for_each_entry() {
    let report = comity("cluster ricart-agrawala -p nodes=5 -p rounds=100 --json").json(0);
    let entries = 5 * 100;
    assert_eq!(report["ok"], true);
    assert_eq!(report["nodes"], 5);
    assert_eq!(report["delivered"], entries * 2 * 4);
    assert_eq!(report["events"], entries * (2 * 4 + 2), "and one to acquire, one to release");
}

#[test]
fn bully_replaces_a_killed_leader() {
    let report = comity("cluster bully -p nodes=5 --crashes 1 --json").json(0);
    assert_eq!(faults(&report), json!([["kill", 4]]));
    let states = report["states"].as_array().unwrap();
    for follower in &states[..3] {
        assert_eq!(follower["state"]["phase"], json!({"following": 3}));
    }
    assert!(states[3]["state"]["phase"].get("leading").is_some());
    assert_eq!(states[4]["up"], false);
}

#[test]
fn a_restarted_leader_takes_over_again_in_a_new_process() {
    let report = comity("cluster bully -p nodes=3 --crashes 1 --recover --json").json(0);
    assert_eq!(faults(&report), json!([["kill", 2], ["restart", 2]]));
    assert_ne!(report["faults"][0]["pid"], report["faults"][1]["pid"]);
    for follower in 0..2 {
        assert_eq!(report["states"][follower]["state"]["phase"], json!({"following": 2}));
    }
}

#[test]
fn the_last_node_is_spared() {
    let report = comity("cluster bully -p nodes=2 --crashes 9 --json").json(0);
    assert_eq!(faults(&report), json!([["kill", 1]]));
}

#[test]
fn a_stalled_run_says_what_the_nodes_wait_for() {
    let ended = comity("cluster ricart-agrawala -p rounds=10000 --crashes 1");
    for part in ["killed n", "  down", "awaited", "goals not met: ", "no-starvation (n", "stalled"]
    {
        assert!(ended.text(1).contains(part), "no `{part}` in {}", ended.stdout);
    }
}

#[test]
fn a_run_out_of_time_is_inconclusive() {
    let report = comity("cluster ricart-agrawala -p rounds=60000 --timeout 300ms --json").json(3);
    assert_eq!(report["ok"], false);
    assert_eq!(report["outcome"], "timed-out");
}

#[test]
fn bad_input_names_its_cause() {
    for (words, cause) in [
        ("cluster buly", "did you mean `bully`"),
        ("cluster bully -p knots=3", "unknown parameter `knots`"),
        ("cluster bully --timeout soon", "--timeout"),
        ("cluster bully --log Cargo.toml", "cannot write logs in Cargo.toml"),
        ("cluster bully --drop 20", "from 0 to 1"),
        ("cluster bully --reorder -0.1", "from 0 to 1"),
        ("cluster bully --duplicate NaN", "from 0 to 1"),
        ("cluster bully --delay 2h", "at most 60s"),
        ("cluster bully --heal-after 1s", "--partitions"),
        ("cluster-node", "started by `cluster`"),
    ] {
        let ended = comity(words);
        assert_eq!(ended.text(2), "");
        assert!(ended.stderr.contains(cause), "{words}: {}", ended.stderr);
    }
}
