//! The `comity` command over one made-up protocol, for the tests in `web/tests`.
//!
//! It has what no real protocol offers: any text as names and messages, two events that lead to one
//! state, and runs of any length.

use std::borrow::Cow;
use std::process::ExitCode;

use comity::models::picture::{Picture, Text, Tone};
use comity::stateright::actor::{Actor, Id, Out, model_timeout};
use comity::{Catalog, Environment, Protocol, Spec, View};
use serde::{Deserialize, Serialize};

/// Node 0 fires either of two timers, and `text` then goes round a ring for ever.
#[derive(Clone, Deserialize, Serialize)]
struct Relay {
    nodes: usize,
    text: String,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
enum Twin {
    Left,
    Right,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq, Serialize)]
struct Tally {
    heard: u64,
    last: String,
}

impl Relay {
    fn next(&self, id: Id) -> Id {
        Id::from((usize::from(id) + 1) % self.nodes)
    }
}

impl Actor for Relay {
    type Msg = String;
    type Timer = Twin;
    type State = Tally;
    type Storage = ();
    type Random = ();

    fn name(&self) -> String {
        self.text.clone()
    }

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> Tally {
        if usize::from(id) == 0 {
            out.set_timer(Twin::Left, model_timeout());
            out.set_timer(Twin::Right, model_timeout());
        }
        Tally::default()
    }

    fn on_msg(&self, id: Id, tally: &mut Cow<Tally>, _: Id, text: String, out: &mut Out<Self>) {
        *tally = Cow::Owned(Tally { heard: tally.heard + 1, last: text.clone() });
        out.send(self.next(id), text);
    }

    fn on_timeout(&self, id: Id, _: &mut Cow<Tally>, _: &Twin, out: &mut Out<Self>) {
        out.cancel_timer(Twin::Left);
        out.cancel_timer(Twin::Right);
        out.send(self.next(id), self.text.clone());
    }
}

impl Protocol for Relay {
    type Actor = Self;
    const NAME: &'static str = "relay";
    const SUMMARY: &'static str = "a text that goes round a ring";

    fn spec(&self, _: &str, _: Environment) -> Result<Spec<'static, Self>, String> {
        let text = self.text.clone();
        Ok(Spec::new(vec![self.clone(); self.nodes])
            .always("counted", |view| view.nodes().all(|tally| tally.heard < u64::MAX))
            .picture(move |view| picture(view, &text)))
    }
}

/// Has `text` wherever a picture can.
fn picture(view: &View<Relay>, text: &str) -> Picture {
    let mut picture = Picture::ring(view);
    for id in view.ids() {
        picture.node(id).badge(view.node(id).heard, Tone::Plain).badge(text, Tone::Muted);
    }
    for message in view.in_flight() {
        picture.edge(message.src, message.dst).label(text);
    }
    picture.table(text, [text]).row([Text::plain(text)]);
    picture.caption(text, Tone::Plain).legend(text);
    picture
}

fn main() -> ExitCode {
    comity::main(&Catalog::new().with(Relay { nodes: 3, text: "relay".to_owned() }))
}
