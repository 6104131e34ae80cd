//! Arbitrary, altered, replayed and forged datagrams.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::super::frame::{Frame, Kind, MAX_PAYLOAD, Report, Session};
use super::super::seal::{PREFIX, TAG};
use super::*;

/// Two nodes that have met, and datagrams of each kind from node 0 that node 1 has yet to get.
fn intercepted() -> (Net, Vec<Sent>) {
    let mut net = Net::met(2);
    net.send(0, 1, b"short");
    net.send(0, 1, &[9; MAX_PAYLOAD]);
    net.wires[0].send(1, Packet::Ping, net.now);
    net.wires[0].send(1, Packet::Pong, net.now);
    net.transmit(0);
    let sent = net.history.iter().filter(|sent| sent.from == 0).cloned().collect();
    (net, sent)
}

fn to_one(bytes: Vec<u8>) -> Sent {
    Sent { from: 0, to: 1, bytes }
}

fn signed(mut bytes: Vec<u8>) -> Sent {
    bytes.resize(bytes.len().max(PREFIX), 0);
    Seal::new(&KEY).finish(&mut bytes);
    to_one(bytes)
}

/// The first payload of node 0's stream, as one who holds the key can write it.
fn forged(payload: &[u8]) -> Sent {
    let report = Report { to: Session(2000), ack: 0, held: 0, window: 64 };
    let kind = Kind::Data { report, seq: 0, payload };
    let (frame, mut bytes) = (Frame { session: Session(1000), serial: 99, kind }, Vec::new());
    frame.encode(&Seal::new(&KEY), Route { from: 0, to: 1 }, &mut bytes);
    to_one(bytes)
}

fn dropped(wire: &Wire) -> u64 {
    let Counters { foreign, damaged, replayed, mismatched, .. } = wire.counters;
    foreign + damaged + replayed + mismatched
}

/// The one buffer whose size a datagram could hope to dictate. Frames are borrowed.
fn reserved(net: &Net) -> usize {
    net.wires[1].peers[0].as_ref().unwrap().assembly.0.capacity()
}

/// Node 1 counts `sent`, hands nothing over, says little, and then gets the true messages.
fn is_dropped(mut net: Net, sent: &Sent) {
    let before = dropped(&net.wires[1]);
    net.deliver(sent);
    assert_eq!(dropped(&net.wires[1]), before + 1);
    assert_eq!((net.packets[1].len(), reserved(&net)), (0, 0));
    assert!(net.transmit(1).iter().map(|reply| reply.bytes.len()).sum::<usize>() <= 80);
    net.run(30);
    assert_eq!(net.messages(1), [&b"short"[..], &[9; MAX_PAYLOAD]]);
}

#[derive(Clone, Debug)]
enum Edit {
    Flip(Index, u8),
    Insert(Index, Vec<u8>),
    Remove(Index),
    Cut(Index),
}

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let at = any::<Index>;
    let edit = prop_oneof![
        4 => (at(), 1..=u8::MAX).prop_map(|(at, bits)| Edit::Flip(at, bits)),
        1 => (at(), vec(any::<u8>(), 1..12)).prop_map(|(at, bytes)| Edit::Insert(at, bytes)),
        1 => (at(), 1..12_usize).prop_map(|(at, run)| Edit::Insert(at, vec![0xFF; run])),
        1 => at().prop_map(Edit::Remove),
        1 => at().prop_map(Edit::Cut),
    ];
    vec(edit, 1..4)
}

