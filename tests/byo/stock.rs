//! What `docs/stateright.md` says, on a model that knows nothing of Comity.

use std::borrow::Cow;

use comity::stateright::actor::{Actor, ActorModel, Id, Out, model_timeout};
use comity::stateright::{Checker as _, Expectation, Model};

use crate::{assert_says, failure};

/// Counts modulo 2, for ever.
struct Blinker;

impl Actor for Blinker {
    type Msg = ();
    type Timer = ();
    type State = u8;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> u8 {
        out.set_timer((), model_timeout());
        0
    }

    fn on_timeout(&self, _: Id, count: &mut Cow<u8>, _: &(), out: &mut Out<Self>) {
        *count = Cow::Owned(1 - **count);
        out.set_timer((), model_timeout());
    }
}

fn blinkers() -> ActorModel<Blinker> {
    ActorModel::new((), ()).actors([Blinker, Blinker])
}

#[test]
fn one_changed_line_checks_the_same_model() {
    let sound = || {
        blinkers()
            .property(Expectation::Always, "small", |_, state| *state.actor_states[0] < 2)
            .property(Expectation::Eventually, "lit", |_, state| *state.actor_states[1] == 1)
    };
    let model = sound();
    model.checker().spawn_bfs().join().assert_properties();
    let model = sound();
    comity::Checker::new(model).run().assert_properties();

    let page = std::fs::read_to_string("docs/stateright.md").unwrap();
    let diff = page.split("```diff\n").nth(1).unwrap().lines().take(2);
    assert_says(include_str!("stock.rs"), &diff.map(|line| &line[1..]).collect::<Vec<_>>());
}

#[test]
fn a_cycle_that_stateright_misses_is_told_step_by_step() {
    let model =
        || blinkers().property(Expectation::Eventually, "two", |_, s| *s.actor_states[0] == 2);
    model().checker().spawn_bfs().join().assert_properties();
    assert_says(
        &failure(|| comity::Checker::new(model()).run().assert_properties()),
        &["`two` is violated:", "n0's timer () fires", "n1's timer () fires", "repeat for ever"],
    );
}

#[test]
fn every_verdict_but_holds_and_bounded_fails() {
    let model = || {
        blinkers()
            .property(Expectation::Always, "dark", |_, state| *state.actor_states[1] == 0)
            .property(Expectation::Sometimes, "two", |_, state| *state.actor_states[0] == 2)
    };
    assert_says(
        &failure(|| comity::Checker::new(model()).run().assert_properties()),
        &["   1. n1's timer () fires\n  It is false after step 1.", "`two` is violated: no reach"],
    );
    let cut_short = comity::Checker::new(model()).max_states(1).run();
    assert_says(&failure(|| cut_short.assert_properties()), &["`two` is inconclusive"]);
}
