//! What changes from one picture to the next.
//!
//! A picture is large and a step changes little of it, so only the parts that differ become JSON.

use std::mem::take;

use comity_models::picture::{Edge, Node, Picture};
use serde_json::{Value, json};

use super::json::patch_at;

/// A picture, with its long lists apart from the rest.
pub(super) struct Sketch {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    rest: Picture,
}

impl From<Picture> for Sketch {
    fn from(mut rest: Picture) -> Self {
        Self { nodes: take(&mut rest.nodes), edges: take(&mut rest.edges), rest }
    }
}

impl Sketch {
    /// The patch that turns this picture into `next`.
    pub fn patch(&self, next: &Self) -> Vec<Value> {
        let mut entries = Vec::new();
        if self.rest != next.rest {
            entries = patch_at(Vec::new(), &json!(self.rest), &json!(next.rest));
        }
        if self.nodes.len() == next.nodes.len() {
            let pairs = self.nodes.iter().zip(&next.nodes).enumerate();
            for (index, (old, new)) in pairs.filter(|(_, (old, new))| old != new) {
                let path = vec!["nodes".into(), index.into()];
                entries.extend(patch_at(path, &json!(old), &json!(new)));
            }
        } else {
            entries.push(json!([["nodes"], next.nodes]));
        }
        let splices = splices(&self.edges, &next.edges).into_iter();
        entries.extend(splices.map(|(at, removed, new)| json!([["edges"], new, [at, removed]])));
        entries
    }
}

/// Edits that, made in order, turn `old` into `new`: where, how many to remove, and what to put in.
fn splices<'n, T: PartialEq>(mut old: &[T], mut new: &'n [T]) -> Vec<(usize, usize, &'n [T])> {
    let (mut edits, mut at) = (Vec::new(), 0);
    loop {
        let same = old.iter().zip(new).take_while(|(old, new)| old == new).count();
        (old, new, at) = (&old[same..], &new[same..], at + same);
        if old.is_empty() && new.is_empty() {
            return edits;
        }
        // The nearest place at which the two agree again.
        let places =
            (1..old.len() + new.len()).flat_map(|far| (0..=far).map(move |it| (it, far - it)));
        let agree = |&(a, b): &(usize, usize)| old.get(a).is_some_and(|it| new.get(b) == Some(it));
        let (removed, added) =
            places.take(MOST_TRIES).find(agree).unwrap_or((old.len(), new.len()));
        edits.push((at, removed, &new[..added]));
        (old, new, at) = (&old[removed..], &new[added..], at + added);
    }
}

/// Beyond this many comparisons, the rest of a list is sent whole.
const MOST_TRIES: usize = 4096;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splices_turn_any_list_into_any_other() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let [mut old, new] =
                [(); 2].map(|()| Vec::from_iter((0..random.u8(..8)).map(|_| random.u8(..4))));
            for (at, removed, added) in splices(&old, &new) {
                old.splice(at..at + removed, added.iter().copied());
            }
            assert_eq!(old, new);
        }
    }

    #[test]
    fn what_lies_between_two_changes_is_not_sent() {
        assert_eq!(splices(&[1, 2, 3, 4], &[2, 3, 4, 5]), [(0, 1, &[][..]), (3, 0, &[5])]);
    }
}
