//! Steps and values in words. All that is known of a value is its JSON.

use serde_json::{Map, Value};

use super::Step;

/// A list that prints wider than this is compared item by item.
const SHORT_LIST: usize = 24;

/// Names nodes, from a list of their names.
#[derive(Clone, Copy)]
pub(crate) struct Words<'n>(pub &'n [String]);

impl Words<'_> {
    pub fn node(self, id: usize) -> String {
        self.0.get(id).cloned().unwrap_or_else(|| format!("node {id}"))
    }

    pub fn step(self, step: &Step) -> String {
        match step {
            Step::Deliver { from, to, message } => {
                format!("{} receives {} from {}", self.node(*to), value(message), self.node(*from))
            }
            Step::Drop { from, to, message } => {
                let (from, to) = (self.node(*from), self.node(*to));
                format!("the network drops {} from {from} to {to}", value(message))
            }
            Step::Timeout { node, timer: fired } => match timer(fired) {
                Some(timer) => format!("{}'s timer {timer} fires", self.node(*node)),
                None => {
                    format!("{}'s application calls {}", self.node(*node), value(&fired["request"]))
                }
            },
            Step::Random { node, key, choice } => {
                format!("{} picks {} for {}", self.node(*node), value(choice), word(key))
            }
            Step::Crash { node } => format!("{} crashes", self.node(*node)),
            Step::Recover { node } => format!("{} starts again", self.node(*node)),
        }
    }
}

/// The name of a timer, or `None` if it stands for a workload's request (see `Trigger`).
pub(crate) fn timer(timer: &Value) -> Option<String> {
    match sole(timer) {
        Some(("request", _)) => None,
        Some(("timer", own)) => Some(value(own)),
        _ => Some(value(timer)),
    }
}

/// A value much as source code would write it: `Request(time: 1)`, not `{"Request":{"time":1}}`.
pub(crate) fn value(shown: &Value) -> String {
    match (shown, sole(shown)) {
        // serde writes an enum's variant as an object of one key.
        (_, Some((variant, inner))) if !variant.starts_with(|c: char| c.is_ascii_digit()) => {
            let is_variant = sole(inner).is_some_and(|(_, innermost)| innermost.is_object());
            let inner = match inner {
                Value::Object(all) if !all.is_empty() && !is_variant => fields(all),
                _ => value(inner),
            };
            format!("{}({inner})", word(variant))
        }
        (Value::Object(all), _) => format!("{{{}}}", fields(all)),
        (Value::Array(items), _) => {
            format!("[{}]", items.iter().map(value).collect::<Vec<_>>().join(", "))
        }
        (Value::String(text), _) => word(text),
        (Value::Null, _) => "none".to_owned(),
        _ => shown.to_string(),
    }
}

/// A node's state on one line.
pub(super) fn state(state: &Value) -> String {
    let is_variant =
        |all: &Map<String, Value>| all.len() == 1 && all.keys().all(|it| is_capitalised(it));
    match plain(state) {
        Value::Object(all) if !is_variant(&all) => fields(&all),
        other => value(&other),
    }
}

fn is_capitalised(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

/// A line for each field that differs between two states of a node.
pub(super) fn changes(before: &Value, after: &Value) -> Vec<String> {
    let mut lines = Vec::new();
    compare("", &plain(before), &plain(after), &mut lines);
    lines
}

fn compare(path: &str, before: &Value, after: &Value, lines: &mut Vec<String>) {
    let label = if path.is_empty() { "state" } else { path.trim_start_matches('.') };
    match (before, after) {
        _ if before == after => {}
        (Value::Object(old), Value::Object(new))
            if old.len() == new.len() && old.keys().all(|key| new.contains_key(key)) =>
        {
            for (key, old) in old {
                compare(&format!("{path}.{}", word(key)), old, &new[key], lines);
            }
        }
        (Value::Array(old), Value::Array(new))
            if old.len() == new.len() && value(after).len() > SHORT_LIST =>
        {
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                compare(&format!("{label}[{index}]"), old, new, lines);
            }
        }
        _ => lines.push(format!("{label}: {} → {}", value(before), value(after))),
    }
}

/// Lifts the protocol's fields out of a `DrivenState`, so that each need not start with `service.`.
fn plain(state: &Value) -> Value {
    match (&state["service"], state.get("workload"), state.as_object().map(Map::len)) {
        (Value::Object(service), Some(workload), Some(2)) if !service.contains_key("workload") => {
            let mut all = service.clone();
            all.insert("workload".to_owned(), workload.clone());
            Value::Object(all)
        }
        _ => state.clone(),
    }
}

fn fields(all: &Map<String, Value>) -> String {
    let field = |(key, inner): (&String, _)| format!("{}: {}", word(key), value(inner));
    all.iter().map(field).collect::<Vec<_>>().join(", ")
}

fn sole(value: &Value) -> Option<(&str, &Value)> {
    let (key, inner) = value.as_object().filter(|all| all.len() == 1)?.iter().next()?;
    Some((key, inner))
}

/// Bare if it looks like a name. Otherwise quoted, so that no text can steer the terminal.
fn word(text: &str) -> String {
    let is_name = !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    if is_name { text.to_owned() } else { format!("{text:?}") }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn values_read_like_source_code() {
        assert_eq!(
            value(&json!({"Request": {"time": 1, "by": null}})),
            "Request(time: 1, by: none)"
        );
        assert_eq!(value(&json!({"Ack": {"Lap": {"seen": [2]}}})), "Ack(Lap(seen: [2]))");
        assert_eq!(value(&json!({"Vote": [1, 2]})), "Vote([1, 2])");
        assert_eq!(value(&json!({"0": "Idle"})), "{0: Idle}");
        assert_eq!(value(&json!("a\u{1b}[2J")), r#""a\u{1b}[2J""#);
    }

    #[test]
    fn only_the_fields_that_changed_are_listed() {
        let state = |phase, left| json!({"service": {"clock": 1, "phase": phase}, "workload": {"left": left, "busy": true}});
        let (before, after) = (state(json!("Idle"), 2), state(json!({"Waiting": {"on": [1]}}), 1));
        assert_eq!(
            changes(&before, &after),
            ["phase: Idle → Waiting(on: [1])", "workload.left: 2 → 1"]
        );
        assert_eq!(changes(&json!(1), &json!(2)), ["state: 1 → 2"]);
    }
}
