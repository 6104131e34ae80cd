//! What no model of the catalog has: awkward names and values, and a message to nobody.

use comity_models::{Environment, NetworkKind, Protocol, Spec};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stateright::actor::{Actor, Id, Out};

use super::*;
use crate::Catalog;
use crate::trace::{Step, Trace};

const NAMES: [&str; 2] = ["wrap: <b>a</b>;\nend", "style x:#y \"$$z$$\" ﬂ°"];
const GREETING: &str = "<br/>;#35;\n%%{init: {}}%%";

#[derive(Deserialize, Serialize)]
struct Awkward {}

#[derive(Clone, Debug)]
struct Greeter(&'static str);

impl Actor for Greeter {
    type Msg = String;
    type Timer = ();
    type State = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) {
        out.send(Id::from(usize::from(id) + 1), GREETING.to_owned());
    }

    fn name(&self) -> String {
        self.0.to_owned()
    }
}

impl Protocol for Awkward {
    type Actor = Greeter;

    const NAME: &'static str = "awkward";
    const SUMMARY: &'static str = "each node greets the next, and the last greets nobody";
    const ASSUMES: Environment = Environment::reliable(NetworkKind::Fifo).with_loss();

    fn spec(&self, _: &str, _: Environment) -> Result<Spec<'static, Greeter>, String> {
        Ok(Spec::new(NAMES.map(Greeter)).always("anything", |_| true))
    }
}

fn exported(export: fn(&Story) -> String) -> String {
    let settings = json!({
        "model": "awkward", "variant": "default", "params": {},
        "network": "fifo", "lossy": true, "crashes": 0, "recover": false,
    });
    let settings = serde_json::from_value(settings).unwrap();
    let instance = Catalog::new().with(Awkward {}).restore(&settings).unwrap();
    let steps = vec![
        Step::Deliver { from: 0, to: 1, message: GREETING.into() },
        Step::Drop { from: 1, to: 2, message: GREETING.into() },
    ];
    let trace = Trace::new(settings, None, steps, None);
    let playback = instance.model.play(&trace).unwrap();
    export(&Story { trace: &trace, playback: &playback, outline: &instance.outline })
}

#[test]
fn mermaid_keeps_markup_as_text() {
    let diagram = exported(|story| Mermaid(story).to_string());
    let greeting = "#34;#60;br/#62;#59;#35;35#59;#92;n#37;#37;{init: {}}#37;#37;#34;";
    let expected = [
        "participant n0 as wrap#58; #60;b#62;a#60;/b#62;#59;#92;nend",
        "participant n1 as style x#58;#35;y #34;#36;#36;z#36;#36;#34; #64258;#176;",
        "participant n2 as node 2",
        &format!("n0->>n1: 1. {greeting} (sent at the start)"),
        &format!("n1--xn2: 2. {greeting} (sent at the start, dropped)"),
        "Note over n0,n2: The trace claims no violation.",
    ];
    assert_eq!(diagram.lines().skip(2).map(str::trim).collect::<Vec<_>>(), expected);
}

#[test]
fn shiviz_hosts_are_words_and_events_are_lines() {
    let log = exported(|story| ShiViz(story).to_string());
    let (a, b) = ("wrap___b_a__b___end#0", "style_x__y____z____ﬂ_#1");
    let expected = [
        format!("{a} {}", json!({a: 1})),
        format!("{b} {}", json!({b: 1})),
        format!("{b} {}", json!({a: 1, b: 2})),
        format!("{b} {}", json!({a: 1, b: 3})),
    ];
    assert_eq!(log.lines().skip(2).step_by(2).collect::<Vec<_>>(), expected);
}

#[test]
fn itf_keeps_names_and_messages_as_they_are() {
    let trace: Value = serde_json::from_str(&exported(|story| Itf(story).to_string())).unwrap();
    assert_eq!(trace["states"][0]["nodes"]["#map"][0][1]["name"], NAMES[0]);
    assert_eq!(trace["states"][1]["network"][0]["message"], GREETING);
    assert_eq!(trace["states"][2]["network"], json!([]));
}

#[test]
fn itf_has_a_form_for_every_json_value() {
    let cases = [
        (json!(null), json!({"#tup": []})),
        (json!([u64::MAX, -1]), json!([{"#bigint": "18446744073709551615"}, {"#bigint": "-1"}])),
        (json!(0.5), json!({"#unserializable": "0.5"})),
        (json!({"7": true}), json!({"#map": [[{"#bigint": "7"}, true]]})),
        (json!({"07": true}), json!({"07": true})),
        (json!({"#bigint": "1"}), json!({"#map": [["#bigint", "1"]]})),
    ];
    for (value, expected) in cases {
        assert_eq!(itf::expression(&value), expected);
    }
}
