use super::super::frame::{Frame, Kind, MAX_PAYLOAD, Report, Session};
use super::super::peer::PATIENCE;
use super::*;

/// Drops 20%, repeats 10% and holds back 20% of all datagrams.
fn lossy(seed: u64) -> impl FnMut(Vec<Sent>) -> Vec<Sent> {
    let (mut rng, mut held) = (fastrand::Rng::with_seed(seed), Vec::new());
    move |mut sent| {
        sent.retain(|_| rng.f64() >= 0.2);
        held.extend(sent.iter().filter(|_| rng.f64() < 0.1).cloned());
        held.extend(sent);
        held.extract_if(.., |_| rng.f64() >= 0.2).collect()
    }
}

/// Whether messages of many sizes all arrive, once and in order, in both directions.
fn survives_loss(seed: u64, retransmit: bool) -> bool {
    let mut net = Net::of([0, 1].map(|me| Config { retransmit, ..config(me, 2) }));
    let (mut rng, mut network) = (fastrand::Rng::with_seed(seed), lossy(seed));
    let sizes = [0, 1, 20, 127, 128, MAX_PAYLOAD - 2, MAX_PAYLOAD, 5000];
    let mut messages: Vec<_> = (0..100).map(|_| vec![0; rng.choice(sizes).unwrap()]).collect();
    for message in &mut messages {
        rng.fill(message);
        net.send(0, 1, message);
        net.send(1, 0, message);
        net.run_through(rng.u32(..2), &mut network);
    }
    net.run_through(5000, network);
    (0..2).all(|node| net.messages(node) == messages && net.wires[node].is_settled())
}

#[test]
fn messages_arrive_once_and_in_order_only_thanks_to_retransmission() {
    for seed in 0..10 {
        assert!(survives_loss(seed, true), "seed {seed}");
        assert!(!survives_loss(seed, false), "seed {seed}");
    }
}

#[test]
fn small_messages_share_a_datagram_and_the_largest_is_split() {
    let mut net = Net::met(2);
    (0..100).for_each(|number| net.send(0, 1, &[number; 10]));
    let sent = net.transmit(0);
    assert_eq!(sent.len(), 1);
    net.deliver(&sent[0]);
    assert_eq!(net.messages(1).len(), 100);

    let largest: Vec<_> = (0..MAX_MESSAGE).map(|at| (at % 251) as u8).collect();
    net.send(0, 1, &largest);
    net.run(100);
    assert!(net.messages(1)[100] == largest);
    assert_eq!(net.wires[0].counters.retransmitted, 0);
}

#[test]
fn the_longest_frame_fills_a_datagram_exactly() {
    let report = Report { to: Session(0), ack: u64::MAX, held: u64::MAX, window: u8::MAX };
    let kind = Kind::Data { report, seq: u64::MAX, payload: &[0; MAX_PAYLOAD] };
    let (frame, mut datagram) = (Frame { session: Session(0), serial: u64::MAX, kind }, Vec::new());
    frame.encode(&Seal::new(&KEY), Route { from: 0, to: 1 }, &mut datagram);
    assert_eq!(datagram.len(), MAX_DATAGRAM);
}

#[test]
fn version_one_keeps_its_bytes() {
    let net = Net::met(2);
    let report = Report { to: Session(2000), ack: 0, held: 0, window: 64 };
    let kind = Kind::Data { report, seq: 0, payload: b"\x02hi" };
    let (frame, mut data) = (Frame { session: Session(1000), serial: 5, kind }, Vec::new());
    frame.encode(&Seal::new(&KEY), Route { from: 0, to: 1 }, &mut data);
    let hello = "c017 01 8d7f 0000 0100  e803000000000000 01 00 \
                 0d682e3175bb87b9 889f36e25fdd3396 65fe1f11acb2abb6 0100 00 \
                 594c1e6126dee61cdf3931995024684c";
    assert_eq!(hex::encode(&net.history[0].bytes), hello.replace(' ', ""));
    let expected = "c017 01 8d7f 0000 0100  e803000000000000 05 04 d007000000000000 00 00 40 00 \
                    03 02 6869";
    assert_eq!(hex::encode(&data[..data.len() - 16]), expected.replace(' ', ""));
}

#[test]
fn nodes_that_have_met_fall_silent() {
    let mut net = Net::met(3);
    net.history.clear();
    net.run(2000);
    assert!(net.history.is_empty() && net.wires.iter().all(|wire| wire.deadline().is_none()));
}

