//! Three hosts and a switch, each a network namespace.

use std::process::Command;
use std::time::Duration;

use crate::harness::{NAMES, Site, eventually, node_words};

const HOSTS: [&str; 3] = [NAMES[0], NAMES[1], NAMES[2]];
const ROUNDS: usize = 1000;

/// Dropping it removes the namespaces, and all that is in them.
struct Network {
    made: Vec<String>,
}

fn namespace(host: &str) -> String {
    format!("comity-{}-{host}", std::process::id())
}

fn ip(words: &str) {
    let output = Command::new("ip").args(words.split(' ')).output().expect("iproute2 is installed");
    assert!(output.status.success(), "ip {words}: {}", String::from_utf8_lossy(&output.stderr));
}

impl Network {
    fn new() -> Self {
        let mut network = Self { made: Vec::new() };
        let switch = network.add("switch");
        ip(&format!("-n {switch} link add name bridge0 type bridge"));
        ip(&format!("-n {switch} link set bridge0 up"));
        for (host, number) in HOSTS.into_iter().zip(1..) {
            let own = network.add(host);
            ip(&format!("-n {switch} link add to-{host} type veth peer name eth0 netns {own}"));
            ip(&format!("-n {switch} link set to-{host} master bridge0"));
            ip(&format!("-n {own} address add 192.0.2.{number}/24 dev eth0"));
            ip(&format!("-n {own} link set eth0 up"));
            network.set_port(host, "up");
        }
        network
    }

    fn add(&mut self, host: &str) -> String {
        ip(&format!("netns add {}", namespace(host)));
        self.made.push(namespace(host));
        namespace(host)
    }

    fn set_port(&self, host: &str, state: &str) {
        ip(&format!("-n {} link set to-{host} {state}", self.made[0]));
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        for namespace in &self.made {
            _ = Command::new("ip").args(["netns", "delete", namespace]).status();
        }
    }
}

#[test]
#[ignore = "needs root and iproute2, to make network namespaces"]
fn a_lock_waits_through_a_partition_and_finishes_once_it_heals() {
    let network = Network::new();
    let site = Site::at((1..=3).map(|host| format!("192.0.2.{host}:7400")).collect());
    let model = format!("ricart-agrawala -p rounds={ROUNDS}");
    let start = |host| {
        let words = node_words(&model, "cluster.toml", host);
        site.comity_under(&["ip", "netns", "exec", &namespace(host)], &words)
    };
    let nodes = HOSTS.map(start).into();
    let events = || {
        HOSTS
            .iter()
            .map(|host| site.read(&format!("logs/{host}.jsonl")).lines().count())
            .sum::<usize>()
    };
    eventually(|| "the first rounds".into(), || events() > 100);

    network.set_port("c", "down");
    let mut stalled_at = 0;
    eventually(
        || "a stall".into(),
        || {
            stalled_at = events();
            std::thread::sleep(Duration::from_secs(2));
            events() == stalled_at
        },
    );
    let entries = 3 * ROUNDS;
    assert!(stalled_at < entries * 6, "the run ended before the partition");

    network.set_port("c", "up");
    site.await_finish();
    assert_eq!(site.stop_and_verify(nodes)["delivered"], entries * 2 * 2);
}
