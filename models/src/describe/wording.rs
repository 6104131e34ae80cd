//! Names and lists for the words in a picture.

use std::fmt::Display;

use stateright::actor::Id;

/// What a trace calls an actor that has no name of its own.
pub(crate) fn name(id: impl Into<Id>) -> String {
    format!("n{}", usize::from(id.into()))
}

/// "n0", "n0 and n1", "n0, n1 and n2".
pub(crate) fn names(ids: impl IntoIterator<Item: Into<Id>>) -> String {
    let mut all: Vec<_> = ids.into_iter().map(name).collect();
    let last = all.pop().unwrap_or_default();
    if all.is_empty() { last } else { format!("{} and {last}", all.join(", ")) }
}

/// "a, b, c".
pub(crate) fn commas(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The nodes, and the form of a verb that agrees with their number: "n0 waits", "n0 and n1 wait".
pub(crate) fn doing(ids: &[Id], one: &str, several: &str) -> String {
    format!("{} {}", names(ids.iter().copied()), if ids.len() == 1 { one } else { several })
}
