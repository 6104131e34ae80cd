//! Known ways in which model checkers go wrong, each on the smallest system that shows it.
//!
//! `examine` also audits each report, so every lasso here is real, fair and a violation.

use comity::Verdict::{Bounded, Holds, Violated};
use comity::stateright::actor::ActorModelAction::{Crash, Deliver, Timeout};
use comity::{CheckError, Checker, NetworkKind, Report, Spec, Verdict};

use crate::audit::examine;
use crate::case::Claim::{Always, Eventually, EventuallyAlways, LeadsTo, Sometimes};
use crate::case::Test::{Armed, Is, Phase, Up};
use crate::case::{Case, Event, Form, NAMES};
use crate::table::Act::{Arm, Cancel, Offer, Reply, Send, Tick};
use crate::table::Input::{Chosen, Message, Timer};
use crate::table::Table;

/// Goes round `phases` phases for ever, on timer 0.
pub fn spinner(phases: u8) -> Table {
    let step = |table: Table, phase| table.on(phase, Timer(0), (phase + 1) % phases, [Arm(0)]);
    (0..phases).fold(Table::starting([Arm(0)]), step)
}

/// Moves to phase 1 when timer 0 fires, and stops.
pub fn one_shot() -> Table {
    Table::starting([Arm(0)]).on(0, Timer(0), 1, [])
}

fn timeout(node: usize, timer: u8) -> Event {
    Timeout(node.into(), timer)
}

fn verdicts(case: &Case) -> Vec<Verdict> {
    let report = examine(case);
    NAMES.iter().filter_map(|name| report.verdict(name)).collect()
}

/// The first property's counterexample: the steps before its loop, and the loop.
fn lasso(report: &Report<Event>) -> (&[Event], &[Event]) {
    let run = report.counterexample(NAMES[0]).expect("the property is violated");
    run.steps.split_at(run.loop_start.unwrap_or(run.steps.len()))
}

#[test]
fn a_cycle_that_never_reaches_the_goal_violates() {
    let report = examine(&Case::new([spinner(3)], [Eventually(Phase(0, 3))]));
    assert_eq!(lasso(&report), (&[][..], &vec![timeout(0, 0); 3][..]));
}

#[test]
fn a_diamond_with_the_goal_on_one_arm_violates_whichever_is_searched_first() {
    let diamond = Table::starting([Arm(0), Arm(1)])
        .on(0, Timer(0), 1, [])
        .on(0, Timer(1), 2, [])
        .on(1, Timer(1), 3, [])
        .on(2, Timer(0), 3, []);
    for (goal, other_arm) in [(1, [1, 0]), (2, [0, 1])] {
        let claims = [Eventually(Phase(0, goal)), Eventually(Phase(0, 3))];
        let report = examine(&Case::new([diamond.clone()], claims));
        assert_eq!(lasso(&report), (&other_arm.map(|timer| timeout(0, timer))[..], &[][..]));
        assert_eq!(report.verdict(NAMES[1]), Some(Holds));
    }
}

#[test]
fn a_cycle_that_exists_only_by_starving_a_fair_step_holds() {
    let mut case = Case::new([spinner(2), one_shot()], [Eventually(Phase(1, 1))]);
    assert_eq!(verdicts(&case), [Holds]);

    case.unfair = vec![(1, 0)];
    assert_eq!(verdicts(&case), [Violated]);
}

#[test]
fn a_step_that_is_enabled_only_now_and_then_may_be_starved() {
    let flicker = Table::starting([Arm(0), Arm(1)])
        .on(0, Timer(0), 1, [Arm(0), Cancel(1)])
        .on(1, Timer(0), 0, [Arm(0), Arm(1)])
        .on(0, Timer(1), 2, []);
    assert_eq!(verdicts(&Case::new([flicker], [Eventually(Phase(0, 2))])), [Violated]);
}

