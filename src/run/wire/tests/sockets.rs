//! The transport on loopback.

use std::time::Instant;

use serde::de::DeserializeOwned;
use stateright::actor::Id;

use super::*;
use crate::run::RunError;
use crate::run::transport::Transport;

fn cluster(nodes: usize) -> Vec<Transport> {
    let sockets: Vec<_> =
        (0..nodes).map(|_| Udp::bind(([127, 0, 0, 1], 0).into()).unwrap()).collect();
    let book: Vec<_> = sockets.iter().map(|socket| socket.address().ok()).collect();
    let config = |me| Config { book: book.clone(), ..config(me, nodes) };
    let sockets = sockets.into_iter().enumerate();
    sockets.map(|(me, socket)| Transport::new(socket, config(me)).unwrap()).collect()
}

/// Runs until all is acknowledged, and gives each node's messages with their senders.
fn settle<M: DeserializeOwned>(cluster: &mut [Transport]) -> Vec<Vec<(Id, M)>> {
    let start = Instant::now();
    let mut received: Vec<_> = cluster.iter().map(|_| Vec::new()).collect();
    while !cluster.iter().all(Transport::settled) {
        assert!(start.elapsed() < Duration::from_secs(120), "the cluster has stalled");
        for (transport, received) in cluster.iter_mut().zip(&mut received) {
            while let Some((from, Packet::Message(message))) = transport.receive().unwrap() {
                received.push((from, message));
            }
            transport.flush();
        }
    }
    received
}

#[test]
fn a_burst_from_all_to_all_arrives_in_order_though_it_overflows_the_sockets() {
    const NODES: usize = 8;
    let mut cluster = cluster(NODES);
    let text = "x".repeat(500);
    for transport in &mut cluster {
        socket2::SockRef::from(transport.socket()).set_recv_buffer_size(64 << 10).unwrap();
        for number in 0..100 * NODES {
            transport.send(Id::from(number % NODES), &Packet::Message((number, &text))).unwrap();
        }
    }
    for (to, received) in settle::<(usize, String)>(&mut cluster).iter().enumerate() {
        for from in (0..NODES).map(Id::from) {
            let numbers = received.iter().filter(|got| got.0 == from).map(|(_, got)| got.0);
            assert!(numbers.eq((to..100 * NODES).step_by(NODES)), "from {from:?} to {to}");
        }
    }
    assert!(cluster.iter().any(|transport| transport.counters().retransmitted > 0));
}

#[test]
fn a_message_beyond_the_limit_is_an_error() {
    let result = cluster(2)[0].send(Id::from(1), &Packet::Message("x".repeat(MAX_MESSAGE)));
    assert!(matches!(result, Err(RunError::TooLarge { limit: MAX_MESSAGE, .. })));
}

#[test]
fn messages_to_oneself_are_due_at_once_and_bounded() {
    let mut alone = cluster(1).remove(0);
    let large = Packet::Message("x".repeat(MAX_MESSAGE - 3));
    assert_eq!(alone.next_deadline(), None);
    alone.send(Id::from(0), &large).unwrap();
    assert!(alone.congested() && alone.next_deadline().unwrap() <= Instant::now());
    assert!(alone.receive().unwrap() == Some((Id::from(0), large.clone())));
    let taken = (0..20).take_while(|_| alone.send(Id::from(0), &large).is_ok()).count();
    assert_eq!(taken, 15);
}

#[test]
fn a_message_of_another_type_is_noticed_and_stops_nothing() {
    let mut cluster = cluster(2);
    cluster[0].send(Id::from(1), &Packet::Message(2_u8)).unwrap();
    cluster[0].send(Id::from(1), &Packet::Message((true, true))).unwrap();
    cluster[0].send(Id::from(1), &Packet::Message(true)).unwrap();
    let mut received = settle::<bool>(&mut cluster).remove(1);
    while cluster[1].counters().messages_received == 0 {
        if let Some((from, Packet::Message(message))) = cluster[1].receive().unwrap() {
            received.push((from, message));
        }
    }
    assert_eq!(received, [(Id::from(0), true)]);
    assert_eq!(cluster[1].counters().damaged, 2);
    assert_eq!(cluster[1].take_notice().unwrap().topic.0, Cause::Unreadable);
}
