//! A run told as a numbered story.

use std::fmt::{self, Formatter};

use anstyle::Style;

use super::playback::{Breach, Broken, Frame, Message, Node};
use super::words::{self, Words};
use super::{Ending, Playback, Step, Trace};
use crate::catalog::Outline;

const STRONG: Style = Style::new().bold();
const FAINT: Style = Style::new().dimmed();
/// What a step did stands under it, this far in.
const DETAIL: &str = "        ";

/// Displays with ANSI styles, which the printer strips where they are not wanted.
pub(crate) struct Story<'a> {
    pub trace: &'a Trace,
    pub playback: &'a Playback,
    pub outline: &'a Outline,
}

impl fmt::Display for Story<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Playback { start, messages, frames, in_flight, .. } = self.playback;
        let mut nodes = start.clone();
        let initial = messages.iter().take_while(|message| message.sent_by.is_none());
        self.snapshot(f, "At the start", &nodes, initial)?;
        writeln!(f)?;
        for (index, frame) in frames.iter().enumerate() {
            if self.trace.loop_start == Some(index) {
                writeln!(f, "  {STRONG}── the loop starts here ──{STRONG:#}")?;
            }
            self.step(f, index, frame, nodes.get(frame.node))?;
            if let Some(after) = &frame.after {
                nodes[frame.node] = after.clone();
            }
        }
        if !frames.is_empty() {
            writeln!(f)?;
            let title = format!("After step {}", frames.len());
            self.snapshot(f, &title, &nodes, in_flight.iter().map(|&index| &messages[index]))?;
            writeln!(f)?;
        }
        self.conclude(f)
    }
}

