//! Elections whose nodes are killed with SIGKILL.

use serde_json::Value;

use crate::harness::{NAMES, Site, eventually};

/// Waits until all of `nodes` name `leader`, in a state of bully or of ring-election.
#[track_caller]
fn agree(site: &Site, nodes: &[&str], leader: usize) {
    let states = || nodes.iter().map(|name| site.state(name)).collect::<Vec<Value>>();
    let names_it = |state: &Value| {
        [&state["phase"]["following"], &state["phase"]["leading"], &state["leader"]]
            .contains(&&leader.into())
    };
    eventually(|| format!("leader {leader} in {:?}", states()), || states().iter().all(names_it));
}

#[test]
fn bully_agrees_after_its_leader_is_killed_and_after_it_returns_with_no_state() {
    let site = Site::of(5);
    let mut nodes = site.nodes("bully");
    site.await_finish();
    agree(&site, &NAMES, 4);

    drop(nodes.pop());
    agree(&site, &NAMES[..4], 3);

    nodes.push(site.node("bully", "e"));
    agree(&site, &NAMES, 4);
    site.stop_and_verify(nodes);
    assert!(site.records("e").iter().any(|record| record["event"]["kind"] == "recover"));
}

#[test]
fn ring_election_survives_two_adjacent_deaths() {
    let site = Site::of(5);
    let mut nodes = site.nodes("ring-election");
    site.await_finish();
    agree(&site, &NAMES, 4);

    nodes.truncate(3);
    agree(&site, &NAMES[..3], 2);
    site.stop_and_verify(nodes);
}
