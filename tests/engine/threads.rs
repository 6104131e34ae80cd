//! However threads race, a search gives one answer.

use std::collections::HashSet;
use std::sync::Mutex;

use comity::{Checker, Environment, NetworkKind, Verdict};

use crate::case::Case;
use crate::table::Act::{Offer, Send};
use crate::table::Input::Chosen;
use crate::table::Table;

const PHASES: u8 = 24;

/// Picks one of so many `phases`, and tells `peer`.
pub fn picker(phases: u8, peer: usize) -> Table {
    let start = Table::starting([Offer("a", (1..=phases).collect())]);
    (1..=phases).fold(start, |table, phase| table.on(0, Chosen(phase), phase, [Send(peer, phase)]))
}

#[test]
fn two_hundred_threaded_searches_give_one_verdict_and_one_count() {
    // These have few steps, in depths wide enough to share.
    let case = Case::new([picker(PHASES, 1), picker(PHASES, 0)], []);
    let environment = Environment::reliable(NetworkKind::Fifo);
    let search = |threads| {
        let workers = Mutex::new(HashSet::new());
        let report = Checker::new(case.model(environment, Default::default()))
            .always_of_actors("not both last", |nodes| nodes.iter().any(|it| it.phase < PHASES))
            .eventually_always("they differ", |_, it| it.actor_states[0] != it.actor_states[1])
            .eventually("all is heard", |_, state| {
                workers.lock().unwrap().insert(std::thread::current().id());
                state.network.len() == 0 && state.actor_states.iter().all(|it| it.phase > 0)
            })
            .threads(threads)
            .run();
        assert_eq!(workers.into_inner().unwrap().len() > 1, threads > 1);
        let answers = report.properties().iter().map(|property| {
            (property.verdict, property.counterexample.as_ref().map(|run| run.steps.len()))
        });
        (report.states(), report.transitions(), report.depth(), answers.collect::<Vec<_>>())
    };
    let alone = search(1);
    assert_eq!(alone.0, (1 + 2 * usize::from(PHASES)).pow(2));
    let (holds, violated) = (Verdict::Holds, Verdict::Violated);
    assert_eq!(alone.3, [(violated, Some(2)), (violated, Some(4)), (holds, None)]);
    for repeat in 0..200 {
        assert_eq!(search(2 + repeat % 3), alone, "repeat {repeat}");
    }
}
