//! Three embedded nodes take turns with a distributed lock: `cargo run --example embed`.
//!
//! Here they share a process. In real use each host loads the same cluster file and starts one.

use std::error::Error;
use std::net::UdpSocket;

use comity::embed::{self, Cluster, Handle};
use comity::models::mutex::Request;
use comity::models::mutex::ricart_agrawala::Node;

const NAMES: [&str; 3] = ["a", "b", "c"];

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let addresses = free_addresses()?;
    let nodes: Vec<_> = NAMES.into_iter().zip(addresses.iter().map(String::as_str)).collect();
    let cluster = Cluster::init(folder.path(), &nodes)?;

    let start = |name| cluster.node(name)?.start("example-lock", Node::new(NAMES.len()));
    let handles = NAMES.into_iter().map(start).collect::<Result<Vec<_>, _>>()?;
    std::thread::scope(|scope| {
        let workers: Vec<_> = (NAMES.into_iter().zip(&handles))
            .map(|(name, node)| scope.spawn(move || take_turns(name, node)))
            .collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("it does not panic"))
    })?;

    // Only now: this lock needs an answer from every node, even from one that wants no more turns.
    Ok(handles.into_iter().try_for_each(Handle::stop)?)
}

fn take_turns(name: &str, node: &Handle<Node>) -> Result<(), embed::Error> {
    for turn in 1..=3 {
        node.submit(Request::Acquire)?;
        node.recv()?;
        println!("{name} holds the lock, turn {turn}");
        node.submit(Request::Release)?;
    }
    Ok(())
}

fn free_addresses() -> std::io::Result<Vec<String>> {
    let sockets = NAMES.map(|_| UdpSocket::bind("127.0.0.1:0"));
    sockets.into_iter().map(|socket| Ok(socket?.local_addr()?.to_string())).collect()
}
