//! Faults beneath the link, which the actors must never see.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::harness::{comity, logged, verify};

const BAD_NETWORK: &str = "--drop 0.2 --duplicate 0.1 --reorder 0.2";

fn on_five_processes() -> BTreeMap<String, String> {
    toml::from_str(include_str!("five.toml")).unwrap()
}

fn count(report: &Value, fate: &str) -> u64 {
    report["datagrams"][fate].as_u64().unwrap()
}

/// Runs `test` on each of `models` at once: they spend their time waiting.
fn each(models: BTreeMap<String, String>, test: impl Fn(&str, &str) -> Value + Sync) -> Vec<Value> {
    std::thread::scope(|scope| {
        let runs = models.iter().map(|(name, words)| scope.spawn(|| test(name, words)));
        runs.collect::<Vec<_>>().into_iter().map(|run| run.join().unwrap()).collect()
    })
}

#[test]
fn every_model_finishes_on_a_bad_network_and_its_logs_verify() {
    let mut models = on_five_processes();
    for model in comity("list --json").json(0)["models"].as_array().unwrap() {
        models.entry(model["name"].as_str().unwrap().to_owned()).or_default();
    }
    let reports = each(models, |name, words| {
        let logs = tempfile::tempdir().unwrap();
        let command = format!("cluster {name} {words} {BAD_NETWORK} --json");
        let report = logged(&command, logs.path()).json(0);
        assert!(words.is_empty() || report["nodes"] == 5, "{name} has {} nodes", report["nodes"]);
        assert!(report["delivered"].as_u64().unwrap() > 0, "{name} exchanged nothing");
        let verdict = verify(logs.path()).json(0);
        assert_eq!(verdict["delivered"], report["delivered"], "{name}");
        assert_eq!(verdict, report["verify"], "{name}");
        report
    });
    let total = |fate| reports.iter().map(|report| count(report, fate)).sum::<u64>() as f64;
    assert!((0.14..0.26).contains(&(total("dropped") / total("sent"))));
    for fate in ["duplicated", "reordered", "retransmitted"] {
        assert!(total(fate) > 0.0, "nothing was {fate}");
    }
}

#[test]
fn without_retransmission_the_same_runs_fail() {
    let reports = each(on_five_processes(), |name, words| {
        let command =
            format!("cluster {name} {words} {BAD_NETWORK} --no-retransmit --timeout 5s --json");
        serde_json::from_str(&comity(&command).stdout).unwrap()
    });
    for report in &reports {
        assert_eq!(report["ok"], false, "{report}");
        assert_eq!(count(report, "retransmitted"), 0);
    }
    // Loss must be the cause, not slowness. An election's timers keep it going until time is up.
    let lock = reports.iter().find(|report| report["model"] == "ricart-agrawala").unwrap();
    assert_eq!(lock["outcome"], "stalled");
    assert!(count(lock, "dropped") > 0);
}

#[test]
fn a_run_outlasts_partitions_and_delays() {
    let words = "cluster ricart-agrawala -p nodes=4 -p rounds=20 --delay 3ms --partitions 2 \
                 --heal-after 300ms --json";
    let report = comity(words).json(0);
    let kinds: Value =
        report["faults"].as_array().unwrap().iter().map(|it| it["kind"].clone()).collect();
    assert_eq!(kinds, json!(["partition", "heal", "partition", "heal"]));
    assert!(count(&report, "cut") > 0 && count(&report, "delayed") > 0);
    assert_eq!(count(&report, "dropped"), 0);
    assert_eq!(report["delivered"], 4 * 20 * 2 * 3);
}

#[test]
fn lossy_and_duplicating_take_effect_and_nothing_does_unasked() {
    let fates = |flags: &str| {
        let report =
            comity(&format!("cluster ricart-agrawala -p nodes=3 -p rounds=20 {flags} --json"))
                .json(0);
        ["dropped", "duplicated", "reordered", "delayed", "cut"]
            .map(|fate| count(&report, fate) > 0)
    };
    assert_eq!(fates(""), [false; 5]);
    assert_eq!(fates("--lossy"), [true, false, false, false, false]);
    assert_eq!(fates("--network duplicating"), [false, true, false, false, false]);
}

#[test]
fn a_long_partition_elects_two_leaders_and_the_trace_says_what_was_broken() {
    let logs = tempfile::tempdir().unwrap();
    let words = "cluster bully -p nodes=3 --crashes 0 --partitions 1 --heal-after 50s --json";
    let report = logged(words, logs.path()).json(1);
    assert_eq!(report["outcome"], "violated");
    assert_ne!(report["broken_assumptions"], json!([]));

    let verdict = verify(logs.path()).json(1);
    assert_eq!(verdict["outcome"], "violated");
    let trace = verdict["trace"].as_str().unwrap();
    let story = comity(&format!("replay {trace} --udp"));
    assert!(story.text(0).contains("of this real run broke the assumption"), "{}", story.stdout);

    // Only a real run is excused.
    let text = std::fs::read_to_string(trace).unwrap();
    std::fs::write(trace, text.replace("\"real\": true,", "")).unwrap();
    assert!(comity(&format!("replay {trace}")).text(1).contains("breaks the assumption"));
}
