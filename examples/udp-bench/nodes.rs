//! Two embedded nodes, used only through their handles.

use std::borrow::Cow;
use std::mem::take;
use std::net::UdpSocket;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use comity::embed::{Cluster, Handle};
use comity::models::Service;
use comity::stateright::actor::{Actor, Id, Out};
use serde::{Deserialize, Serialize};

use crate::plain::timed;
use crate::{Payload, Result, payload};

/// A node that gives no outcome for this long has failed.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
enum Message {
    /// For the other node's program.
    Post(Payload),
    /// Comes back as a `Return`.
    Serve {
        payload: Payload,
        trips_left: u32,
    },
    Return {
        payload: Payload,
        trips_left: u32,
    },
}

/// Sends each request to the other node.
#[derive(Default)]
struct Relay {
    /// When each `Return` came. Beside the state, which a handler would have to copy.
    returns: Arc<Mutex<Vec<Instant>>>,
}

impl Actor for Relay {
    type Msg = Message;
    /// The outcome of the last handler.
    type State = Option<Payload>;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> Self::State {
        None
    }

    fn on_msg(
        &self,
        _: Id,
        state: &mut Cow<Self::State>,
        from: Id,
        message: Message,
        out: &mut Out<Self>,
    ) {
        match message {
            Message::Post(payload) => *state.to_mut() = Some(payload),
            Message::Serve { payload, trips_left } => {
                out.send(from, Message::Return { payload, trips_left });
            }
            Message::Return { payload, trips_left } => {
                self.returns.lock().expect("no holder panics").push(Instant::now());
                match trips_left.checked_sub(1) {
                    Some(trips_left) => out.send(from, Message::Serve { payload, trips_left }),
                    None => *state.to_mut() = Some(payload),
                }
            }
        }
    }
}

impl Service for Relay {
    type Request = Message;
    type Outcome = Payload;

    fn on_request(&self, id: Id, _: &mut Cow<Self::State>, message: &Message, out: &mut Out<Self>) {
        out.send(Id::from(1 - usize::from(id)), message.clone());
    }

    fn take_outcomes(state: &mut Self::State) -> Vec<Payload> {
        state.take().into_iter().collect()
    }
}

pub struct Pair {
    near: Handle<Relay>,
    far: Handle<Relay>,
    returns: Arc<Mutex<Vec<Instant>>>,
}

impl Pair {
    pub fn start() -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let [near, far] = free_addresses()?;
        let cluster = Cluster::init(folder.path(), &[("near", &near), ("far", &far)])?;
        let relay = Relay::default();
        Ok(Self {
            returns: Arc::clone(&relay.returns),
            near: cluster.node("near")?.start("relay", relay)?,
            far: cluster.node("far")?.start("relay", Relay::default())?,
        })
    }

    /// Messages a second, from `submit` on one node to `recv` on the other. Each is checked.
    pub fn stream(&self, messages: u32) -> Result<f64> {
        let start = Instant::now();
        thread::scope(|scope| {
            let post = |number| self.near.submit(Message::Post(payload(number)));
            let sending = scope.spawn(move || (0..messages).try_for_each(post));
            let mut wrong = 0;
            for number in 0..messages {
                wrong += u32::from(outcome(&self.far)? != payload(number));
            }
            sending.join().expect("it does not panic")?;
            match wrong {
                0 => Ok(f64::from(messages) / start.elapsed().as_secs_f64()),
                _ => Err(format!("{wrong} messages came altered or out of order").into()),
            }
        })
    }

    /// The time of each round trip between the two actors.
    pub fn volley(&self, trips: u32) -> Result<Vec<Duration>> {
        self.take_returns();
        self.serve(trips)?;
        Ok(self.take_returns().windows(2).map(|pair| pair[1] - pair[0]).collect())
    }

    /// The time of each round trip from `submit` to `recv` on the same node.
    pub fn calls(&self, trips: u32) -> Result<Vec<Duration>> {
        (0..trips).map(|_| timed(|| self.serve(0))).collect()
    }

    fn serve(&self, trips_left: u32) -> Result<()> {
        self.near.submit(Message::Serve { payload: payload(0), trips_left })?;
        outcome(&self.near).map(drop)
    }

    fn take_returns(&self) -> Vec<Instant> {
        take(&mut self.returns.lock().expect("no holder panics"))
    }

    pub fn stop(self) -> Result<()> {
        Ok([self.near, self.far].into_iter().try_for_each(Handle::stop)?)
    }
}

fn outcome(node: &Handle<Relay>) -> Result<Payload> {
    node.recv_timeout(PATIENCE)?.ok_or_else(|| format!("no outcome came in {PATIENCE:?}").into())
}

fn free_addresses() -> Result<[String; 2]> {
    let (a, b) = (UdpSocket::bind("127.0.0.1:0")?, UdpSocket::bind("127.0.0.1:0")?);
    Ok([a.local_addr()?.to_string(), b.local_addr()?.to_string()])
}
