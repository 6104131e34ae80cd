//! A run in the formats of other tools.

mod itf;
mod mermaid;
mod shiviz;
#[cfg(test)]
mod tests;

pub(crate) use itf::Itf;
pub(crate) use mermaid::Mermaid;
pub(crate) use shiviz::ShiViz;

use super::{Ending, Story};

/// The first step of the loop, if the run really has the one that its trace claims.
fn loop_start(story: &Story) -> Option<usize> {
    story.trace.loop_start.filter(|_| matches!(story.playback.ending, Ending::Violation { .. }))
}

/// What the run shows, in a sentence.
fn verdict(story: &Story) -> String {
    let property = story.trace.property.as_deref().unwrap_or_default();
    match &story.playback.ending {
        Ending::Possible => "The trace claims no violation.".to_owned(),
        Ending::Violation { subject: None, .. } => format!("{property} is violated."),
        Ending::Violation { subject: Some(subject), .. } => {
            format!("{property} is violated for {subject}.")
        }
        Ending::Flawed { why, .. } => format!("The trace does not show what it claims: {why}"),
    }
}

/// `text` with whatever could end a line written as an escape, such as `\n`.
fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') {
            line.extend(c.escape_default());
        } else {
            line.push(c);
        }
    }
    line
}
