//! A [`Checker`](crate::Checker)'s report as a test's verdict.

use std::fmt::Debug;

use stateright::actor::{ActorModelAction as Action, Envelope, Id};

use crate::check::{Counterexample, Kind, Report, Verdict};

impl<M: Debug, T: Debug, R: Debug> Report<Action<M, T, R>> {
    /// Asserts that every property is `holds` or `bounded`.
    ///
    /// # Panics
    ///
    /// If one is violated or inconclusive, with the steps of each counterexample; or if the model
    /// has no properties.
    #[track_caller]
    pub fn assert_properties(&self) {
        assert!(!self.properties().is_empty(), "the model has no property to check");
        let mut lines = Vec::new();
        for property in self.properties() {
            let name = &property.name;
            match (property.verdict, &property.counterexample) {
                (Verdict::Holds | Verdict::Bounded, _) => {}
                (Verdict::Inconclusive, _) => lines.push(format!(
                    "`{name}` is inconclusive: the search stopped after {} states",
                    self.states()
                )),
                (Verdict::Violated, None) => {
                    lines.push(format!("`{name}` is violated: no reachable state satisfies it"));
                }
                (Verdict::Violated, Some(run)) => {
                    let whom = run.subject.as_ref().map(|subject| format!(" for {subject}"));
                    lines.push(format!("`{name}` is violated{}:", whom.unwrap_or_default()));
                    lines.extend(told(run, property.kind));
                }
            }
        }
        if !lines.is_empty() {
            lines.extend(self.notes().iter().map(|note| format!("note: {note}")));
            panic!("{}", lines.join("\n"));
        }
    }
}

fn told<M: Debug, T: Debug, R: Debug>(
    run: &Counterexample<Action<M, T, R>>,
    kind: Kind,
) -> Vec<String> {
    let steps = run.steps.iter().zip(1..);
    let mut lines: Vec<_> = steps.map(|(step, at)| format!("{at:4}. {}", in_words(step))).collect();
    let last = match run.steps.len() {
        0 => "at the start".to_owned(),
        steps => format!("after step {steps}"),
    };
    lines.push(match (run.loop_start, kind) {
        (Some(start), _) => {
            format!("  The steps from {} on repeat for ever, and the loop is fair.", start + 1)
        }
        (None, Kind::Liveness) => format!("  No step has to follow {last}."),
        (None, _) => format!("  It is false {last}."),
    });
    lines
}

/// A stock model need not have serde, so its values are shown by `Debug`.
fn in_words<M: Debug, T: Debug, R: Debug>(step: &Action<M, T, R>) -> String {
    let node = |id: &Id| format!("n{}", usize::from(*id));
    match step {
        Action::Deliver { src, dst, msg } => {
            format!("{} receives {msg:?} from {}", node(dst), node(src))
        }
        Action::Drop(Envelope { src, dst, msg }) => {
            format!("the network drops {msg:?} from {} to {}", node(src), node(dst))
        }
        Action::Timeout(id, timer) => format!("{}'s timer {timer:?} fires", node(id)),
        Action::SelectRandom { actor, key, random } => {
            format!("{} picks {random:?} for {key:?}", node(actor))
        }
        Action::Crash(id) => format!("{} crashes", node(id)),
        Action::Recover(id) => format!("{} starts again", node(id)),
    }
}
