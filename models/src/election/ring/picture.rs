//! The ring, its leader, and the tokens on their way round.

use stateright::actor::Id;

use super::{Node, Token};
use crate::View;
use crate::describe::wording::{commas, name};
use crate::election::picture::beliefs;
use crate::picture::{Picture, Tone};

pub(super) fn draw(view: &View<Node>) -> Picture {
    let mut picture = beliefs(view, |_| "awaits a winner");
    let count = view.ids().count();
    for id in view.ids() {
        let next = Id::from((usize::from(id) + 1) % count);
        let outbox = &view.node(id).outbox;
        let hop = outbox.front().filter(|_| view.is_up(id));
        if next != id && hop.is_none_or(|hop| hop.to != next) {
            picture.edge(id, next).tone(Tone::Muted);
        }
        let Some(hop) = hop.filter(|hop| hop.to != id) else { continue };
        picture.edge(id, hop.to).label(label(&hop.token)).tone(Tone::Active).dashed(true);
        if outbox.len() > 1 {
            picture.node(id).badge(format!("{} more to pass", outbox.len() - 1), Tone::Plain);
        }
    }
    picture.legend(
        "A dashed arrow is a token that is not yet acknowledged, with the nodes that it has passed.",
    );
    picture
}

fn label(token: &Token) -> String {
    let (kind, seen) = match token {
        Token::Election { seen } => ("election".to_owned(), seen),
        Token::Coordinator { leader, seen } => (format!("{} won", name(*leader)), seen),
    };
    format!("{kind} [{}]", commas(seen.iter().map(|&id| usize::from(id))))
}

#[cfg(test)]
mod tests {
    use crate::describe::sketch::{assert_shows, nearest};
    use crate::election::RingElection;

    #[test]
    fn a_token_is_drawn_on_its_hop() {
        let sketch = nearest(&RingElection { nodes: 3 }, "default", 0, "does not lead yet");
        let lines = ["n2: awaits a winner", "n0 -> n1", "n1 -> n2", "n2 ..> n0 election [2]"];
        assert_shows(&sketch, &lines);
    }

    #[test]
    fn a_ring_of_one_has_no_arrow() {
        let sketch = nearest(&RingElection { nodes: 1 }, "default", 0, "Every");
        assert_eq!(sketch, "Every live node takes n0 for the leader.\nn0: leads\n");
    }
}