#[test]
fn two_fair_steps_that_can_only_alternate_are_both_in_the_lasso() {
    // Both timers are always armed. Out of turn, each spins on the spot.
    let turns = Table::starting([Arm(0), Arm(1)])
        .on(0, Timer(0), 1, [Arm(0)])
        .on(0, Timer(1), 0, [Arm(1)])
        .on(1, Timer(0), 1, [Arm(0)])
        .on(1, Timer(1), 0, [Arm(1)]);
    for actors in [vec![turns], vec![spinner(2), spinner(2)]] {
        let other = if actors.len() == 1 { timeout(0, 1) } else { timeout(1, 0) };
        let report = examine(&Case::new(actors, [Eventually(Is(false))]));
        let (_, cycle) = lasso(&report);
        assert!(cycle.contains(&timeout(0, 0)) && cycle.contains(&other), "{cycle:?}");
        assert!(cycle.len() <= 4, "{cycle:?}");
    }
}

#[test]
fn a_short_unfair_loop_beside_a_long_fair_one_gives_the_fair_one() {
    // Node 0 loops in one step, but only node 1's five steps are fair to both.
    let report = examine(&Case::new([spinner(1), spinner(5)], [Eventually(Is(false))]));
    let (_, cycle) = lasso(&report);
    assert_eq!(cycle.iter().filter(|&step| *step == timeout(1, 0)).count(), 5, "{cycle:?}");
    assert_eq!(cycle.len(), 6, "{cycle:?}");
}

#[test]
fn a_run_may_stop_for_ever_when_only_unfair_steps_remain() {
    let mut case = Case::new([one_shot(), one_shot()], [Eventually(Phase(1, 1))]);
    case.unfair = vec![(1, 0)];
    assert_eq!(lasso(&examine(&case)), (&[timeout(0, 0)][..], &[][..]));
}

#[test]
fn an_ignored_message_is_gone_when_liveness_is_checked() {
    // The receiver listens only once its timer has fired.
    let actors = [Table::starting([Send(1, 0)]), one_shot().on(1, Message(0), 2, [])];
    for network in [NetworkKind::Fifo, NetworkKind::Unordered, NetworkKind::Duplicating] {
        let mut case = Case::new(actors.clone(), [Eventually(Phase(1, 2))]);
        case.environment.network = network;
        let report = examine(&case);
        assert!(matches!(lasso(&report), ([Deliver { .. }, Timeout(..)], [])), "{network}");
    }
}

#[test]
fn an_ignored_message_stays_in_flight_when_only_safety_is_checked() {
    let actors = [Table::starting([Send(1, 0)]), one_shot().on(1, Message(0), 2, [])];
    let report = examine(&Case::new(actors, [Always(Is(true))]));
    assert_eq!((report.states(), report.transitions()), (3, 2));
}

#[test]
fn a_state_cut_off_by_the_boundary_is_no_dead_end() {
    let beyond = Phase(0, 2);
    let claims = [
        Eventually(beyond.clone()),
        Always(beyond.clone().negated()),
        Sometimes(beyond.clone()),
        Sometimes(Phase(0, 1)),
    ];
    let mut case = Case::new([spinner(4)], claims);
    case.boundary = Some(beyond.negated());
    assert_eq!(verdicts(&case), [Bounded, Bounded, Bounded, Holds]);
}

#[test]
fn a_cycle_is_unfair_if_it_starves_a_step_that_the_boundary_cuts_off() {
    let mut case = Case::new([spinner(2), one_shot()], [Eventually(Phase(1, 1))]);
    case.boundary = Some(Phase(1, 0));
    assert_eq!(verdicts(&case), [Bounded]);
}

#[test]
fn a_boundary_that_cuts_nothing_off_leaves_holds() {
    let mut case = Case::new([one_shot()], [Eventually(Phase(0, 1))]);
    case.boundary = Some(Phase(0, 2).negated());
    assert_eq!(verdicts(&case), [Holds]);
}

