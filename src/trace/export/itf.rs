//! The Informal Trace Format of Apalache's ADR-015, which Quint also reads and writes.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use comity_models::NetworkKind;
use serde_json::{Map, Value, json};

use super::{loop_start, verdict};
use crate::trace::playback::{Breach, Message, Node};
use crate::trace::{Ending, Story};

/// Displays a run as a trace, with one state a line.
pub(crate) struct Itf<'a>(pub &'a Story<'a>);

impl Display for Itf<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (story, playback) = (self.0, self.0.playback);
        // The `itf` crate accepts only strings here, besides the keys that it knows.
        let meta = json!({
            "format": "ITF",
            "format-description": "https://apalache-mc.org/docs/adr/015adr-trace.html",
            "source": story.trace.settings.to_string(),
            "description": verdict(story),
        });
        writeln!(f, "{{\n  \"#meta\": {meta},\n  \"vars\": [\"nodes\", \"network\"],")?;
        if let Some(state) = self.loop_state() {
            writeln!(f, "  \"loop\": {state},")?;
        }

        let (mut nodes, removals) = (playback.start.clone(), self.removals());
        let initial = playback.messages.iter().take_while(|message| message.sent_by.is_none());
        let mut flying: BTreeSet<usize> = (0..initial.count()).collect();
        write!(f, "  \"states\": [\n    {}", self.state(json!({"index": 0}), &nodes, &flying))?;
        for (index, frame) in playback.frames.iter().enumerate() {
            if let Some(after) = &frame.after {
                nodes[frame.node] = after.clone();
            }
            if let Some(gone) = frame.message.filter(|_| removals.contains(&index)) {
                self.remove(gone, &mut flying);
            }
            flying.extend(&frame.sent);
            let meta = json!({
                "index": index + 1,
                "action": story.headline(frame),
                "step": json!(frame.step).to_string(),
            });
            write!(f, ",\n    {}", self.state(meta, &nodes, &flying))?;
        }
        writeln!(f, "\n  ]\n}}")
    }
}

impl Itf<'_> {
    /// A run that breaks liveness by stopping is a lasso whose loop is its last state.
    fn loop_state(&self) -> Option<usize> {
        match self.0.playback.ending {
            Ending::Violation { breach, .. } if !matches!(breach, Breach::Unsafe) => {
                loop_start(self.0).or(Some(self.0.playback.frames.len()))
            }
            _ => None,
        }
    }

    /// The steps that take their message out of flight. On a duplicating network not all do: only
    /// the last to name a message, and only if it is gone at the end.
    fn removals(&self) -> BTreeSet<usize> {
        let playback = self.0.playback;
        let mut named_later: BTreeSet<usize> = playback.in_flight.iter().copied().collect();
        let frames = playback.frames.iter().enumerate().rev();
        let removes =
            frames.filter(|(_, frame)| frame.message.is_some_and(|it| named_later.insert(it)));
        removes.map(|(index, _)| index).collect()
    }

    /// A duplicating network holds a set, so there all copies go together.
    fn remove(&self, gone: usize, flying: &mut BTreeSet<usize>) {
        let messages = &self.0.playback.messages;
        if self.0.trace.settings.network == NetworkKind::Duplicating {
            flying.retain(|&it| envelope(&messages[it]) != envelope(&messages[gone]));
        } else {
            flying.remove(&gone);
        }
    }

    fn state(&self, meta: Value, nodes: &[Node], flying: &BTreeSet<usize>) -> Value {
        let playback = self.0.playback;
        let nodes = nodes.iter().zip(&playback.nodes).enumerate().map(|(id, (node, name))| {
            let timers: Vec<_> = node.timers.iter().map(expression).collect();
            let node = json!({
                "name": name,
                "up": node.up,
                "state": expression(&node.state),
                "timers": {"#set": timers},
                "storage": expression(&node.storage),
            });
            json!([integer(id), node])
        });

        // One order for each content of the network, so that equal states are written alike.
        let mut network: Vec<_> =
            flying.iter().map(|&it| envelope(&playback.messages[it])).collect();
        let kind = self.0.trace.settings.network;
        network.sort_by_cached_key(|&(from, to, message)| {
            (from, to, (kind != NetworkKind::Fifo).then(|| message.to_string()))
        });
        if kind == NetworkKind::Duplicating {
            network.dedup();
        }
        let network = network.into_iter().map(|(from, to, message)| {
            json!({"from": integer(from), "to": integer(to), "message": expression(message)})
        });
        let (nodes, network): (Value, Value) = (nodes.collect(), network.collect());
        json!({"#meta": meta, "nodes": {"#map": nodes}, "network": network})
    }
}

fn envelope(message: &Message) -> (usize, usize, &Value) {
    (message.from, message.to, &message.message)
}

/// ITF has no null, no fractions and no bare numbers, and keeps keys that start with `#` for itself.
pub(super) fn expression(value: &Value) -> Value {
    match value {
        Value::Null => json!({"#tup": []}),
        Value::Bool(_) | Value::String(_) => value.clone(),
        Value::Number(number) if number.is_f64() => json!({"#unserializable": number.to_string()}),
        Value::Number(number) => integer(number),
        Value::Array(items) => items.iter().map(expression).collect(),
        // JSON has made strings of a map's integer keys.
        Value::Object(all) if !all.is_empty() && all.keys().all(|key| is_integer(key)) => {
            map(all, |key| integer(key))
        }
        Value::Object(all) if all.keys().any(|key| key.starts_with('#')) => {
            map(all, |key| key.into())
        }
        Value::Object(all) => {
            all.iter().map(|(key, inner)| (key.clone(), expression(inner))).collect()
        }
    }
}

fn map(all: &Map<String, Value>, key: fn(&str) -> Value) -> Value {
    let pairs: Value =
        all.iter().map(|(name, inner)| json!([key(name), expression(inner)])).collect();
    json!({"#map": pairs})
}

fn integer(number: impl Display) -> Value {
    json!({"#bigint": number.to_string()})
}

fn is_integer(text: &str) -> bool {
    text.parse::<i128>().is_ok_and(|number| number.to_string() == text)
}
