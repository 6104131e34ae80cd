//! The elections with their real timer durations, at sizes that no search reaches.

use std::time::Duration;

use stateright::actor::{Actor, Id, Out};

use super::{Election, bully, properties, ring};
use crate::params::MAX_NODES;
use crate::scenario::{Scenario, unreached};
use crate::{Data, Environment, NetworkKind};

fn started<E: Election<State: Data> + Clone>(node: fn(usize) -> E, nodes: usize) -> Scenario<E> {
    let mut run = Scenario::new(vec![node(nodes); nodes]);
    assert_settles_on(&mut run, nodes - 1);
    run
}

#[track_caller]
fn assert_settles_on<E: Election<State: Data>>(run: &mut Scenario<E>, leader: usize) {
    run.settle(E::watched);
    for (node, state) in run.live() {
        assert_eq!(E::leader(state), Some(leader.into()), "node {node}");
    }
}

/// Kills every set of five nodes but all, and brings them back blank, highest first.
fn survives_any_deaths<E: Election<State: Data> + Clone>(node: fn(usize) -> E) {
    for deaths in 0..0b11111 {
        let (dead, live): (Vec<usize>, _) = (0..5).partition(|node| deaths >> node & 1 == 1);
        let mut run = started(node, 5);
        dead.iter().for_each(|&node| run.crash(node));
        assert_settles_on(&mut run, live[live.len() - 1]);
        assert!(run.now <= Duration::from_secs(6), "{dead:?} took {:?}", run.now);

        for &node in dead.iter().rev() {
            run.restart(node);
            assert_settles_on(&mut run, 4);
        }
    }
}

fn takes_over_at_any_size<E: Election<State: Data> + Clone>(node: fn(usize) -> E) {
    started(node, 1);
    for nodes in [2, 3, 16, MAX_NODES] {
        let mut run = started(node, nodes);
        run.crash(nodes - 1);
        assert_settles_on(&mut run, nodes - 2);
    }
}

#[test]
fn bully_survives_any_deaths() {
    survives_any_deaths(bully::Node::new);
}

#[test]
fn ring_survives_any_deaths() {
    survives_any_deaths(ring::Node::new);
}

#[test]
fn bully_takes_over_at_any_size() {
    takes_over_at_any_size(bully::Node::new);
}

#[test]
fn ring_takes_over_at_any_size() {
    takes_over_at_any_size(ring::Node::new);
}

#[test]
fn the_highest_bully_only_announces() {
    assert_eq!(started(bully::Node::new, 8).sent, 7);
}

#[test]
fn a_ring_election_is_two_acknowledged_laps() {
    assert_eq!(started(ring::Node::new, 8).sent, 2 * 2 * 8);
}

/// An election in which nobody ever leads.
#[derive(Clone)]
struct Leaderless;

impl Actor for Leaderless {
    type Msg = ();
    type Timer = ();
    type State = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) {}
}

impl Election for Leaderless {
    fn leader((): &()) -> Option<Id> {
        None
    }

    fn watched((): &()) -> Option<Id> {
        None
    }
}

#[test]
fn an_election_without_a_leader_is_safe_but_caught() {
    let environment = Environment::reliable(NetworkKind::Fifo).with_crashes(2).with_recovery();
    let mut spec = properties::spec(vec![Leaderless; 3], environment);
    spec.parts.model.max_crashes = environment.crashes;
    assert_eq!(unreached(spec), ["elected", "takeover", "rivals"]);
}
