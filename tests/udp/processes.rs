//! However a run is cut short, no process is left.

use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use rustix::process::{Signal, kill_process, kill_process_group};
use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Comity, PATIENCE, within};

/// A cluster whose nodes are all at work, and far from done.
fn busy_cluster() -> (Comity, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let words = "cluster ricart-agrawala -p nodes=3 -p rounds=60000 --json";
    let cluster = Comity::start(words, Some(folder.path()));
    let log = folder.path().join("n2.jsonl");
    let has_heard = || std::fs::read_to_string(&log).is_ok_and(|text| text.contains("deliver"));
    assert!(within(PATIENCE, has_heard));
    (cluster, folder)
}

#[test]
fn ctrl_c_and_sigterm_stop_every_node_and_still_report() {
    for signal in [Signal::INT, Signal::TERM] {
        let (cluster, _logs) = busy_cluster();
        // A terminal signals the whole process group.
        kill_process_group(cluster.pid(), signal).unwrap();
        let ended = cluster.end(Duration::ZERO);
        assert_eq!(ended.status.signal(), Some(signal.as_raw()));
        assert_eq!(ended.stderr, "");
        let report: Value = serde_json::from_str(&ended.stdout).unwrap();
        assert_eq!(report["ok"], false);
        assert_eq!(report["outcome"], "interrupted");
    }
}

#[test]
fn nodes_follow_a_supervisor_that_is_killed_outright() {
    let (cluster, _logs) = busy_cluster();
    kill_process(cluster.pid(), Signal::KILL).unwrap();
    assert_eq!(cluster.end(PATIENCE).status.signal(), Some(Signal::KILL.as_raw()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_node_that_dies_unasked_fails_the_run() {
    let (cluster, _logs) = busy_cluster();
    let parent = format!("\nPPid:\t{}\n", cluster.pid().as_raw_nonzero());
    let child = |entry: std::fs::DirEntry| {
        let status = std::fs::read_to_string(entry.path().join("status")).ok()?;
        let pid = entry.file_name().to_str()?.parse().ok()?;
        rustix::process::Pid::from_raw(pid).filter(|_| status.contains(&parent))
    };
    let nodes: Vec<_> = std::fs::read_dir("/proc").unwrap().flatten().filter_map(child).collect();
    assert_eq!(nodes.len(), 3, "one process per node");

    kill_process(nodes[0], Signal::KILL).unwrap();
    let report = cluster.end(Duration::ZERO).json(1);
    assert_eq!(report["outcome"], "node-died");
    assert!(report["problem"].as_str().unwrap().contains("SIGKILL"));
}
