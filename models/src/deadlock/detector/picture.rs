//! The wait-for graph, the probes on it, and who has declared.

use std::collections::BTreeSet;

use stateright::actor::Id;

use super::properties::{Judge, Node, declared, finished};
use super::{Links, Msg, Phase};
use crate::deadlock::graph::{Set, contains};
use crate::describe::wording::doing;
use crate::picture::{Picture, Tone};
use crate::{Trigger, View};

pub(super) fn draw(view: &View<Node>, judge: Judge) -> Picture {
    let mut picture = Picture::ring(view);
    let (graph, declared) = (judge.graph(view), declared(view));
    let deadlocked = graph.deadlocked(finished(view));
    let phantoms = declared & !judge.may_declare(view);
    let unnoticed = deadlocked & !graph.leading_to(declared);
    let is_too_late = view.is_quiet() && !view.ids().any(|id| has_watchdog(view, id));

    for (id, node) in view.live() {
        let (role, tone) = match node.service.phase {
            Phase::Waiting(_) if is_too_late && contains(unnoticed, id) => {
                ("deadlocked", Tone::Bad)
            }
            Phase::Waiting(_) if contains(deadlocked, id) => ("deadlocked", Tone::Waiting),
            Phase::Waiting(_) => ("waits", Tone::Waiting),
            Phase::Active => ("active", Tone::Active),
            Phase::Finished => ("finished", Tone::Muted),
        };
        let shown = picture.node(id).role(role, tone);
        if contains(declared, id) {
            shown.role("declares", if contains(phantoms, id) { Tone::Bad } else { Tone::Good });
        }
        if has_watchdog(view, id) {
            shown.badge("watchdog armed", Tone::Plain);
        }
        for (peer, _) in node.service.waits() {
            let lasts = contains(graph.0[usize::from(id)], peer);
            let (label, tone) = if lasts { ("waits", tone) } else { ("reply coming", Tone::Muted) };
            if peer == id {
                picture.node(id).badge("waits for itself", tone);
            } else {
                picture.edge(id, peer).label(label).tone(tone).dashed(!lasts);
            }
        }
    }
    for (from, to) in probes(view) {
        picture.edge(from, to).label("probe").tone(Tone::Active).dashed(true);
    }

    let members = |set: Set| view.ids().filter(|&id| contains(set, id)).collect::<Vec<_>>();
    let are = |set| doing(&members(set), "is", "are");
    let (caption, tone) = if phantoms != 0 {
        let who = doing(&members(phantoms), "declares a deadlock, but is", "declare one, but are");
        (format!("{who} not deadlocked."), Tone::Bad)
    } else if unnoticed != 0 && is_too_late {
        let who = are(unnoticed);
        (format!("{who} deadlocked unnoticed, with no probe or watchdog left."), Tone::Bad)
    } else if unnoticed != 0 {
        (format!("{} deadlocked, so far unnoticed.", are(unnoticed)), Tone::Waiting)
    } else if deadlocked != 0 {
        (format!("{} deadlocked, and it has been declared.", are(deadlocked)), Tone::Good)
    } else {
        ("Nobody is deadlocked.".to_owned(), Tone::Muted)
    };
    picture.caption(caption, tone).legend(
        "A solid arrow is a wait that no reply in flight will end. Such waits are a deadlock if \
         they lead to a cycle or to a finished process.",
    );
    picture
}

fn has_watchdog(view: &View<Node>, id: Id) -> bool {
    view.timers(id).any(|timer| matches!(timer, Trigger::Timer(_)))
}

/// The links between two processes that carry a probe.
fn probes(view: &View<Node>) -> BTreeSet<(Id, Id)> {
    let probes =
        view.in_flight().filter(|sent| matches!(sent.msg, Msg::Probe(_) | Msg::Numbered(_)));
    probes.map(|sent| (sent.src, sent.dst)).filter(|(from, to)| from != to).collect()
}

#[cfg(test)]
mod tests {
    use crate::deadlock::DeadlockProbe;
    use crate::describe::sketch::{assert_shows, nearest};

    fn of(waits: &[&[usize]], variant: &str, words: &str) -> String {
        let waits = Some(waits.iter().map(|peers| peers.to_vec()).collect());
        nearest(&DeadlockProbe { waits, ..Default::default() }, variant, 0, words)
    }

    #[test]
    fn a_cycle_that_nobody_finds_is_marked() {
        let lines = ["n0: !deadlocked", "n0 -> n1 !waits", "n1 -> n0 !waits"];
        assert_shows(&of(&[&[1], &[0]], "no-forwarding", "no probe or watchdog"), &lines);
    }

    #[test]
    fn a_phantom_is_marked() {
        let sketch = of(&[&[1, 2], &[3], &[3], &[]], "second-arrival", "not deadlocked");
        assert_shows(&sketch, &["n3: active, !declares", "n1 -> n3 waits"]);
    }

    #[test]
    fn a_wait_for_oneself_is_a_badge() {
        let lines = ["n0: deadlocked, declares, waits for itself"];
        assert_shows(&of(&[&[0]], "default", "has been declared"), &lines);
    }
}