#[test]
fn messages_wait_for_an_address() {
    let mut net = Net::of([Config { book: Vec::new(), ..config(0, 2) }, config(1, 2)]);
    net.send(0, 1, b"early");
    net.run(100);
    assert!(net.messages(1).is_empty() && net.wires[0].deadline().is_none());
    net.wires[0].set_address(1, address(1));
    net.run(10);
    assert_eq!(net.messages(1), [b"early"]);
}

#[test]
fn a_restarted_peer_gets_no_part_of_the_old_stream() {
    let mut net = Net::met(2);
    net.send(0, 1, &[1; 3 * MAX_PAYLOAD]);
    net.send(0, 1, b"lost too");
    net.send(1, 0, &[2; 3 * MAX_PAYLOAD]);
    for node in 0..2 {
        let first_part = net.transmit(node).remove(0);
        net.deliver(&first_part);
    }
    net.wires[1] = Wire::new(config(1, 2), 77);
    net.send(1, 0, b"back");
    net.run(10);
    net.send(0, 1, b"welcome");
    net.run(10);
    assert_eq!(net.messages(0), [b"back"]);
    assert_eq!(net.messages(1), [b"welcome"]);
    assert_eq!(net.wires[0].counters.messages_abandoned, 2);
    assert_eq!(net.causes(0), [Cause::Restarted]);

    net.send(0, 1, b"lost again");
    net.wires[1] = Wire::new(config(1, 2), 78);
    net.run(10);
    assert_eq!(net.causes(0), [Cause::Restarted], "no limit on notices hides a loss");
}

#[test]
fn a_silent_peer_holds_work_back_for_a_while_and_then_overflows_aloud() {
    let mut net = Net::met(2);
    let message = vec![0; MAX_MESSAGE];
    net.send(0, 1, &message);
    net.transmit(0);
    assert!(net.wires[0].is_congested(net.now));
    assert!(!net.wires[0].is_congested(net.now + PATIENCE));

    for _ in 0..16 {
        net.send(0, 1, &message);
        assert!(net.wires[0].peers[1].as_ref().unwrap().backlog() <= MAX_BACKLOG + MAX_PAYLOAD);
    }
    assert_eq!(net.causes(0), [Cause::Overflow]);
    net.run(100);
    assert_eq!(net.causes(1), [Cause::Restarted], "the peer learns of the gap");
    assert_eq!((net.wires[0].counters.messages_abandoned, net.messages(1).len()), (16, 1));
    assert!(net.wires[0].is_settled() && !net.wires[0].is_congested(net.now));
}

#[test]
fn a_peer_that_takes_nothing_holds_work_back_for_good_and_loses_nothing() {
    let mut net = Net::met(2);
    (0..1000).for_each(|_| net.send(0, 1, &[1; 1000]));
    while net.now < 3 * PATIENCE {
        if net.now == PATIENCE {
            net.wires[0].send(1, Packet::Ping, net.now);
        }
        for sent in net.transmit(0) {
            net.wires[1].handle(&sent.bytes, address(0), net.now);
            net.wires[1].answer_ping();
        }
        net.transmit(1).iter().for_each(|sent| net.deliver(sent));
        assert!(net.wires[0].is_congested(net.now) && net.wires[1].arrived.is_empty());
        net.now += 10 * MILLISECOND;
    }
    assert_eq!(net.packets[0], [(1, Packet::Pong)]);
    net.run(2000);
    assert_eq!(net.messages(1).len(), 1000);
}

#[test]
fn a_message_to_no_node_is_counted_and_noticed() {
    let mut net = Net::met(2);
    net.send(0, 2, b"void");
    assert_eq!(net.wires[0].counters.messages_abandoned, 1);
    assert_eq!(net.causes(0), [Cause::Unreachable]);
}

#[test]
fn a_ping_passes_a_stalled_stream_and_outlasts_three_losses() {
    let mut net = Net::met(2);
    net.send(0, 1, &[0; 100 * MAX_PAYLOAD]);
    net.wires[0].send(1, Packet::Ping, net.now);
    let mut small = 0;
    net.run_through(100, |mut sent| {
        sent.retain(|sent| sent.bytes.len() < 100);
        small += sent.len();
        if small > 3 { sent } else { Vec::new() }
    });
    assert_eq!(net.packets, [[(1, Packet::Pong)], [(0, Packet::Ping)]]);
}

#[test]
fn a_ping_to_a_former_session_is_answered_by_the_new_one() {
    let mut net = Net::met(2);
    net.wires[1] = Wire::new(config(1, 2), 77);
    net.transmit(1);
    net.wires[0].send(1, Packet::Ping, net.now);
    net.run(5);
    assert_eq!(net.packets[0], [(1, Packet::Pong)]);
}
