//! A run as the page shows it: its start in full, then only what each step changes.

use std::collections::HashMap;
use std::fmt;

use comity_models::NetworkKind;
use serde_json::{Value, json};

use super::failure::Failure;
use super::json::patch;
use super::run::Branch;
use super::sketch::Sketch;
use super::status::{Status, Watch};
use super::{Run, form};
use crate::catalog::Catalog;
use crate::trace::playback::{Breach, Node};
use crate::trace::{Ending, Playback, Step, Story, Words, words};

pub(super) fn play(catalog: &Catalog, run: &Run) -> Result<Value, Failure> {
    let Run { trace, instance, .. } = run;
    let playback = &instance.model.play(trace)?;
    let story = Story { trace, playback, outline: &instance.outline };
    let mut frames = frames(&story);
    let (mut start, consumed) = observe(run, &mut frames)?;
    start["nodes"] = playback.start.iter().map(node).collect();
    let mut play = json!({
        "settings": form::filled(&trace.settings),
        "command": trace.settings.to_string(),
        "summary": catalog.entry(&trace.settings.model).map_err(Failure::bad)?.summary,
        "nodes": playback.nodes,
        "properties": instance.outline.properties,
        "assumptions": instance.outline.assumptions,
        "property": trace.property,
        "real": trace.real,
        "loop_start": trace.loop_start.filter(|&start| start < frames.len()),
        "start": start,
        "ending": run.cut_short.as_deref().map_or_else(|| ending(&story), cut_short),
    });
    // `json!` would copy these, and they are nearly all of it.
    play["messages"] = messages(playback, trace.settings.network, &consumed).into();
    play["frames"] = frames.into();
    Ok(play)
}

/// The events that can follow a branch. Each is known by its content, not by where it leads.
pub(super) fn enabled(branch: &Branch) -> Result<Value, Failure> {
    let instance = &branch.base.instance;
    let mut events = Vec::new();
    for step in instance.model.next_steps(&branch.steps()).map_err(Failure::bad)? {
        let mut event = event(&step, Words(&instance.outline.nodes).step(&step));
        event["id"] = serde_json::to_string(&step)?.into();
        event["fault"] =
            matches!(step, Step::Drop { .. } | Step::Crash { .. } | Step::Recover { .. }).into();
        event["taken"] = (branch.next_in_trace() == Some(&step)).into();
        events.push(event);
    }
    Ok(json!({"events": events}))
}

/// For each step, a line for each of its effects.
pub(super) fn details<'s>(story: &'s Story) -> impl Iterator<Item = Vec<String>> + 's {
    let mut nodes: Vec<&Node> = story.playback.start.iter().collect();
    story.playback.frames.iter().map(move |frame| {
        let details = story.details(frame, nodes.get(frame.node).copied());
        if let Some(after) = &frame.after {
            nodes[frame.node] = after;
        }
        details
    })
}

fn event(step: &Step, text: String) -> Value {
    let (kind, node, label) = match step {
        Step::Deliver { to, message, .. } => ("deliver", to, words::value(message)),
        Step::Drop { to, message, .. } => ("drop", to, words::value(message)),
        Step::Timeout { node, timer } => match words::timer(timer) {
            Some(name) => ("timeout", node, name),
            None => ("request", node, words::value(&timer["request"])),
        },
        Step::Random { node, choice, .. } => ("random", node, words::value(choice)),
        Step::Crash { node } => ("crash", node, "crash".to_owned()),
        Step::Recover { node } => ("recover", node, "recover".to_owned()),
    };
    json!({"kind": kind, "node": node, "label": label, "text": text})
}

fn node(Node { state, timers, storage, up }: &Node) -> Value {
    let requests = timers.iter().filter(|timer| words::timer(timer).is_none());
    json!({
        "state": state,
        "timers": Value::from_iter(timers.iter().filter_map(words::timer)),
        "requests": Value::from_iter(requests.map(|timer| words::value(&timer["request"]))),
        "storage": storage,
        "up": up,
    })
}

