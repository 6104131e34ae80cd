//! The routes on a model with all that is awkward. `tests/explore` has the server as users run it.

use std::borrow::Cow;
use std::thread;
use std::time::Duration;

use comity_models::picture::{Picture, Tone};
use comity_models::{Environment, Protocol, Spec};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stateright::actor::{Actor, Id, Out, model_timeout};

use super::failure::{Failure, guarded};
use super::http::Request;
use super::run::Address;
use super::{Explorer, export, routes};
use crate::Catalog;

const MARKUP: &str = "</script><!--<b onclick=\"x\">'\n";

/// Node 0 sends `big`, then `big - 1`, which a double cannot tell apart, and has two timers that do
/// the same. A third panics, if it is armed.
#[derive(Clone, Deserialize, Serialize)]
struct Awkward {
    big: u64,
    panics: bool,
}

impl Actor for Awkward {
    type Msg = u64;
    type Timer = char;
    type State = u64;
    type Storage = ();
    type Random = ();

    fn name(&self) -> String {
        MARKUP.to_owned()
    }

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> u64 {
        if id == Id::from(0) {
            out.send(Id::from(1), self.big);
            out.send(Id::from(1), self.big - 1);
            let timers = if self.panics { "abx" } else { "ab" };
            timers.chars().for_each(|timer| out.set_timer(timer, model_timeout()));
        }
        0
    }

    fn on_msg(&self, _: Id, state: &mut Cow<u64>, _: Id, message: u64, _: &mut Out<Self>) {
        *state.to_mut() = message;
    }

    fn on_timeout(&self, _: Id, state: &mut Cow<u64>, timer: &char, out: &mut Out<Self>) {
        assert!(*timer != 'x', "x marks the spot");
        *state.to_mut() = 1;
        "ab".chars().for_each(|timer| out.cancel_timer(timer));
    }
}

impl Protocol for Awkward {
    type Actor = Self;
    const NAME: &'static str = "awkward";
    const SUMMARY: &'static str = MARKUP;

    fn spec(&self, _: &str, _: Environment) -> Result<Spec<'static, Self>, String> {
        let big = self.big;
        let spec = Spec::new([self.clone(), self.clone()]);
        Ok(spec.always("not-big", move |view| *view.node(1) != big).picture(|view| {
            let mut picture = Picture::ring(view);
            picture.caption(view.node(1), Tone::Plain);
            picture
        }))
    }
}

fn catalog() -> Catalog {
    Catalog::new().with(Awkward { big: u64::MAX, panics: false })
}

fn ask(explorer: &Explorer, method: &str, path: &str, body: &Value) -> Result<Value, Failure> {
    let (method, path) = (method.to_owned(), format!("/api/{path}"));
    let request = Request { method, path, body: body.to_string().into_bytes() };
    let response = guarded(|| routes::answer(explorer, &request))?;
    Ok(serde_json::from_slice(&response.body).unwrap())
}

/// Asks a server that has never been asked anything else, as after a restart.
fn post(path: &str, body: &Value) -> Value {
    ask(&Explorer::new(&catalog(), Vec::new(), None), "POST", path, body).unwrap()
}

fn start() -> Value {
    json!({"settings": {"model": "awkward"}, "then": []})
}

/// `run`, continued by the event of that kind and label.
fn then(mut run: Value, kind: &str, label: impl ToString) -> Value {
    let enabled = post("enabled", &run);
    let mut events = enabled["events"].as_array().unwrap().iter();
    let event = events.find(|it| it["kind"] == kind && it["label"] == label.to_string()).unwrap();
    run["then"].as_array_mut().unwrap().push(event["id"].clone());
    run
}

#[test]
fn two_events_that_lead_to_one_state_stay_apart() {
    let [a, b] = ["a", "b"].map(|timer| post("play", &then(start(), "timeout", timer)));
    assert_eq!(a["frames"][0]["patch"], json!([[["state"], 1], [["timers"], []]]));
    assert_eq!(a["frames"][0]["patch"], b["frames"][0]["patch"]);
    assert_eq!([&a["frames"][0]["label"], &b["frames"][0]["label"]], ["a", "b"]);
}

