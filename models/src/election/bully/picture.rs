//! Who follows whom.

use super::{Msg, Node, Phase};
use crate::View;
use crate::election::picture::beliefs;
use crate::picture::{Picture, Tone};

pub(super) fn draw(view: &View<Node>) -> Picture {
    let mut picture = beliefs(view, |state| match state.phase {
        Phase::Asking => "asks higher nodes",
        _ => "awaits a winner",
    });
    for (id, state) in view.live() {
        if let Phase::Following(leader) = state.phase {
            let tone = if view.is_up(leader) { picture.node(id).tone } else { Tone::Waiting };
            picture.edge(id, leader).label("follows").tone(tone);
        }
    }
    // An announcement from a node that has since crashed or given way is what misleads.
    let announcements = view.in_flight().filter(|sent| *sent.msg == Msg::Coordinator);
    let mut announcements: Vec<_> = announcements.map(|sent| (sent.src, sent.dst)).collect();
    announcements.sort();
    announcements.dedup();
    for (from, to) in announcements.into_iter().filter(|&(_, to)| view.is_up(to)) {
        picture.edge(from, to).label("announces").tone(Tone::Active).dashed(true);
    }
    picture.legend(
        "A solid arrow leads to a node's leader. A dashed one is an announcement in flight.",
    );
    picture
}

#[cfg(test)]
mod tests {
    use crate::describe::sketch::{assert_shows, nearest};
    use crate::election::Bully;

    #[test]
    fn at_the_start_all_follow_the_highest() {
        let lines = ["n2: leads", "n0: follows n2", "n0 -> n2 follows", "n2 ..> n0 announces"];
        assert_shows(&nearest(&Bully { nodes: 3 }, "default", 0, "Every live node"), &lines);
    }

    #[test]
    fn an_early_timeout_shows_two_leaders() {
        let sketch = nearest(&Bully { nodes: 2 }, "early-timeout", 0, "themselves");
        assert_shows(&sketch, &["n0: !leads", "n1: !leads"]);
    }
}
