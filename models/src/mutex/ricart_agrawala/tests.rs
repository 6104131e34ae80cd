use super::{Node, RicartAgrawala};
use crate::mutex::Request::{Acquire, Release};
use crate::mutex::Rounds;
use crate::scenario::Scenario;
use crate::{DEFAULT_VARIANT, Protocol};

fn scenario(nodes: usize) -> Scenario<Node> {
    Scenario::new(vec![Node::new(nodes); nodes])
}

#[test]
fn equal_stamps_favour_the_lower_node() {
    let mut run = scenario(2);
    run.request(1, Acquire);
    run.request(0, Acquire); // Neither has heard the other, so both stamps are 1.
    run.deliver_all();
    assert_eq!(run.told(), [0]);

    run.request(0, Release);
    run.deliver_all();
    assert_eq!(run.told(), [1], "R4: leaving answers the deferred request");
}

#[test]
fn an_earlier_stamp_beats_a_lower_id() {
    let mut run = scenario(3);
    for node in [1, 2, 0] {
        run.request(node, Acquire);
        run.deliver_all();
    }
    assert_eq!(run.told(), [1]);

    run.request(1, Release);
    run.deliver_all();
    assert_eq!(run.told(), [2]);
}

#[test]
fn an_entry_costs_two_messages_per_peer() {
    for nodes in [1, 2, 3, 4, 9] {
        let mut run = scenario(nodes);
        (0..nodes).for_each(|node| run.request(node, Acquire));
        for node in 0..nodes {
            run.deliver_all();
            assert_eq!(run.told(), [node]);
            run.request(node, Release);
        }
        assert_eq!(run.sent, nodes * 2 * (nodes - 1));
    }
}

#[test]
fn a_request_out_of_turn_is_ignored() {
    let mut run = scenario(2);
    for request in [Release, Acquire, Acquire, Release] {
        run.request(0, request);
    }
    run.deliver_all();
    assert_eq!((run.told(), run.sent), (vec![0], 2));
}

#[test]
fn nonsense_is_refused_by_name() {
    let refusal = |nodes, rounds, variant| {
        let protocol = RicartAgrawala { nodes, rounds: Rounds::Limited(rounds) };
        protocol.spec(variant, RicartAgrawala::ASSUMES).err().unwrap()
    };
    assert_eq!(refusal(0, 1, DEFAULT_VARIANT), "`nodes` is 0; give a number from 1 to 64");
    assert_eq!(refusal(65, 1, DEFAULT_VARIANT), "`nodes` is 65; give a number from 1 to 64");
    assert!(refusal(3, 0, DEFAULT_VARIANT).starts_with("`rounds` is 0"));
    assert!(refusal(3, 1, "minority").contains("default, majority"));
}
