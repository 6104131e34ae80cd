use super::super::news::NOTICE_GAP;
use super::super::seal::PREFIX;
use super::*;

/// Node 1 comes back as `changed`, while node 0 has nothing to say to it. Both must name `cause`.
fn both_name(cause: Cause, words: &str, changed: Config) {
    let mut net = Net::met(2);
    net.wires[1] = Wire::new(changed, 77);
    net.history.clear();
    net.send(1, 0, b"unwelcome");
    net.run(3000);
    for node in 0..2 {
        let [notice] = &net.notices(node)[..] else { panic!("node {node} must say it once") };
        assert_eq!(notice.topic.0, cause);
        assert!(notice.to_string().contains(words), "{notice}");
    }
    assert!(net.packets.iter().all(Vec::is_empty));
    let bytes = |from| net.history.iter().filter(move |sent| sent.from == from);
    let bytes = |from| bytes(from).filter(|sent| sent.to < 2).map(|sent| sent.bytes.len());
    assert!(bytes(0).max() <= bytes(1).min() && bytes(0).count() <= bytes(1).count());

    net.now += NOTICE_GAP;
    net.run(1);
    assert_eq!(net.causes(0), [cause], "it is said again while it lasts");
}

#[test]
fn both_ends_name_what_they_disagree_on() {
    let same = || config(1, 2);
    both_name(Cause::WrongKey, "another key", Config { key: [8; 32], ..same() });
    both_name(Cause::OtherModel, "another model", Config { model: "chess".into(), ..same() });
    let settings = "rounds=2".into();
    both_name(Cause::OtherSettings, "other parameters", Config { settings, ..same() });
    let names = vec!["n".into(), "0n1".into()];
    both_name(Cause::OtherNodes, "another list of nodes", Config { names, ..same() });
    let book = vec![Some(address(0))];
    both_name(Cause::OtherNodes, "another list of nodes", Config { book, ..config(2, 3) });
}

#[test]
fn another_version_is_named_and_gets_a_bare_prefix() {
    let mut net = Net::met(2);
    let mut bytes = vec![0xC0, 0x17, 2, 0, 0, 1, 0, 0, 0];
    bytes.resize(60, 0);
    (0..100).for_each(|_| net.deliver(&Sent { from: 1, to: 0, bytes: bytes.clone() }));
    let [notice] = &net.notices(0)[..] else { panic!("it must be said once") };
    assert_eq!(notice.topic.0, Cause::OtherVersion);
    assert!(notice.to_string().contains("version 2"));
    let [reply] = &net.transmit(0)[..] else { panic!("a flood gets one reply") };
    assert_eq!(reply.bytes.len(), PREFIX);
    net.deliver(&Sent { from: 1, to: 0, bytes });
    assert!(net.transmit(0).is_empty());
}

#[test]
fn a_datagram_is_good_only_for_its_receiver_but_from_any_address() {
    let mut net = Net::met(3);
    net.send(0, 1, b"for one");
    let sent = net.transmit(0).remove(0);
    for to in [0, 2] {
        net.deliver(&Sent { to, ..sent.clone() });
        assert_eq!(net.causes(to), [Cause::WrongAddress]);
        assert!(net.packets[to].is_empty());
    }
    net.deliver(&Sent { from: 2, ..sent });
    assert_eq!(net.packets[1], [(0, Packet::Message(b"for one".into()))]);
}

#[test]
fn a_send_that_fails_is_noticed_and_tried_again() {
    let mut net = Net::met(2);
    net.send(0, 1, b"later");
    net.wires[0].transmit(net.now, |_, _, _| Err(io::ErrorKind::NetworkUnreachable.into()));
    assert_eq!((net.causes(0), net.wires[0].counters.unsent), (vec![Cause::Unreachable], 1));
    net.run(100);
    assert_eq!(net.messages(1), [b"later"]);
    assert_eq!(net.wires[0].counters.retransmitted, 1);
}
