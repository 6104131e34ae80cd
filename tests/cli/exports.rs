//! `replay --format mermaid|itf|shiviz`, on every stored trace, against `--format json`.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use serde::Deserialize;
use serde_json::Value;

use crate::sandbox::{STUCK, Sandbox};

struct Stored {
    name: String,
    text: String,
    /// What `--format json` prints.
    run: Value,
}

static TRACES: LazyLock<Vec<Stored>> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("traces");
    let files = folder.read_dir().unwrap().map(|file| file.unwrap().path());
    let files = files.filter(|file| file.extension() == Some("json".as_ref()));
    let traces = files.map(|file| {
        let text = std::fs::read_to_string(&file).unwrap();
        let run = serde_json::from_str(&export(&text, "json", 0)).unwrap();
        Stored { name: file.file_stem().unwrap().display().to_string(), text, run }
    });
    let traces: Vec<_> = traces.collect();
    assert!(traces.iter().any(|trace| trace.loop_start().is_some()), "no trace is a lasso");
    traces
});

impl Stored {
    fn frames(&self) -> &[Value] {
        self.run["frames"].as_array().unwrap()
    }

    fn loop_start(&self) -> Option<usize> {
        self.run["loop_start"].as_u64().map(|step| step as usize)
    }
}

fn export(trace: &str, format: &str, status: i32) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("trace.json", trace);
    sandbox.run(&format!("replay trace.json --format {format}")).exits(status).out
}

