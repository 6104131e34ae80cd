//! An actor with named fields and one bad habit.

use std::borrow::Cow;

use comity::stateright::actor::{Actor, ActorModel, Id, Network, Out, model_timeout};
use comity::stateright::{Rewrite, RewritePlan};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Toy {
    Blinks,
    Counts,
    Lists,
    /// Sends node 0 one message over and over.
    Floods,
    /// Sends itself a number that grows.
    Echoes,
    FailsToStart,
    /// Counts, but panics rather than go past this.
    FailsAfter(u64),
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct Parts {
    pub lit: bool,
    pub ticks: u64,
    pub log: Vec<u64>,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Echo {
    pub loud: bool,
    pub round: u64,
}

pub fn model(toys: impl IntoIterator<Item = Toy>) -> ActorModel<Toy> {
    ActorModel::new((), ()).actors(toys).init_network(Network::new_ordered([]))
}

impl Actor for Toy {
    type Msg = Echo;
    type Timer = ();
    type State = Parts;
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> Parts {
        match self {
            Self::FailsToStart => panic!("it will not start"),
            Self::Echoes => out.send(id, Echo { loud: false, round: 0 }),
            _ => out.set_timer((), model_timeout()),
        }
        Parts::default()
    }

    fn on_msg(&self, id: Id, _: &mut Cow<Parts>, _: Id, echo: Echo, out: &mut Out<Self>) {
        if *self == Self::Echoes {
            out.send(id, Echo { loud: !echo.loud, round: echo.round + 1 });
        }
    }

    fn on_timeout(&self, _: Id, parts: &mut Cow<Parts>, _: &(), out: &mut Out<Self>) {
        let parts = parts.to_mut();
        parts.lit = !parts.lit;
        match *self {
            Self::FailsAfter(last) if parts.ticks == last => panic!("it cannot pass {last}"),
            Self::Counts | Self::FailsAfter(_) => parts.ticks += 1,
            Self::Lists => parts.log.push(7),
            Self::Floods => out.send(0.into(), Echo { loud: true, round: 0 }),
            _ => {}
        }
        out.set_timer((), model_timeout());
    }
}

impl Rewrite<Id> for Parts {
    fn rewrite<S>(&self, _: &RewritePlan<Id, S>) -> Self {
        self.clone()
    }
}

impl Rewrite<Id> for Echo {
    fn rewrite<S>(&self, _: &RewritePlan<Id, S>) -> Self {
        self.clone()
    }
}
