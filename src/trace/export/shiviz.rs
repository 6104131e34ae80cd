//! A log for ShiViz: each event is a line with its host and vector clock, then a line of text.

use std::fmt::{self, Display, Formatter};

use serde_json::{Map, Value};

use super::{loop_start, one_line};
use crate::trace::playback::Frame;
use crate::trace::{Step, Story, words};

/// ShiViz takes a file's first line for the parser, and its second for the delimiter between runs.
const PARSER: &str = r"(?<host>\S*) (?<clock>{.*})\n(?<event>.*)";

/// For each node, how many of its events are known.
type Clock = Vec<u64>;

/// Displays a run as a file to upload.
pub(crate) struct ShiViz<'a>(pub &'a Story<'a>);

impl Display for ShiViz<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (story, playback) = (self.0, self.0.playback);
        let hosts = hosts(&playback.nodes);
        writeln!(f, "{PARSER}\n")?;

        let mut clocks = vec![vec![0; hosts.len()]; hosts.len()];
        for (id, clock) in clocks.iter_mut().enumerate() {
            clock[id] = 1;
            let state = words::state(&playback.start[id].state);
            event(f, &hosts, id, clock, &format!("{} starts; {state}", playback.nodes[id]))?;
        }
        let (at_start, mut after_step) = (clocks.clone(), Vec::<Clock>::new());
        let (mut nodes, loop_start) = (playback.start.clone(), loop_start(story));
        for (index, frame) in playback.frames.iter().enumerate() {
            let id = host_of(frame, hosts.len());
            let received = frame.message.filter(|_| !frame.lost).map(|it| &playback.messages[it]);
            let carried = received.and_then(|message| match message.sent_by {
                Some(step) => after_step.get(step),
                None => at_start.get(message.from),
            });
            for (ours, &theirs) in clocks[id].iter_mut().zip(carried.into_iter().flatten()) {
                *ours = theirs.max(*ours);
            }
            clocks[id][id] += 1;
            after_step.push(clocks[id].clone());

            let mark = if loop_start.is_some_and(|start| start <= index) { " (loop)" } else { "" };
            let mut text = vec![format!("{}.{mark} {}", index + 1, story.headline(frame))];
            text.extend(story.details(frame, nodes.get(frame.node)));
            event(f, &hosts, id, &clocks[id], &text.join("; "))?;
            if let Some(after) = &frame.after {
                nodes[frame.node] = after.clone();
            }
        }
        Ok(())
    }
}

/// A drop is shown at the receiver, or at the sender if there is no such receiver.
fn host_of(frame: &Frame, count: usize) -> usize {
    match frame.step {
        Step::Drop { from, to, .. } if to >= count => from.min(count.saturating_sub(1)),
        _ => frame.node,
    }
}

fn event(
    f: &mut Formatter<'_>,
    hosts: &[String],
    id: usize,
    clock: &[u64],
    text: &str,
) -> fmt::Result {
    // ShiViz refuses an entry of 0.
    let known = hosts.iter().zip(clock).filter(|&(_, &time)| time > 0);
    let clock: Map<_, _> = known.map(|(host, &time)| (host.clone(), time.into())).collect();
    writeln!(f, "{} {}\n{}", hosts[id], Value::Object(clock), one_line(text))
}

/// A distinct word for each node: its name if that will do, or else what will do of it and its number.
fn hosts(names: &[String]) -> Vec<String> {
    let host = |(id, name): (usize, &String)| {
        let word = name.replace(|c: char| !c.is_alphanumeric() && !"-_.".contains(c), "_");
        let is_unique = names.iter().filter(|&other| other == name).count() == 1;
        if word == *name && is_unique { word } else { format!("{word}#{id}") }
    };
    names.iter().enumerate().map(host).collect()
}