/// Applies `edits` within the first `reach` bytes.
fn edited(bytes: &[u8], edits: Vec<Edit>, reach: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for edit in edits {
        let reach = reach.min(bytes.len());
        match edit {
            _ if reach == 0 => {}
            Edit::Flip(at, bits) => bytes[at.index(reach)] ^= bits,
            Edit::Insert(at, new) => drop(bytes.splice(at.index(reach)..at.index(reach), new)),
            Edit::Remove(at) => drop(bytes.remove(at.index(reach))),
            Edit::Cut(at) => bytes.truncate(at.index(reach)),
        }
    }
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn arbitrary_bytes_are_dropped(kept in 0..=PREFIX, rest in vec(any::<u8>(), 0..1400)) {
        let (net, sent) = intercepted();
        is_dropped(net, &to_one([&sent[0].bytes[..kept], &rest].concat()));
    }

    #[test]
    fn altered_datagrams_are_dropped(which: Index, edits in edits()) {
        let (net, sent) = intercepted();
        let original = &which.get(&sent).bytes;
        let bytes = edited(original, edits, usize::MAX);
        prop_assume!(bytes != *original);
        is_dropped(net, &to_one(bytes));
    }

    #[test]
    fn arbitrary_contents_under_a_true_tag_deliver_nothing(
        kind in 0..8_u8,
        rest in vec(any::<u8>(), 0..60),
    ) {
        let (mut net, sent) = intercepted();
        // The true sender and session, and a new serial.
        net.deliver(&signed([&sent[0].bytes[..PREFIX + 8], &[99, kind], &rest].concat()));
        prop_assert_eq!((net.packets[1].len(), reserved(&net)), (0, 0));
    }

    /// Whoever holds the key can send messages, so only those for other sessions must not arrive.
    #[test]
    fn altered_datagrams_under_a_true_tag_do_bounded_harm(which: Index, edits in edits()) {
        let (mut net, sent) = intercepted();
        let original = &which.get(&sent).bytes;
        let sent = signed(edited(&original[..original.len() - TAG], edits, 60));
        net.deliver(&sent);
        let is_ours = sent.bytes.starts_with(&original[..PREFIX + 8])
            && sent.bytes.windows(8).any(|bytes| bytes == 2000_u64.to_le_bytes());
        prop_assert!(is_ours || net.packets[1].is_empty());
        prop_assert!(reserved(&net) <= 4 * MAX_PAYLOAD);
        net.run(30);
    }

    #[test]
    fn a_claimed_length_reserves_nothing(length in 100..=MAX_MESSAGE) {
        let mut net = Net::met(2);
        net.deliver(&forged(&postcard::to_stdvec(&length).unwrap()));
        prop_assert!(net.packets[1].is_empty() && (1..100).contains(&reserved(&net)));
    }
}

#[test]
fn one_flipped_bit_anywhere_is_damage_and_blames_no_key() {
    let (mut net, sent) = intercepted();
    let original = &sent.last().unwrap().bytes;
    for bit in 0..original.len() * 8 {
        let mut bytes = original.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        net.deliver(&to_one(bytes));
    }
    assert_eq!(net.wires[1].counters.damaged, original.len() as u64 * 8);
    assert!(net.causes(1).is_empty() && net.transmit(1).is_empty());
}

#[test]
fn a_length_beyond_the_limit_ends_the_session_and_the_next_one_works() {
    for length in [postcard::to_stdvec(&(MAX_MESSAGE + 1)).unwrap(), vec![0xFF; 11]] {
        let mut net = Net::met(2);
        net.deliver(&forged(&length));
        assert_eq!(net.causes(1), [Cause::Unreadable]);
        net.run(10);
        net.send(0, 1, b"again");
        net.run(10);
        assert_eq!(net.messages(1), [b"again"]);
    }
}

/// A whole conversation, and what node 0 said in it.
fn recorded() -> (Net, Vec<Sent>) {
    let (mut net, sent) = intercepted();
    sent.iter().for_each(|sent| net.deliver(sent));
    net.run(30);
    assert_eq!(net.messages(1).len(), 2);
    let sent = net.history.iter().filter(|sent| sent.from == 0).cloned().collect();
    (net, sent)
}

/// Plays `recording` to node 1 while that waits for a sign of life. Gives the number of replays
/// counted and of datagrams sent in reply.
fn replay(net: &mut Net, recording: &[Sent]) -> (usize, usize) {
    net.packets[1].clear();
    net.wires[1].send(0, Packet::Ping, net.now);
    net.transmit(1);
    let (before, mut replies) = (net.wires[1].counters.replayed, 0);
    for sent in recording {
        net.deliver(sent);
        replies += net.transmit(1).iter().inspect(|reply| assert!(reply.bytes.len() <= 80)).count();
    }
    assert_eq!(net.packets[1], []);
    ((net.wires[1].counters.replayed - before) as usize, replies)
}

#[test]
fn a_recording_is_no_sign_of_life_whoever_has_restarted() {
    let (mut net, recording) = recorded();
    assert_eq!(replay(&mut net, &recording), (recording.len(), 0));

    net.wires[0] = Wire::new(config(0, 2), 77);
    net.run(30);
    assert_eq!(replay(&mut net, &recording), (recording.len(), 0));

    // A new session cannot tell an old hello from a new one, so it challenges them.
    net.wires[1] = Wire::new(config(1, 2), 88);
    let (replayed, replies) = replay(&mut net, &recording);
    assert!(replayed >= 4 && replies <= recording.len());
    net.run(100);
    net.send(0, 1, b"live");
    net.run(10);
    assert_eq!(net.messages(1), [b"live"]);
}
