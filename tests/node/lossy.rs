//! The core protocols on five processes, with a lossy proxy in front of each.

use crate::harness::{NAMES, Site, node_words};
use crate::proxy::{Harm, Proxy};

/// Runs `model` to its end, verifies the logs, and returns how many messages were delivered.
fn through_proxies(model: &str) -> u64 {
    let site = Site::of(5);
    let proxies: Vec<_> = site.addresses.iter().zip(0..).map(|(at, n)| Proxy::to(at, n)).collect();
    let start = |(me, name)| {
        let mut text = site.read("cluster.toml");
        for (peer, proxy) in proxies.iter().enumerate().filter(|&(peer, _)| peer != me) {
            text = text.replace(&site.addresses[peer], &proxy.address);
        }
        let file = format!("{name}.toml");
        site.write(&file, text);
        site.comity(&node_words(model, &file, name))
    };
    let nodes = NAMES.into_iter().enumerate().map(start).collect();
    site.await_finish();
    let report = site.stop_and_verify(nodes);

    let harms: Vec<Harm> = proxies.into_iter().map(Proxy::end).collect();
    assert!(harms.iter().any(|harm| harm.dropped > 0), "{harms:?}");
    assert!(harms.iter().any(|harm| harm.repeated > 0), "{harms:?}");
    assert!(harms.iter().any(|harm| harm.overtaken > 0), "{harms:?}");
    report["delivered"].as_u64().unwrap()
}

const WANTS: &str = "-p wants=[[0,1],[1,2],[2,3],[3,4],[4,0]]";

#[test]
fn ricart_agrawala() {
    let entries = 5 * 4;
    assert_eq!(through_proxies("ricart-agrawala -p rounds=4"), entries * 2 * 4);
}

#[test]
fn bully() {
    assert!(through_proxies("bully") >= 4);
}

#[test]
fn ring_election() {
    assert!(through_proxies("ring-election") >= 5);
}

#[test]
fn capture_pessimistic() {
    assert!(through_proxies(&format!("capture-pessimistic {WANTS}")) >= 10);
}

#[test]
fn capture_optimistic() {
    assert!(through_proxies(&format!("capture-optimistic {WANTS}")) >= 10);
}

#[test]
fn capture_mixed() {
    assert!(through_proxies(&format!("capture-mixed {WANTS}")) >= 10);
}

#[test]
fn slotting() {
    assert!(through_proxies(&format!("slotting {WANTS}")) >= 10);
}

#[test]
fn deadlock_probe() {
    assert!(through_proxies("deadlock-probe -p waits=[[1],[2],[3],[4],[0]]") >= 5);
}