fn index(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

#[test]
fn mermaid_has_a_line_for_each_step_and_a_loop_round_those_that_repeat() {
    for trace in TRACES.iter() {
        let diagram = export(&trace.text, "mermaid", 0);
        let mut expected = vec!["sequenceDiagram".to_owned(), "title ".to_owned()];
        let names = trace.run["nodes"].as_array().unwrap().iter().enumerate();
        expected.extend(
            names.map(|(id, name)| format!("participant n{id} as {}", name.as_str().unwrap())),
        );
        for (at, frame) in trace.frames().iter().enumerate() {
            expected.extend((trace.loop_start() == Some(at)).then(|| "loop for ever".to_owned()));
            let (from, to) = (&frame["step"]["from"], &frame["step"]["to"]);
            let start = match (frame["step"]["kind"].as_str().unwrap(), frame["lost"] == true) {
                ("drop", _) => format!("n{from}--xn{to}"),
                ("deliver", true) => format!("n{from}-xn{to}"),
                ("deliver", false) => format!("n{from}->>n{to}"),
                _ => format!("Note over n{}", frame["node"]),
            };
            expected.push(format!("{start}: {}. ", at + 1));
        }
        expected.extend(trace.loop_start().map(|_| "end".to_owned()));

        let mut lines = diagram.lines().map(str::trim_start);
        for start in expected {
            assert!(lines.next().unwrap().starts_with(&start), "no {start:?} in:\n{diagram}");
        }
        let verdict = format!(": {} is violated", trace.run["property"].as_str().unwrap());
        assert!(lines.next_back().unwrap().contains(&verdict), "{diagram}");
        assert!(lines.all(|line| line.ends_with("in flight)") || line.ends_with("for ever.")));
    }
}

#[derive(Debug, Deserialize, PartialEq)]
struct ItfState {
    nodes: BTreeMap<u64, ItfNode>,
    network: Vec<ItfMessage>,
}

#[derive(Debug, Deserialize, PartialEq)]
struct ItfNode {
    name: String,
    up: bool,
}

#[derive(Debug, Deserialize, PartialEq)]
struct ItfMessage {
    from: u64,
    to: u64,
}

/// Whether `value` has something that is no expression of ITF.
fn is_bare(value: &Value) -> bool {
    match value {
        Value::Null | Value::Number(_) => true,
        Value::Bool(_) | Value::String(_) => false,
        Value::Array(items) => items.iter().any(is_bare),
        Value::Object(fields) => fields.values().any(is_bare),
    }
}

#[test]
fn the_itf_crate_reads_every_state() {
    for trace in TRACES.iter() {
        let (name, text) = (&trace.name, export(&trace.text, "itf", 0));
        let read =
            itf::trace_from_str::<ItfState>(&text).unwrap_or_else(|why| panic!("{name}: {why}"));
        assert_eq!(read.vars, ["nodes", "network"]);
        assert_eq!(read.states.len(), trace.frames().len() + 1, "{name}");
        let is_lasso = trace.run["ending"]["breach"]["kind"] != "unsafe";
        let loop_state = trace.loop_start().unwrap_or(trace.frames().len());
        assert_eq!(read.loop_index, is_lasso.then_some(loop_state as u64), "{name}");
        let last = &read.states.last().unwrap().value;
        if is_lasso {
            assert_eq!(*last, read.states[loop_state].value, "{name}: the loop does not close");
        }

        for (frame, state) in trace.frames().iter().zip(&read.states[1..]) {
            let node = &state.value.nodes[&frame["node"].as_u64().unwrap()];
            assert_eq!(node.name, trace.run["nodes"][index(&frame["node"])], "{name}");
            assert!(frame["after"].is_null() || frame["after"]["up"] == node.up, "{name}");
            assert_eq!(state.meta.other["step"], frame["step"].to_string(), "{name}");
        }
        let flying = trace.run["in_flight"].as_array().unwrap().iter();
        let flying = flying.map(|at| &trace.run["messages"][index(at)]);
        let flying =
            flying.map(|it| (index(&it["from"]), index(&it["to"]), it["message"].to_string()));
        let mut flying: Vec<_> = flying.collect();
        flying.sort();
        if trace.run["network"] == "duplicating" {
            flying.dedup();
        }
        let ends =
            flying.iter().map(|&(from, to, _)| ItfMessage { from: from as u64, to: to as u64 });
        assert_eq!(last.network, ends.collect::<Vec<_>>(), "{name}");

        let raw: Value = serde_json::from_str(&text).unwrap();
        for state in raw["states"].as_array().unwrap() {
            assert!(!is_bare(&state["nodes"]) && !is_bare(&state["network"]), "{name}: {state}");
        }
    }
}

type Clock = BTreeMap<String, u64>;

#[test]
fn shiviz_clocks_count_each_hosts_events_and_follow_the_messages() {
    for trace in TRACES.iter() {
        let (name, log) = (&trace.name, export(&trace.text, "shiviz", 0));
        let events = log.strip_prefix("(?<host>\\S*) (?<clock>{.*})\\n(?<event>.*)\n\n").unwrap();
        let events = events.lines().step_by(2).map(|line| line.split_once(' ').unwrap());
        let events: Vec<(_, Clock)> =
            events.map(|(host, clock)| (host, serde_json::from_str(clock).unwrap())).collect();
        let starts = trace.run["nodes"].as_array().unwrap().len();
        assert_eq!(events.len(), starts + trace.frames().len(), "{name}");

        let mut latest = BTreeMap::<&str, Clock>::new();
        for (at, (host, clock)) in events.iter().enumerate() {
            let frame = at.checked_sub(starts).map(|step| &trace.frames()[step]);
            assert_eq!(
                trace.run["nodes"][frame.map_or(at, |it| index(&it["node"]))],
                *host,
                "{name}"
            );
            let expected = latest.entry(host).or_default();
            if let Some(frame) =
                frame.filter(|it| it["step"]["kind"] == "deliver" && it["lost"] == false)
            {
                let message = &trace.run["messages"][index(&frame["message"])];
                let sent = message["sent_by"].as_u64().map(|step| starts + step as usize);
                for (other, &time) in &events[sent.unwrap_or(index(&message["from"]))].1 {
                    let known = expected.entry(other.clone()).or_default();
                    *known = time.max(*known);
                }
            }
            *expected.entry((*host).to_owned()).or_default() += 1;
            assert_eq!(clock, expected, "{name}: event {at}");
        }
        let repeating = trace.loop_start().map_or(0, |start| trace.frames().len() - start);
        assert_eq!(log.matches(". (loop) ").count(), repeating, "{name}");
    }
}

#[test]
fn a_loop_that_is_only_claimed_is_not_exported() {
    let mut trace: Value = serde_json::from_str(&Sandbox::new().trace(STUCK, "progress")).unwrap();
    trace["loop_start"] = 0.into();
    let trace = trace.to_string();
    let diagram = export(&trace, "mermaid", 1);
    assert!(diagram.contains("does not show what it claims") && !diagram.contains("loop for ever"));
    assert_eq!(
        itf::trace_from_str::<ItfState>(&export(&trace, "itf", 1)).unwrap().loop_index,
        None
    );
    assert!(!export(&trace, "shiviz", 1).contains("(loop)"));
}