fn frames(story: &Story) -> Vec<Value> {
    let mut nodes: Vec<Value> = story.playback.start.iter().map(node).collect();
    let mut frames = Vec::new();
    for (frame, details) in story.playback.frames.iter().zip(details(story)) {
        let mut shown = event(&frame.step, story.headline(frame));
        shown["details"] = details.into();
        if let Some(message) = frame.message {
            shown["message"] = message.into();
        }
        if frame.lost {
            shown["lost"] = true.into();
        }
        set_if_any(&mut shown, "sent", frame.sent.iter().map(|&index| index.into()).collect());
        if let Some(after) = frame.after.as_ref().map(node) {
            set_if_any(&mut shown, "patch", patch(&nodes[frame.node], &after));
            nodes[frame.node] = after;
        }
        frames.push(shown);
    }
    frames
}

fn set_if_any(frame: &mut Value, key: &str, items: Vec<Value>) {
    if !items.is_empty() {
        frame[key] = items.into();
    }
}

/// Adds to each frame what changes in the picture and the properties. Returns those at the start,
/// and for each step whether it took a message out of flight.
fn observe(run: &Run, frames: &mut [Value]) -> Result<(Value, Vec<bool>), Failure> {
    let Run { trace, instance, .. } = run;
    let properties = instance.outline.properties.iter().zip(instance.model.subjects());
    let mut watches: Vec<_> = properties.map(|(it, whom)| Watch::new(it.kind, whom)).collect();
    let (mut start, mut consumed) = (Value::Null, Vec::new());
    let mut last: Option<(Sketch, Vec<Status>)> = None;
    let observed = instance.model.observe(&trace.steps[..frames.len()], &mut |sight| {
        let mut truths = sight.truths.into_iter();
        let status: Vec<_> = watches.iter_mut().map(|watch| watch.advance(&mut truths)).collect();
        if last.is_none() {
            start = json!({"picture": sight.picture, "status": status});
        }
        let sketch = Sketch::from(sight.picture.unwrap_or_default());
        if let Some((drawn, before)) = &last {
            let frame = &mut frames[consumed.len()];
            let changed = status.iter().enumerate().filter(|&(at, now)| *now != before[at]);
            set_if_any(frame, "status", changed.map(|change| json!(change)).collect());
            set_if_any(frame, "picture", drawn.patch(&sketch));
            consumed.push(sight.consumed);
        }
        last = Some((sketch, status));
    });
    observed.map_err(Failure::bad)?;
    Ok((start, consumed))
}

fn messages(playback: &Playback, network: NetworkKind, consumed: &[bool]) -> Vec<Value> {
    let mut gone = vec![None; playback.messages.len()];
    for (step, frame) in playback.frames.iter().enumerate() {
        if let Some(message) = frame.message.filter(|_| consumed[step]) {
            gone[message] = Some(step);
        }
    }
    // A duplicating network holds a set, so a message sent again goes with its oldest copy.
    if network == NetworkKind::Duplicating {
        let mut oldest = HashMap::new();
        for (index, message) in playback.messages.iter().enumerate() {
            let first = oldest.entry((message.from, message.to, &message.message)).or_insert(index);
            if gone[*first].is_some() && gone[*first] <= message.sent_by {
                *first = index;
            }
            gone[index] = gone[*first];
        }
    }
    let shown = playback.messages.iter().zip(gone).map(|(it, gone)| {
        let label = words::value(&it.message);
        json!({"from": it.from, "to": it.to, "label": label, "sent": it.sent_by, "gone": gone})
    });
    shown.collect()
}

fn cut_short(why: &str) -> Value {
    let lines = ["The logs do not verify, so this is only a part of their run."];
    let lines = Value::from_iter(lines.into_iter().chain(why.lines().map(str::trim)));
    json!({"kind": "flawed", "lines": lines, "subject": null, "at": null})
}

fn ending(story: &Story) -> Value {
    let (kind, subject, at) = match &story.playback.ending {
        Ending::Possible => ("possible", None, None),
        Ending::Flawed { step, .. } => ("flawed", None, *step),
        Ending::Violation { subject, breach } => {
            let at = match *breach {
                Breach::Unsafe => Some(story.trace.steps.len()),
                Breach::Never => None,
                Breach::Unanswered { after } | Breach::Unsettled { after, .. } => Some(after),
            };
            ("violation", subject.as_ref(), at)
        }
    };
    let styled = fmt::from_fn(|f| story.conclude(f)).to_string();
    let text = anstream::adapter::strip_str(&styled).to_string();
    let mut lines: Vec<_> = text.lines().map(str::trim).collect();
    // The story leads up to its verdict, and the page leads with it.
    lines.rotate_left(story.playback.broken_assumptions.len());
    json!({"kind": kind, "lines": lines, "subject": subject, "at": at})
}
