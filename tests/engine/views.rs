//! A condition that declares what it reads runs about once for each value of that.

use std::collections::HashSet;
use std::sync::Mutex;

use comity::stateright::actor::Envelope;
use comity::{Checker, Verdict};

use crate::audit::examine;
use crate::case::Case;
use crate::case::Claim::{Eventually, LeadsTo};
use crate::case::Test::{Is, Phase};
use crate::table::Input::Message;
use crate::table::{Msg, Table};
use crate::traps::one_shot;

/// Two nodes that each count five messages modulo three, in any order, with a history of them.
fn busy() -> Case {
    let rules = (0..3).flat_map(|phase| (0..5).map(move |kind| (phase, kind)));
    let counter = rules.fold(Table::default(), |table, (phase, kind)| {
        table.on(phase, Message(kind), (phase + 1) % 3, [])
    });
    let mut case = Case::new(vec![counter; 2], []);
    let envelope = |n: u8| {
        let msg = Msg { kind: n / 2, stamp: 0 };
        Envelope { src: 0.into(), dst: usize::from(n % 2).into(), msg }
    };
    case.initial = (0..10).map(envelope).collect();
    case.records_in = true;
    case
}

#[test]
fn conditions_on_actors_and_on_the_history_run_about_once_for_each_value() {
    let (case, actors, histories) = (busy(), Mutex::new(Vec::new()), Mutex::new(Vec::new()));
    let report = Checker::new(case.model(case.environment, Default::default()))
        .always_of_actors("actors", |nodes| {
            actors.lock().unwrap().push(nodes.to_vec());
            true
        })
        .always_of_history("history", |&history| {
            histories.lock().unwrap().push(history);
            true
        })
        .threads(1)
        .run();
    assert!(report.states() > 2000);
    assert!(report.properties().iter().all(|property| property.verdict == Verdict::Holds));
    let (actors, histories) = (actors.into_inner().unwrap(), histories.into_inner().unwrap());
    assert_eq!(actors.iter().collect::<HashSet<_>>().len(), 9);
    assert!(actors.len() <= 12, "{} calls", actors.len());
    assert_eq!((histories.len(), histories.iter().collect::<HashSet<_>>().len()), (3, 3));
}

#[test]
fn conditions_on_actors_and_on_the_history_are_broken_by_shortest_runs() {
    let case = busy();
    let report = Checker::new(case.model(case.environment, Default::default()))
        .always_of_actors("actors", |nodes| nodes.iter().any(|node| node.phase != 2))
        .always_of_history("history", |&history| history != 2)
        .run();
    let length = |name| report.counterexample(name).map(|run| run.steps.len());
    assert_eq!((length("actors"), length("history")), (Some(4), Some(1)));
}

#[test]
fn only_a_cause_that_never_occurs_is_noted() {
    let pairs = vec![(Phase(0, 0), Phase(0, 1)), (Phase(0, 2), Is(false))];
    let claims = [LeadsTo(pairs.clone()), LeadsTo(pairs[..1].to_vec()), Eventually(Phase(0, 1))];
    let mut case = Case::new([one_shot()], claims);
    case.as_spec = true;
    let note = "the cause of `p0` never occurs for 1, so nothing is tested";
    assert_eq!(examine(&case).notes(), [note]);
}