impl Story<'_> {
    /// Says whether the run shows what its trace claims.
    pub fn conclude(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for Broken { step, assumption } in &self.playback.broken_assumptions {
            writeln!(
                f,
                "Step {} of this real run broke the assumption that {assumption}.",
                step + 1
            )?;
        }
        match &self.playback.ending {
            Ending::Possible => {
                writeln!(f, "Every step can happen. The trace claims no violation.")
            }
            Ending::Violation { subject, breach } => self.violation(f, subject.as_deref(), *breach),
            Ending::Flawed { why, .. } => {
                writeln!(f, "{STRONG}The trace does not show what it claims:{STRONG:#} {why}")
            }
        }
    }

    fn words(&self) -> Words<'_> {
        Words(&self.playback.nodes)
    }

    fn snapshot<'m>(
        &self,
        f: &mut Formatter<'_>,
        title: &str,
        nodes: &[Node],
        in_flight: impl Iterator<Item = &'m Message>,
    ) -> fmt::Result {
        writeln!(f, "{title}:")?;
        let width = self.playback.nodes.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        for (name, node) in self.playback.nodes.iter().zip(nodes) {
            let timers: Vec<_> = node.timers.iter().filter_map(words::timer).collect();
            match (node.up, words::state(&node.state)) {
                (false, _) => writeln!(f, "  {name:width$}  is down")?,
                (true, state) if timers.is_empty() => writeln!(f, "  {name:width$}  {state}")?,
                (true, state) => {
                    writeln!(f, "  {name:width$}  {state}; timers: {}", timers.join(", "))?;
                }
            }
        }
        for (from, what) in self.grouped(in_flight) {
            writeln!(f, "  in flight from {}: {what}", self.words().node(from))?;
        }
        Ok(())
    }

    fn step(
        &self,
        f: &mut Formatter<'_>,
        index: usize,
        frame: &Frame,
        before: Option<&Node>,
    ) -> fmt::Result {
        let messages = &self.playback.messages;
        write!(f, "{:>4}. {STRONG}{}{STRONG:#}", index + 1, self.headline(frame))?;
        match frame.message.map(|message| messages[message].sent_by) {
            Some(Some(step)) => writeln!(f, " {FAINT}(sent in step {}){FAINT:#}", step + 1)?,
            Some(None) => writeln!(f, " {FAINT}(sent at the start){FAINT:#}")?,
            None => writeln!(f)?,
        }
        self.details(frame, before).iter().try_for_each(|detail| writeln!(f, "{DETAIL}{detail}"))
    }

    /// What happens in a step.
    pub fn headline(&self, frame: &Frame) -> String {
        match &frame.step {
            Step::Deliver { from, to, message } if frame.lost => {
                let (from, to) = (self.words().node(*from), self.words().node(*to));
                format!("{} from {from} is lost, as {to} is down", words::value(message))
            }
            step => self.words().step(step),
        }
    }

    /// What a step does, a line for each effect. `before` is its node as the step finds it.
    pub fn details(&self, frame: &Frame, before: Option<&Node>) -> Vec<String> {
        let messages = &self.playback.messages;
        let mut details = match (before, &frame.after) {
            (Some(before), Some(after)) if after.up => changes(&frame.step, before, after),
            _ => Vec::new(),
        };
        let sent = self.grouped(frame.sent.iter().map(|&index| &messages[index]));
        details.extend(sent.into_iter().map(|(_, what)| format!("sends {what}")));
        if frame.after.is_none() && details.is_empty() && !frame.lost {
            details.push("nothing changes".to_owned());
        }
        details
    }

    /// Each sender with "what to whom", a broadcast on one line.
    fn grouped<'m>(&self, messages: impl Iterator<Item = &'m Message>) -> Vec<(usize, String)> {
        let messages: Vec<_> = messages.collect();
        let line = |same: &[&Message]| {
            let to: Vec<_> = same.iter().map(|message| self.words().node(message.to)).collect();
            (same[0].from, format!("{} to {}", words::value(&same[0].message), to.join(", ")))
        };
        messages.chunk_by(|a, b| a.from == b.from && a.message == b.message).map(line).collect()
    }

    fn violation(
        &self,
        f: &mut Formatter<'_>,
        subject: Option<&str>,
        breach: Breach,
    ) -> fmt::Result {
        let name = self.trace.property.as_deref().unwrap_or_default();
        let steps = self.trace.steps.len();
        let subject = subject.map_or(String::new(), |subject| format!(" for {subject}"));
        writeln!(f, "{STRONG}{name} is violated{subject}.{STRONG:#}")?;
        if let Some(meaning) = self.outline.property(name).ok().and_then(|p| p.meaning.as_ref()) {
            writeln!(f, "  It promises: {meaning}")?;
        }
        match (breach, self.trace.loop_start) {
            (Breach::Unsafe, _) => {}
            (_, Some(start)) if start + 1 == steps => {
                writeln!(f, "  Step {steps} repeats for ever, and the loop is fair.")?;
            }
            (_, Some(start)) => {
                let first = start + 1;
                writeln!(f, "  Steps {first} to {steps} repeat for ever, and the loop is fair.")?;
            }
            (_, None) => {
                writeln!(
                    f,
                    "  No step has to follow, so the run may stay in this state for ever."
                )?;
            }
        }
        let when = |after| match after {
            0 => "at the start".to_owned(),
            _ => format!("after step {after}"),
        };
        match breach {
            Breach::Unsafe => writeln!(f, "  That is false {}.", when(steps))?,
            Breach::Never => writeln!(f, "  What it promises never happens.")?,
            Breach::Unanswered { after } => {
                writeln!(f, "  What it promises is due {}, and never happens.", when(after))?;
            }
            Breach::Unsettled { after, throughout: false } => {
                writeln!(
                    f,
                    "  What it promises never lasts: each time, it is false {}.",
                    when(after)
                )?;
            }
            Breach::Unsettled { .. } if self.trace.loop_start.is_some() => {
                writeln!(f, "  What it promises is false in every state of the loop.")?;
            }
            Breach::Unsettled { .. } => writeln!(f, "  What it promises stays false.")?,
        }
        let mut assumptions = self.outline.assumptions.iter().filter(|_| !self.trace.real);
        assumptions.try_for_each(|assumption| writeln!(f, "  The run assumes: {assumption}"))
    }
}

/// What a step changed at a node that is running after it.
fn changes(step: &Step, before: &Node, after: &Node) -> Vec<String> {
    let mut lines = words::changes(&before.state, &after.state);
    if before.storage != after.storage {
        lines.push(format!("saves {}", words::value(&after.storage)));
    }
    let fired = match step {
        Step::Timeout { timer, .. } => Some(timer),
        _ => None,
    };
    let armed: Vec<_> = before.timers.iter().filter(|&timer| Some(timer) != fired).collect();
    let cancelled = armed.iter().copied().filter(|timer| !after.timers.contains(timer));
    let set = after.timers.iter().filter(|timer| !armed.contains(timer));
    lines.extend(cancelled.filter_map(words::timer).map(|timer| format!("cancels timer {timer}")));
    lines.extend(set.filter_map(words::timer).map(|timer| format!("sets timer {timer}")));
    lines
}
