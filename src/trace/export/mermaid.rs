//! A Mermaid sequence diagram. Its arrows cannot slant, so each is drawn where its message arrives.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter, Write};

use super::{loop_start, one_line, verdict};
use crate::trace::playback::{Breach, Frame, Message};
use crate::trace::{Ending, Step, Story, Words, words};

const INDENT: &str = "    ";

/// Displays a run as the source of a diagram.
pub(crate) struct Mermaid<'a>(pub &'a Story<'a>);

impl Display for Mermaid<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (story, playback) = (self.0, self.0.playback);
        writeln!(f, "sequenceDiagram")?;
        writeln!(f, "{INDENT}title {}", Text(&story.trace.settings.to_string()))?;
        // A message may be addressed to a node that does not exist.
        let ends = playback.messages.iter().flat_map(|message| [message.from, message.to]);
        let lanes: BTreeSet<usize> = (0..playback.nodes.len()).chain(ends).collect();
        for &id in &lanes {
            writeln!(f, "{INDENT}participant n{id} as {}", Text(&Words(&playback.nodes).node(id)))?;
        }

        let loop_start = loop_start(story);
        for (index, frame) in playback.frames.iter().enumerate() {
            if loop_start == Some(index) {
                writeln!(f, "{INDENT}loop for ever")?;
            }
            let depth = if loop_start.is_some_and(|start| start <= index) { 2 } else { 1 };
            f.write_str(&INDENT.repeat(depth))?;
            self.step(f, index, frame)?;
        }
        if loop_start.is_some() {
            writeln!(f, "{INDENT}end")?;
        }
        for message in self.undelivered() {
            let label =
                format!("{} ({}, still in flight)", words::value(&message.message), sent(message));
            writeln!(f, "{INDENT}n{}--)n{}: {}", message.from, message.to, Text(&label))?;
        }

        let (Some(first), Some(last)) = (lanes.first(), lanes.last()) else { return Ok(()) };
        let span = if first == last { format!("n{first}") } else { format!("n{first},n{last}") };
        if let (Ending::Violation { breach, .. }, None) = (&playback.ending, loop_start)
            && !matches!(breach, Breach::Unsafe)
        {
            writeln!(f, "{INDENT}Note over {span}: The run may stay here for ever.")?;
        }
        writeln!(f, "{INDENT}Note over {span}: {}", Text(&verdict(story)))
    }
}

impl Mermaid<'_> {
    fn step(&self, f: &mut Formatter<'_>, index: usize, frame: &Frame) -> fmt::Result {
        let number = index + 1;
        let (Step::Deliver { from, to, message } | Step::Drop { from, to, message }) = &frame.step
        else {
            let words = self.0.headline(frame);
            return writeln!(f, "Note over n{}: {number}. {}", frame.node, Text(&words));
        };
        let (arrow, fate) = match frame.step {
            Step::Drop { .. } => ("--x", Some("dropped")),
            _ if frame.lost => ("-x", Some("lost")),
            _ => ("->>", None),
        };
        let origin = frame.message.map(|message| sent(&self.0.playback.messages[message]));
        let remarks: Vec<_> = origin.as_deref().into_iter().chain(fate).collect();
        let label = format!("{} ({})", words::value(message), remarks.join(", "));
        writeln!(f, "n{from}{arrow}n{to}: {number}. {}", Text(&label))
    }

    /// The messages in flight at the end that have no arrow yet. A duplicating network also keeps
    /// those that it has delivered.
    fn undelivered(&self) -> impl Iterator<Item = &Message> {
        let playback = self.0.playback;
        let drawn: BTreeSet<_> = playback.frames.iter().filter_map(|frame| frame.message).collect();
        let left = playback.in_flight.iter().filter(move |&index| !drawn.contains(index));
        left.map(|&index| &playback.messages[index])
    }
}

fn sent(message: &Message) -> String {
    match message.sent_by {
        Some(step) => format!("sent in {}", step + 1),
        None => "sent at the start".to_owned(),
    }
}

/// Displays with all that Mermaid might act on as an entity code, such as `#59;` for `;`.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = one_line(self.0);
        for (at, c) in text.char_indices() {
            let is_safe = match c {
                // `wrap:` is an option, and `style…:…#…;` loses its semicolon as if it were a colour.
                ':' => text[at + 1..].starts_with(' ') && !text[..at].ends_with("wrap"),
                // Mermaid stands this ligature in for `#` while it parses.
                'ﬂ' => false,
                ' ' => at > 0,
                _ => c.is_alphanumeric() || "()[]{},.-_'=+/!?".contains(c),
            };
            if is_safe { f.write_char(c)? } else { write!(f, "#{};", u32::from(c))? }
        }
        Ok(())
    }
}
