//! Whose answers each waiting node lacks.

use super::{Phase, State};
use crate::picture::{Picture, Tone};

pub(super) fn draw(nodes: &[&State], picture: &mut Picture) {
    let defers = |peer: usize, asker: usize| nodes[peer].deferred.contains(&asker.into());
    for (me, state) in nodes.iter().enumerate() {
        let Phase::Waiting { stamp, awaited } = &state.phase else { continue };
        if picture.node(me).down {
            continue;
        }
        picture.node(me).badge(format!("stamp {stamp}"), Tone::Plain);
        for peer in awaited.iter().map(|&peer| usize::from(peer)) {
            let is_deferred = defers(peer, me);
            let is_hopeless = is_deferred && (defers(me, peer) || picture.node(peer).down);
            picture
                .edge(me, peer)
                .label(if is_deferred { "deferred" } else { "asked" })
                .tone(if is_hopeless { Tone::Bad } else { Tone::Waiting })
                .dashed(!is_deferred);
        }
    }
    picture.legend("An arrow leads from a waiting node to a peer whose answer it lacks.");
}

#[cfg(test)]
mod tests {
    use crate::describe::sketch::{assert_shows, nearest};
    use crate::mutex::RicartAgrawala;

    fn two(variant: &str, words: &str) -> String {
        nearest(&RicartAgrawala { nodes: 2, ..Default::default() }, variant, 0, words)
    }

    #[test]
    fn two_holders_are_marked() {
        let lines =
            ["!n0 and n1 hold the lock at once.", "n0: !holds the lock", "n1: !holds the lock"];
        assert_shows(&two("no-tie-break", "at once"), &lines);
    }

    #[test]
    fn nodes_that_defer_each_other_form_a_cycle() {
        let lines = ["n0: waits, stamp 1", "n0 -> n1 !deferred", "n1 -> n0 !deferred"];
        assert_shows(&two("defer-ties", "nothing is in flight"), &lines);
    }

    #[test]
    #[should_panic = "no caption has"]
    fn the_sound_rules_never_look_stuck() {
        two("default", "nothing is in flight");
    }
}
