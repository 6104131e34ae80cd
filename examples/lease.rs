//! A lock server that grants leases, and its clients: `cargo run --example lease -- check lease`.

use comity::prelude::*;

const SERVER: usize = 0;
const WORK: Duration = Duration::from_millis(20);
const LEASE: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Msg {
    Acquire,
    Grant,
    Release,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Timer {
    Done,
    Expiry,
}

/// The first client in the server's queue has the lease.
#[derive(Clone, Debug, Hash, PartialEq, Serialize)]
pub enum State {
    Serving { queue: Vec<Id> },
    Waiting,
    Holding,
    Done,
}

pub enum Role {
    Server,
    Client,
}

fn grant(queue: &[Id], out: &mut Out<Role>) {
    out.cancel_timer(Timer::Expiry);
    if let Some(&client) = queue.first() {
        out.send(client, Msg::Grant);
        out.set_timer(Timer::Expiry, LEASE..LEASE);
    }
}

impl Actor for Role {
    type Msg = Msg;
    type Timer = Timer;
    type State = State;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> State {
        if let Role::Server = self {
            return State::Serving { queue: Vec::new() };
        }
        out.send(SERVER.into(), Msg::Acquire);
        State::Waiting
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State>, from: Id, msg: Msg, out: &mut Out<Self>) {
        match (state.to_mut(), msg) {
            (State::Serving { queue }, Msg::Acquire) => {
                queue.push(from);
                if queue.len() == 1 {
                    grant(queue, out);
                }
            }
            (State::Serving { queue }, Msg::Release) if queue.first() == Some(&from) => {
                queue.remove(0);
                grant(queue, out);
            }
            (client @ State::Waiting, Msg::Grant) => {
                *client = State::Holding;
                out.set_timer(Timer::Done, WORK..WORK);
            }
            _ => {} // The release of a lease that has expired.
        }
    }

    fn on_timeout(&self, _: Id, state: &mut Cow<State>, _: &Timer, out: &mut Out<Self>) {
        if let State::Serving { queue } = state.to_mut() {
            queue.remove(0);
            grant(queue, out);
        } else {
            *state.to_mut() = State::Done;
            out.send(SERVER.into(), Msg::Release);
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Lease {
    pub clients: u8,
}

impl Protocol for Lease {
    type Actor = Role;

    const NAME: &str = "lease";
    const SUMMARY: &str = "a lock server that takes the lock back when a lease expires";
    const VARIANTS: &[(&str, &str)] = &[("slow-client", "a client may outlast its lease")];

    fn spec(&self, variant: &str, _: Environment) -> SpecResult<Role> {
        let clients = 1..=usize::from(self.clients);
        let mut roles = vec![Role::Server];
        roles.extend(clients.clone().map(|_| Role::Client));
        let spec = Spec::new(roles)
            .always("exclusive", |view| holders(view) <= 1)
            .leads_to_at("served", clients, |s| *s == State::Waiting, |s| *s == State::Holding)
            .sometimes("held", |view| holders(view) == 1);
        if variant == "slow-client" {
            return Ok(spec);
        }
        Ok(spec.guard(
            "a lease outlasts the grant's journey and the client's work",
            |_, timer| *timer == Timer::Expiry,
            |view, _, _| holders(view) == 0 && view.in_flight().all(|e| *e.msg != Msg::Grant),
        ))
    }
}

fn holders(view: &View<Role>) -> usize {
    view.live().filter(|(_, s)| **s == State::Holding).count()
}

fn main() -> std::process::ExitCode {
    comity::main(&Catalog::new().with(Lease { clients: 2 }))
}
