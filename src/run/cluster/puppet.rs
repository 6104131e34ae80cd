//! A node's process in the replay of a trace. It has no link beneath it, since a trace may need
//! the very reordering, loss or repetition that the link prevents.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use comity_models::Portable;
use serde_json::to_value;
use stateright::actor::ActorModelAction::{Deliver, Recover, SelectRandom, Timeout};
use stateright::actor::Id;

use super::child::notify;
use super::control::{Cue, Notice};
use crate::run::RunError;
use crate::run::host::Boot;
use crate::run::log::{self, Record, Saved, Sent};
use crate::run::node::{Blueprint, Node, Turn};
use crate::system::Event;
use crate::trace::Step;

/// The most that UDP carries over IPv4.
pub(super) const MAX_DATAGRAM: usize = 65_507;

/// No timer fires of its own accord, so time need not pass.
const NOW: Duration = Duration::ZERO;

/// Follows cues until its input ends. `initial` is what it has in flight before it starts.
pub(super) fn follow_cues<A: Portable>(
    blueprint: Blueprint<A>,
    boot: Boot<A::Storage>,
    initial: Vec<(Id, A::Msg)>,
    relay: SocketAddr,
) -> Result<(), RunError> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).map_err(RunError::io("listen"))?;
    socket.connect(relay).map_err(RunError::io("reach the supervisor"))?;
    notify(&Notice::Listening(socket.local_addr().map_err(RunError::io("listen"))?))?;

    let id = blueprint.id;
    let (event, storage) = match boot {
        Boot::First => (None, None),
        Boot::Again(storage) => (Some(Recover(id)), storage),
    };
    let (mut node, mut turn) = Node::start(blueprint, storage, NOW);
    turn.sent.splice(..0, initial);
    commit(&socket, &node, event, turn)?;

    let mut buffer = vec![0; MAX_DATAGRAM];
    for line in io::stdin().lines().map_while(Result::ok) {
        let event = match serde_json::from_str(&line)? {
            Cue::Take(step) => step.event::<A>()?,
            Cue::Receive => {
                let length = socket.recv(&mut buffer).map_err(RunError::io("receive"))?;
                let (src, msg) = postcard::from_bytes(&buffer[..length])?;
                Deliver { src, dst: id, msg }
            }
        };
        let turn = match &event {
            Deliver { src, msg, .. } => Some(node.deliver(*src, msg.clone(), NOW)),
            Timeout(_, timer) => node.fire(timer, NOW),
            SelectRandom { key, random, .. } => node.choose(key, random, NOW),
            _ => None,
        };
        let refused = || RunError::Unsupported("that timer or choice is not pending here".into());
        commit(&socket, &node, Some(event), turn.ok_or_else(refused)?)?;
    }
    Ok(())
}

/// Logs the turn, and sends one datagram for each message, in the order logged.
fn commit<A: Portable>(
    socket: &UdpSocket,
    node: &Node<A>,
    event: Option<Event<A>>,
    turn: Turn<A>,
) -> Result<(), RunError> {
    let describe =
        |(to, msg): &(Id, A::Msg)| to_value(msg).map(|message| Sent { to: (*to).into(), message });
    log::emit(&Record {
        time: log::timestamp(),
        event: event.as_ref().map(Step::of::<A>).transpose()?,
        state: log::shown(node.state()),
        sent: turn.sent.iter().map(describe).collect::<Result<_, _>>()?,
        saved: turn.saved.map(to_value).transpose()?.map(|value| Saved { value }),
    })?;
    for (_, msg) in turn.sent {
        let datagram = postcard::to_stdvec(&(node.id(), msg))?;
        if datagram.len() > MAX_DATAGRAM {
            return Err(RunError::TooLarge { bytes: datagram.len(), limit: MAX_DATAGRAM });
        }
        socket.send(&datagram).map_err(RunError::io("send a datagram"))?;
    }
    Ok(())
}
