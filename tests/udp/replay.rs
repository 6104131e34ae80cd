//! `replay --udp`.

use std::path::Path;

use serde_json::Value;

use crate::harness::comity;

#[test]
fn real_nodes_show_every_stored_counterexample() {
    let mut seen = 0;
    for entry in Path::new("traces").read_dir().unwrap() {
        let path = entry.unwrap().path().display().to_string();
        let replayed = comity(&format!("replay {path} --udp --format json")).json(0);
        let (udp, frames) = (&replayed["udp"], replayed["frames"].as_array().unwrap());
        assert_eq!(replayed["ending"]["kind"], "violation", "{path}");
        assert_eq!(udp["ok"], true, "{path}");

        let start = replayed["loop_start"].as_u64().map_or(frames.len(), |start| start as usize);
        let taken = || frames.iter().chain(&frames[start..]).chain(&frames[start..]);
        let steps = |kind: &str| {
            taken().filter(|frame| frame["step"]["kind"] == kind && frame["lost"] == false).count()
        };
        assert_eq!(udp["steps"], taken().count(), "{path}");
        assert_eq!(udp["received"], steps("deliver"), "{path}");
        assert_eq!(udp["kills"], steps("crash"), "{path}");
        let processes = replayed["nodes"].as_array().unwrap().len() + steps("recover");
        assert_eq!(udp["pids"].as_array().unwrap().len(), processes, "{path}");
        seen += 1;
    }
    assert!(seen > 0);
}

#[test]
fn the_real_nodes_of_a_faulty_lock_both_hold_it() {
    let words = "replay traces/ricart-agrawala-duplicating.json --udp --format json";
    let udp = &comity(words).json(0)["udp"];
    for state in udp["states"].as_array().unwrap() {
        assert!(state.to_string().contains("holding"), "{state}");
    }
    assert!(udp["received"].as_u64() > Some(0));
}

#[test]
fn a_trace_that_stops_short_of_its_violation_fails() {
    let text = std::fs::read_to_string("traces/ricart-agrawala-majority.json").unwrap();
    let mut trace: Value = serde_json::from_str(&text).unwrap();
    trace["steps"].as_array_mut().unwrap().pop();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("short.json");
    std::fs::write(&path, trace.to_string()).unwrap();
    assert!(!comity(&format!("replay {} --udp", path.display())).text(1).contains("real nodes"));
}
