//! Finds a state by its picture, and writes the picture as text, for tests.

use std::collections::{HashSet, VecDeque};

use stateright::Model;

use super::parts::Claim;
use super::picture::{Picture, Text, Tone};
use super::wording::{commas, name};
use super::{NetworkKind, Protocol, View};

const MOST_STATES: usize = 200_000;

/// The picture of the nearest state whose caption has `words`, on a FIFO network with no guards.
///
/// Every picture on the way must be well formed, and alarm if its state is unsafe.
pub(crate) fn nearest<P: Protocol>(
    protocol: &P,
    variant: &str,
    crashes: usize,
    words: &str,
) -> String {
    let mut parts = protocol.spec(variant, P::ASSUMES.with_crashes(crashes)).unwrap().parts;
    parts.model = parts.model.init_network(NetworkKind::Fifo.carrying([])).max_crashes(crashes);
    let (model, draw) = (&parts.model, parts.picture.as_ref().expect("the model has a picture"));
    let mut queue = VecDeque::from(model.init_states());
    let mut seen = HashSet::new();
    while let Some(state) = queue.pop_front().filter(|_| seen.len() < MOST_STATES) {
        let picture = draw(&View::new(&state));
        let (sketch, caption) = (sketch(&picture), picture.caption.unwrap_or_default());
        for property in &parts.properties {
            if let Claim::Always(safe) = &property.clauses[0].claim {
                let is_shown = caption.tone == Tone::Bad || safe.holds(model, &state);
                assert!(is_shown, "no sign that {} is broken in:\n{sketch}", property.name);
            }
        }
        if caption.text.contains(words) {
            return sketch;
        }
        let is_new = |next: &_| seen.insert(format!("{next:?}"));
        queue.extend(model.next_states(&state).into_iter().filter(is_new));
    }
    panic!("no caption has {words:?}")
}

/// A line for the caption, and for each node, edge and row. `!` marks what is bad.
pub(crate) fn sketch(picture: &Picture) -> String {
    let marked = |text: &str, tone| format!("{}{text}", if tone == Tone::Bad { "!" } else { "" });
    let text = |it: &Text| marked(&it.text, it.tone);
    let label = |index: usize| {
        let node = &picture.nodes[index];
        node.label.clone().unwrap_or_else(|| name(node.actor.expect("a thing has a label")))
    };
    let mut lines: Vec<_> = picture.caption.iter().map(text).collect();
    for (index, node) in picture.nodes.iter().enumerate() {
        let down = if node.down { " (down)" } else { "" };
        lines.push(format!("{}{down}: {}", label(index), commas(node.badges.iter().map(text))));
    }
    for edge in &picture.edges {
        assert_ne!(edge.from, edge.to);
        let (arrow, words) =
            (if edge.dashed { "..>" } else { "->" }, marked(&edge.label, edge.tone));
        lines.push(format!("{} {arrow} {} {words}", label(edge.from), label(edge.to)));
    }
    for table in &picture.tables {
        lines.push(table.columns.join(" | "));
        for row in &table.rows {
            assert_eq!(row.len(), table.columns.len());
            lines.push(row.iter().map(text).collect::<Vec<_>>().join(" | "));
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

/// Asserts that `sketch` has each of `lines`.
#[track_caller]
pub(crate) fn assert_shows(sketch: &str, lines: &[&str]) {
    for line in lines {
        assert!(sketch.lines().any(|shown| shown == *line), "no {line:?} in:\n{sketch}");
    }
}
