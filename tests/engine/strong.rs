//! Strong fairness: a step that is enabled again and again must be taken.

use comity::Verdict::{Holds, Violated};
use comity::stateright::actor::ActorModelAction::{SelectRandom, Timeout};
use fastrand::Rng;

use crate::audit::{audit, examine};
use crate::case::Claim::{Eventually, EventuallyAlways, LeadsTo};
use crate::case::Test::{Is, Phase};
use crate::case::{Case, NAMES};
use crate::differential::{assert_common, seeds};
use crate::graph::Graph;
use crate::semantics::{Class, Semantics};
use crate::table::Act::{Arm, Offer, Send};
use crate::table::Input::{Chosen, Message, Start, Timer};
use crate::table::{Rule, Table};

const BUSY: u8 = 4;
const RELEASE: u8 = 2;

/// Node 2 lends one resource to nodes 0 and 1, which always want it back. Its phase has a bit for
/// each client that waits, and its timer `c` serves client `c` if the resource is free.
fn allocator() -> Case {
    let mut server = Table::starting([Arm(0), Arm(1)]);
    for phase in 0..2 * BUSY {
        server = server.on(phase, Message(RELEASE), phase & !BUSY, []);
        for client in [0, 1] {
            let waits = 1 << client;
            server = server.on(phase, Message(client), phase | waits, []);
            if phase & (waits | BUSY) == waits {
                let grant = [Send(client.into(), 0), Arm(client)];
                server = server.on(phase, Timer(client), phase & !waits | BUSY, grant);
            } else {
                let rule = Rule { phase: None, acts: vec![Arm(client)] };
                server.rules.insert((phase, Timer(client)), rule);
            }
        }
    }
    let client = |own| {
        let asking = Table::starting([Send(2, own)]).on(0, Message(0), 1, [Arm(0)]);
        asking.on(1, Timer(0), 0, [Send(2, RELEASE), Send(2, own)])
    };
    let served = |client| LeadsTo(vec![(Phase(client, 0), Phase(client, 1))]);
    Case::new([client(0), client(1), server], [served(0), served(1)])
}

#[test]
fn an_allocator_starves_exactly_the_clients_whose_grant_is_only_weakly_fair() {
    for strong in [&[][..], &[0], &[1], &[0, 1]] {
        let mut case = allocator();
        case.strong = strong.iter().map(|&client| Class::Timer(2.into(), client)).collect();
        let report = examine(&case);
        for (client, name) in [0, 1].into_iter().zip(NAMES) {
            let expected = if strong.contains(&client) { Holds } else { Violated };
            assert_eq!(report.verdict(name), Some(expected), "{client} of {strong:?}");
            if let Some(run) = report.counterexample(name) {
                let lap = &run.steps[run.loop_start.expect("the other client keeps it busy")..];
                assert!(lap.contains(&Timeout(2.into(), 1 - client)));
            }
        }
    }
}

/// Goes between phases 0 and 1, and offers a way out to phase 3 only in phase 1.
fn flickering() -> Table {
    Table::starting([Arm(0)])
        .on(0, Timer(0), 1, [Arm(0), Offer("a", vec![0])])
        .on(1, Timer(0), 0, [Arm(0), Offer("a", vec![])])
        .on(1, Chosen(0), 3, [])
}

#[test]
fn a_choice_that_comes_and_goes_is_made_only_under_strong_fairness() {
    let mut case = Case::new([flickering()], [Eventually(Phase(0, 3))]);
    assert_eq!(examine(&case).verdict(NAMES[0]), Some(Violated));
    case.strong = vec![Class::Choice(0.into(), "a".to_owned())];
    assert_eq!(examine(&case).verdict(NAMES[0]), Some(Holds));
}

