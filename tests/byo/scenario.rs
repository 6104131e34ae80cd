//! Scripted runs.

use comity::Catalog;
use comity::testing::{self, Scenario};

use crate::lease::{Lease, Msg, Role, State, Timer};
use crate::{assert_says, failure, saved_trace};

const SERVER: usize = 0;

/// Client 1 holds the lease, and client 2 waits.
fn contended(settings: &str) -> Scenario<Role> {
    let mut run = Scenario::with(Lease { clients: 2 }, settings);
    run.deliver_all();
    assert_eq!([run.node(1), run.node(2)], [&State::Holding, &State::Waiting]);
    run
}

#[test]
fn the_first_to_be_heard_is_served_first() {
    let mut run = Scenario::new(Lease { clients: 2 });
    run.deliver(2, SERVER, Msg::Acquire);
    run.deliver_all();
    assert_eq!([run.node(1), run.node(2)], [&State::Waiting, &State::Holding]);

    run.fire(2, Timer::Done);
    run.deliver_all();
    assert_eq!([run.node(1), run.node(2)], [&State::Holding, &State::Done]);
    assert!(run.view().is_quiet());
}

#[test]
fn the_lease_of_a_crashed_client_expires() {
    let mut run = contended("crashes = 1\nrecover = true");
    run.crash(1);
    run.fire(SERVER, Timer::Expiry);
    run.recover(1);
    run.deliver_all();
    assert_eq!([run.node(1), run.node(2)], [&State::Waiting, &State::Holding]);
}

#[test]
fn a_lost_message_is_not_delivered() {
    let mut run = contended("lossy = true");
    run.fire(1, Timer::Done);
    run.lose(1, SERVER, Msg::Release);
    run.deliver_all();
    assert_eq!(run.node(2), &State::Waiting);
}

#[test]
fn a_duplicating_network_repeats_a_message_only_when_told_to() {
    let mut run = contended("network = 'duplicating'");
    run.deliver(1, SERVER, Msg::Acquire);
    assert_eq!(run.node(SERVER), &State::Serving { queue: vec![1.into(), 2.into(), 1.into()] });
}

#[test]
fn an_impossible_step_says_why_and_what_was_possible() {
    let message = failure(|| contended("").deliver(1, SERVER, Msg::Release));
    assert_says(
        &message,
        &[
            "step 4 (n0 receives Release from n1) cannot happen: that message is not in flight",
            "Possible instead:\n  n1's timer Done fires\n\n",
            "3. n1 receives Grant from n0",
        ],
    );
    assert!(!message.contains("trace claims"), "{message}");
    let message = failure(|| contended("").fire(SERVER, Timer::Expiry));
    assert_says(&message, &["breaks the assumption that a lease outlasts"]);
    assert_says(&failure(|| contended("").crash(1)), &["no more crashes"]);
}

#[test]
fn an_unsafe_step_fails_unless_it_is_expected() {
    let expire = |run: &mut Scenario<Role>| {
        run.fire(SERVER, Timer::Expiry);
        run.deliver_all();
    };
    let slow = || contended("variant = 'slow-client'");
    let message = failure(|| expire(&mut slow()));
    assert_says(&message, &["exclusive is violated", "That is false after step 5"]);
    testing::replay(&Catalog::new().with(Lease { clients: 2 }), saved_trace(&message));

    slow().assert_violates("exclusive", expire);
    let message = failure(|| slow().assert_violates("exclusive", |run| run.fire(1, Timer::Done)));
    assert_says(&message, &["do not violate exclusive"]);
}
