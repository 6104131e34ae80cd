//! An actor whose handlers are a table, so that one type can be any small protocol.

use std::borrow::Cow;
use std::collections::BTreeMap;

use comity::stateright::actor::{Actor, Id, Out, model_timeout};

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// What to do, by phase and input. An actor starts in phase 0, and ignores what is not here.
    pub rules: BTreeMap<(u8, Input), Rule>,
    /// Whether messages carry the sender's clock.
    pub stamps: bool,
}

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Input {
    /// A start or a recovery, with what was saved.
    Start(Option<u8>),
    Message(u8),
    Timer(u8),
    Chosen(u8),
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// The next phase. Naming the present one calls `to_mut` and changes nothing.
    pub phase: Option<u8>,
    pub acts: Vec<Act>,
}

#[derive(Clone, Debug)]
pub enum Act {
    Send(usize, u8),
    /// Sends to the sender of the message in hand, or else to the actor itself.
    Reply(u8),
    Arm(u8),
    Cancel(u8),
    Offer(&'static str, Vec<u8>),
    Save(u8),
    Tick,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct Local {
    pub phase: u8,
    /// Only grows, and matters only in comparison with a stamp.
    pub clock: u32,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Msg {
    pub kind: u8,
    pub stamp: u32,
}

impl Table {
    pub fn starting(acts: impl Into<Vec<Act>>) -> Self {
        Self::default().on(0, Input::Start(None), 0, acts)
    }

    pub fn on(mut self, phase: u8, input: Input, next: u8, acts: impl Into<Vec<Act>>) -> Self {
        self.rules.insert((phase, input), Rule { phase: Some(next), acts: acts.into() });
        self
    }

    fn handle(&self, state: &mut Cow<Local>, input: Input, peer: Id, out: &mut Out<Self>) {
        let Some(rule) = self.rules.get(&(state.phase, input)) else { return };
        if let Some(phase) = rule.phase {
            state.to_mut().phase = phase;
        }
        for act in &rule.acts {
            let stamp = if self.stamps { state.clock } else { 0 };
            match *act {
                Act::Send(to, kind) => out.send(to.into(), Msg { kind, stamp }),
                Act::Reply(kind) => out.send(peer, Msg { kind, stamp }),
                Act::Arm(timer) => out.set_timer(timer, model_timeout()),
                Act::Cancel(timer) => out.cancel_timer(timer),
                Act::Offer(key, ref choices) => out.choose_random(key, choices.clone()),
                Act::Save(value) => out.save(value),
                Act::Tick => state.to_mut().clock += 1,
            }
        }
    }
}

impl Actor for Table {
    type Msg = Msg;
    type Timer = u8;
    type State = Local;
    type Storage = u8;
    type Random = u8;

    fn on_start(&self, id: Id, saved: &Option<u8>, out: &mut Out<Self>) -> Local {
        let mut state = Cow::Owned(Local::default());
        self.handle(&mut state, Input::Start(*saved), id, out);
        state.into_owned()
    }

    fn on_msg(&self, _: Id, state: &mut Cow<Local>, src: Id, msg: Msg, out: &mut Out<Self>) {
        let stale = self.stamps && msg.stamp < state.clock;
        if msg.stamp > state.clock {
            state.to_mut().clock = msg.stamp;
        }
        self.handle(state, Input::Message(msg.kind ^ u8::from(stale)), src, out);
    }

    fn on_timeout(&self, id: Id, state: &mut Cow<Local>, timer: &u8, out: &mut Out<Self>) {
        self.handle(state, Input::Timer(*timer), id, out);
    }

    fn on_random(&self, id: Id, state: &mut Cow<Local>, choice: &u8, out: &mut Out<Self>) {
        self.handle(state, Input::Chosen(*choice), id, out);
    }
}