#[test]
fn a_fair_loop_inside_an_unfair_component_is_found() {
    let detour = flickering().on(0, Timer(1), 2, [Arm(1)]).on(2, Timer(0), 0, [Arm(0)]);
    let detour = detour.on(0, Start(None), 0, [Arm(0), Arm(1)]);
    let mut case = Case::new([detour], [Eventually(Phase(0, 3)), Eventually(Is(false))]);
    case.as_spec = true;
    case.guards = vec![(1, Phase(0, 0))];
    case.strong = vec![Class::Choice(0.into(), "a".to_owned())];
    let report = examine(&case);
    let run = report.counterexample(NAMES[0]).expect("the detour avoids the offer");
    assert_eq!(run.steps, [Timeout(0.into(), 1), Timeout(0.into(), 0)]);
    let escape = report.counterexample(NAMES[1]).expect("nothing meets it");
    assert!(!escape.steps.iter().any(|step| matches!(step, SelectRandom { .. })));
}

/// Moves among four phases for ever, by steps that are each enabled in only some of them.
fn wanderer(rng: &mut Rng) -> Table {
    let mut table = Table::starting([Arm(0), Arm(1)]);
    for phase in 0..4 {
        for timer in [0, 1] {
            let mut rule = Rule { phase: None, acts: vec![Arm(timer)] };
            if rng.u8(..10) < [9, 4][usize::from(timer)] {
                rule.phase = Some(rng.u8(..4));
                rule.acts.push(Offer("a", if rng.u8(..3) == 0 { vec![0] } else { vec![] }));
            }
            table.rules.insert((phase, Timer(timer)), rule);
        }
        table = table.on(phase, Chosen(0), rng.u8(..4), []);
    }
    table
}

/// In most random systems no verdict turns on strong fairness, so these are made for it.
fn wanderers(rng: &mut Rng) -> Case {
    let nodes = rng.usize(1..=2);
    let phase = |rng: &mut Rng| Phase(rng.usize(..nodes), rng.u8(..4));
    let actors: Vec<_> = (0..nodes).map(|_| wanderer(rng)).collect();
    let mut case =
        Case::new(actors, [Eventually(phase(rng)), EventuallyAlways(phase(rng).negated())]);
    case.claims.extend((0..2).map(|_| LeadsTo(vec![(phase(rng), phase(rng))])));
    case.claims.push(LeadsTo(vec![(Is(true), phase(rng))]));
    case.as_spec = true;
    case.real = rng.bool();
    case.environment.crashes = usize::from(nodes == 1 && rng.u8(..4) == 0);
    case.guards.extend((rng.u8(..3) == 0).then(|| (rng.u8(..2), phase(rng).negated())));
    case.boundary = (rng.u8(..8) == 0).then(|| phase(rng).and(phase(rng)).negated());
    case.unfair.extend((rng.u8(..5) == 0).then(|| (0, rng.u8(..2))));
    for id in (0..nodes).map(Into::into) {
        let classes = [Class::Timer(id, 0), Class::Timer(id, 1), Class::Choice(id, "a".to_owned())];
        case.strong.extend(classes.into_iter().filter(|_| rng.u8(..3) > 0));
    }
    case
}

#[test]
fn random_systems_agree_with_trying_every_division_of_the_strong_classes() {
    let (mut decisive, mut loops) = (0, 0);
    let cases = 2 * seeds().count();
    for seed in 2 * seeds().start..2 * seeds().end {
        let case = wanderers(&mut Rng::with_seed(seed));
        let mut graph = Graph::explore(&Semantics::new(&case), 100).expect("it is small");
        let report = audit(&case, &graph).unwrap_or_else(|why| panic!("{seed}: {why}\n{case:?}"));
        graph.strong.clear();
        let differs = |(claim, name)| report.verdict(name) != Some(graph.verdict(claim));
        decisive += usize::from(case.claims.iter().zip(NAMES).any(differs));
        let mut runs = NAMES.iter().filter_map(|name| report.counterexample(name));
        loops += usize::from(runs.any(|run| run.loop_start.is_some()));
    }
    assert_common("a verdict that strong fairness decides", decisive, cases, 5);
    assert_common("a loop", loops, cases, 30);
}