#[test]
fn states_that_differ_only_in_which_actor_has_a_timer_are_distinct() {
    for node in 0..4 {
        let others = (0..4).filter(|&other| other != node);
        let alone = others.fold(Armed(node, 0), |test, other| test.and(Armed(other, 0).negated()));
        let actors = vec![Table::starting([Arm(0)]); 4];
        let report = examine(&Case::new(actors, [Always(alone.negated())]));
        assert_eq!((report.states(), report.transitions()), (16, 32));
        assert_eq!(lasso(&report).0.len(), 3);
    }
}

#[test]
fn two_properties_with_one_name_are_refused() {
    let case = Case::new([one_shot()], []);
    let spec = Spec::from(case.model(case.environment, Default::default()));
    let twice = spec.always("safe", |_| true).eventually("safe", |_| false);
    let error = Checker::from(twice).try_run().err();
    assert_eq!(error, Some(CheckError::DuplicateProperty("safe".to_owned())));
}

#[test]
#[should_panic(expected = "two properties are named `p0`")]
fn a_name_that_the_model_already_uses_is_refused() {
    let case = Case::new([one_shot()], [Always(Is(true))]);
    case.checker(None).eventually(NAMES[0], |_, _| true).run();
}

#[test]
fn an_effect_in_the_same_state_as_its_cause_is_met() {
    let same = LeadsTo(vec![(Phase(0, 0), Phase(0, 0))]);
    let earlier = LeadsTo(vec![(Phase(0, 1), Phase(0, 0))]);
    assert_eq!(verdicts(&Case::new([one_shot()], [same, earlier])), [Holds, Violated]);
}

#[test]
fn a_cycle_that_needs_a_fault_each_time_round_holds() {
    // Crashing and recovering for ever would keep the node from phase 1, or from staying there.
    let settles = EventuallyAlways(Phase(0, 1).or(Up(0).negated()));
    let mut case = Case::new([one_shot()], [settles]);
    case.environment.crashes = 1;
    assert_eq!(verdicts(&case), [Holds]);
}

#[test]
fn a_recovery_is_never_forced() {
    let mut case = Case::new([one_shot()], [Eventually(Phase(0, 1))]);
    case.environment.crashes = 1;
    assert_eq!(lasso(&examine(&case)), (&[Crash(0.into())][..], &[][..]));
}

#[test]
fn a_random_choice_must_be_made_but_may_always_fall_the_same_way() {
    let toss = || [Offer("coin", vec![0, 1])];
    let tosser = Table::starting(toss())
        .on(0, Chosen(0), 1, toss())
        .on(1, Chosen(0), 1, toss())
        .on(0, Chosen(1), 2, [])
        .on(1, Chosen(1), 2, []);
    let claims = [Eventually(Phase(0, 0).negated()), Eventually(Phase(0, 2))];
    assert_eq!(verdicts(&Case::new([tosser], claims)), [Holds, Violated]);
}

#[test]
fn a_busy_channel_does_not_excuse_starving_another_message_on_it() {
    let echo = Table::starting([Send(0, 0), Send(0, 1)]).on(0, Message(0), 0, [Reply(0)]).on(
        0,
        Message(1),
        1,
        [],
    );
    assert_eq!(verdicts(&Case::new([echo], [Eventually(Phase(0, 1))])), [Holds]);
}

#[test]
fn a_normal_form_shows_the_cycle_that_a_growing_counter_hides() {
    let mut echo = Table::starting([Send(0, 0)]).on(0, Message(0), 0, [Tick, Reply(0)]);
    echo.stamps = true;
    let mut case = Case::new([echo], [Eventually(Phase(0, 1))]);
    (case.as_spec, case.form) = (true, Some(Form::Shift));
    let report = examine(&case);
    assert_eq!(report.states(), 1);
    assert!(matches!(lasso(&report), ([], [Deliver { .. }])));
}
