//! A search that a limit cuts short never says `holds`.

use std::time::Duration;

use comity::{Limit, Report, Verdict};

use crate::case::Claim::{Always, Eventually, EventuallyAlways, Sometimes};
use crate::case::Test::{Is, Phase};
use crate::case::{Case, Event, NAMES};
use crate::generate::{Family, Generator};
use crate::graph::Graph;
use crate::semantics::Semantics;
use crate::table::Act::{Arm, Tick};
use crate::table::Input::Timer;
use crate::table::Table;

/// Counts for ever. All its claims are true, but no search can finish.
fn endless() -> Case {
    let counter = Table::starting([Arm(0)]).on(0, Timer(0), 1, [Tick, Arm(0)]).on(
        1,
        Timer(0),
        1,
        [Tick, Arm(0)],
    );
    let moved = Phase(0, 1);
    let claims = [
        Always(Is(true)),
        Sometimes(moved.clone()),
        Eventually(moved.clone()),
        EventuallyAlways(moved),
    ];
    Case::new(vec![counter; 3], claims)
}

fn assert_inconclusive(report: &Report<Event>, limit: Limit) {
    assert_eq!(report.limit(), Some(limit));
    assert!(!report.is_complete());
    let verdicts: Vec<_> = report.properties().iter().map(|property| property.verdict).collect();
    assert_eq!(verdicts, [Verdict::Inconclusive; 4]);
}

#[test]
fn too_many_states_is_inconclusive() {
    for most in [0, 1, 1000] {
        assert_inconclusive(&endless().checker(None).max_states(most).run(), Limit::States);
    }
}

#[test]
fn running_out_of_time_is_inconclusive() {
    for timeout in [Duration::ZERO, Duration::from_millis(20)] {
        assert_inconclusive(&endless().checker(None).timeout(timeout).run(), Limit::Time);
    }
}

#[test]
fn running_out_of_memory_is_inconclusive() {
    assert_inconclusive(&endless().checker(None).max_memory(1 << 20).run(), Limit::Memory);
}

#[test]
fn a_violation_found_before_the_limit_stands() {
    let mut case = endless();
    case.claims[1] = Always(Phase(0, 0));
    let report = case.checker(None).max_states(1000).run();
    assert_eq!(report.limit(), Some(Limit::States));
    assert_eq!(report.verdict(NAMES[0]), Some(Verdict::Inconclusive));
    assert_eq!(report.counterexample(NAMES[1]).map(|run| run.steps.len()), Some(1));
}

#[test]
fn the_limit_on_states_is_exact_and_invents_no_violation() {
    let mut generator = Generator::new(Family::StockLiveness, 0, 3);
    let explored = std::iter::repeat_with(|| generator.case()).filter_map(|mut case| {
        case.claims.push(Always(Is(true)));
        let graph = Graph::explore(&Semantics::new(&case), 100)?;
        (graph.worlds.len() > 1).then_some((case, graph))
    });
    for (case, graph) in explored.take(150) {
        let states = graph.worlds.len();
        let limited = |most| case.checker(None).reduce(false).max_states(most).run();
        assert_eq!(limited(states).limit(), None, "{case:?}");
        for report in [limited(states / 2), limited(states - 1)] {
            assert_eq!(report.limit(), Some(Limit::States), "{case:?}");
            for (claim, name) in case.claims.iter().zip(NAMES) {
                match report.verdict(name) {
                    Some(Verdict::Inconclusive) => {}
                    Some(Verdict::Violated) if graph.verdict(claim) == Verdict::Violated => {}
                    verdict => panic!("{name} is {verdict:?} after a limit: {case:?}"),
                }
            }
        }
    }
}