#[test]
fn large_integers_pass_through_the_page_exactly() {
    let mut run = then(start(), "deliver", u64::MAX - 1);
    run["settings"] = post("play", &start())["settings"].take();
    assert_eq!(run["settings"]["params"]["big"], "18446744073709551615");
    let frame = &post("play", &run)["frames"][0];
    assert_eq!(frame["patch"], json!([[["state"], {"#bigint": "18446744073709551614"}]]));
    assert_eq!(frame["picture"], json!([[["caption", "text"], "18446744073709551614"]]));
    assert_eq!(post("save", &run)["steps"][0]["message"], u64::MAX - 1);
}

#[test]
fn a_branch_claims_a_violation_only_while_it_ends_in_one() {
    let broken = then(start(), "deliver", u64::MAX);
    assert_eq!(post("save", &broken)["property"], "not-big");
    let mended = post("play", &then(broken, "deliver", u64::MAX - 1));
    assert_eq!(mended["property"], Value::Null);
    let status = |step: usize| &mended["frames"][step]["status"][0][1]["is"];
    assert_eq!([status(0), status(1)], ["violated", "holds"]);
}

#[test]
fn a_duplicating_network_keeps_a_message_until_it_drops_it() {
    let mut run = start();
    run["settings"] = json!({"model": "awkward", "network": "duplicating", "lossy": true});
    let run = then(then(run, "deliver", u64::MAX - 1), "deliver", u64::MAX);
    let play = post("play", &then(run, "drop", u64::MAX));
    let gone =
        |message: usize| (&play["messages"][message]["label"], &play["messages"][message]["gone"]);
    assert_eq!(gone(0), (&json!("18446744073709551614"), &Value::Null));
    assert_eq!(gone(1), (&json!("18446744073709551615"), &json!(2)));
}

#[test]
fn a_panicking_actor_fails_only_its_own_request_or_job() {
    // The worker never ends, so what it borrows must not either.
    let catalog = Box::leak(Box::new(catalog()));
    let explorer = &*Box::leak(Box::new(Explorer::new(catalog, Vec::new(), None)));
    thread::spawn(|| explorer.jobs.work(&explorer.shelf));
    let ended = |order: &Value| {
        let id = ask(explorer, "POST", "jobs", order).unwrap()["id"].take();
        loop {
            let job = explorer.jobs.show(id.as_str().unwrap()).unwrap();
            if job["state"] == "done" || job["state"] == "failed" {
                break job;
            }
            thread::sleep(Duration::from_millis(5));
        }
    };
    let panics = json!({"settings": {"model": "awkward", "params": {"panics": "true"}}});
    let failure = ask(explorer, "POST", "enabled", &panics).unwrap_err();
    assert_eq!(failure.why, "the model panicked: x marks the spot");
    assert!(ended(&panics)["error"].as_str().unwrap().contains("x marks the spot"));
    let sound = ended(&json!({"settings": {"model": "awkward"}}));
    assert_eq!(sound["result"]["properties"][0]["verdict"], "violated");
}

#[test]
fn an_exported_page_keeps_markup_as_text() {
    let catalog = catalog();
    let address: Address = serde_json::from_value(then(start(), "timeout", "a")).unwrap();
    let run = address.look_up(&Explorer::new(&catalog, Vec::new(), None)).unwrap().run().unwrap();
    let page = export(&catalog, &run).unwrap();
    let (_, rest) = page.split_once(r#"id="comity-data">"#).unwrap();
    let (data, _) = rest.split_once('<').unwrap();
    let play: Value = serde_json::from_str(data).unwrap();
    assert_eq!(play["nodes"][1], format!("{MARKUP}1"));
    assert_eq!(play["file"], run.trace.text().unwrap());
}
