//! The event loop: a node, a transport, the clock and the log.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Instant;

use comity_models::Portable;
use rustix::event::{PollFd, PollFlags};
use serde_json::to_value;
use stateright::actor::ActorModelAction::Recover;
use stateright::actor::Id;

use super::log::{self, Record, Saved, Sent};
use super::node::{Blueprint, Due, Node, Turn};
use super::transport::{Packet, Socket, Transport};
use super::{RunError, sleep_on};
use crate::trace::Step;

/// The most packets handled before the timers get a turn.
const BATCH: usize = 256;

/// How a node comes to run.
pub(super) enum Boot<S> {
    First,
    /// After a crash, with what it last saved.
    Again(Option<S>),
}

pub(super) struct Host<'a, A: Portable, T> {
    node: Node<'a, A>,
    pub transport: Transport<T>,
    epoch: Instant,
}

impl<'a, A: Portable, T: Socket> Host<'a, A, T> {
    pub fn start(
        blueprint: Blueprint<'a, A>,
        boot: Boot<A::Storage>,
        transport: Transport<T>,
    ) -> Result<Self, RunError> {
        let (event, storage) = match boot {
            Boot::First => (None, None),
            Boot::Again(storage) => (Some(Recover(blueprint.id)), storage),
        };
        let epoch = Instant::now();
        let (node, turn) = Node::start(blueprint, storage, epoch.elapsed());
        let mut host = Self { node, transport, epoch };
        host.commit(Turn { event, ..turn })?;
        Ok(host)
    }

    /// Runs the node, asleep whenever it has nothing to do, until `doorbell` is readable. It returns
    /// between two events, never within one.
    pub fn run_until(&mut self, doorbell: BorrowedFd) -> Result<(), RunError> {
        loop {
            self.transport.flush();
            let due = self.node.next_due().and_then(|due| self.epoch.checked_add(due));
            let due = due.into_iter().chain(self.transport.next_deadline()).min();
            let patience = due.map(|due| due.saturating_duration_since(Instant::now()));
            let mut sources = [doorbell, self.transport.as_fd()]
                .map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN));
            sleep_on(&mut sources, patience)?;
            if !sources[0].revents().is_empty() {
                return Ok(());
            }
            // Packets first: an answer that has arrived should beat the timer that waits for it.
            self.receive()?;
            self.act()?;
        }
    }

    fn receive(&mut self) -> Result<(), RunError> {
        for _ in 0..BATCH {
            let Some((peer, packet)) = self.transport.receive()? else { break };
            let now = self.epoch.elapsed();
            self.node.heard(peer, now);
            match packet {
                Packet::Message(msg) => {
                    let turn = self.node.deliver(peer, msg, now);
                    self.commit(turn)?;
                }
                Packet::Ping => self.transport.send(peer, &Packet::<()>::Pong)?,
                Packet::Pong => {}
            }
        }
        Ok(())
    }

    /// Takes one choice and one timer, so that neither can starve the other or the socket.
    fn act(&mut self) -> Result<(), RunError> {
        if let Some(turn) = self.node.take_choice(self.epoch.elapsed()) {
            self.commit(turn)?;
        }
        match self.node.take_due(self.epoch.elapsed()) {
            Some(Due::Turn(turn)) => self.commit(turn),
            Some(Due::Ping(peer)) => self.transport.send(peer, &Packet::<()>::Ping),
            Some(Due::Idle) | None => Ok(()),
        }
    }

    /// Logs before it sends, so that no log can show a delivery whose sending is in no log.
    fn commit(&mut self, turn: Turn<A>) -> Result<(), RunError> {
        let describe = |(to, msg): &(Id, A::Msg)| {
            to_value(msg).map(|message| Sent { to: (*to).into(), message })
        };
        log::emit(&Record {
            time: log::timestamp(),
            event: turn.event.as_ref().map(Step::of::<A>).transpose()?,
            state: log::shown(self.node.state()),
            sent: turn.sent.iter().map(describe).collect::<Result<_, _>>()?,
            saved: turn.saved.map(to_value).transpose()?.map(|value| Saved { value }),
        })?;
        let mut sent = turn.sent.into_iter();
        sent.try_for_each(|(to, msg)| self.transport.send(to, &Packet::Message(msg)))
    }
}
