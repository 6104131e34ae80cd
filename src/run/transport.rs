//! How packets get from one node to another.

use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Instant;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::RunError;
pub(crate) use super::wire::{Cause, Config, Counters, MAX_MESSAGE, Notice, Socket, Udp};

#[derive(Debug, Deserialize, PartialEq, Serialize)]
pub(crate) enum Packet<M> {
    /// From one actor to another.
    Message(M),
    /// From a failure detector, which wants a `Pong`.
    Ping,
    Pong,
}

/// Carries packets between nodes, by number. Its descriptor is readable when one may have come.
pub(crate) struct Transport<S = Udp> {
    socket: S,
    config: Config,
    counters: Counters,
    buffer: Vec<u8>,
}

impl<S: Socket> Transport<S> {
    pub fn new(socket: S, mut config: Config) -> Result<Self, RunError> {
        config.book.resize(config.names.len(), None);
        Ok(Self { socket, config, counters: Counters::default(), buffer: vec![0; 1 << 16] })
    }

    pub fn send<M: Serialize>(&mut self, to: Id, packet: &Packet<M>) -> Result<(), RunError> {
        let Some(&Some(address)) = self.config.book.get(usize::from(to)) else { return Ok(()) };
        let datagram = postcard::to_stdvec(&(self.config.me, packet))?;
        if datagram.len() > MAX_MESSAGE {
            return Err(RunError::TooLarge { bytes: datagram.len(), limit: MAX_MESSAGE });
        }
        self.counters.datagrams_sent += 1;
        self.socket.send(&datagram, to, address).map_err(RunError::io("send a datagram"))
    }

    pub fn receive<M: DeserializeOwned>(&mut self) -> Result<Option<(Id, Packet<M>)>, RunError> {
        let received = self.socket.receive(&mut self.buffer);
        let Some((length, _)) = received.map_err(RunError::io("receive a datagram"))? else {
            return Ok(None);
        };
        let (from, packet): (usize, _) = postcard::from_bytes(&self.buffer[..length])?;
        Ok(Some((from.into(), packet)))
    }

    pub fn flush(&mut self) {
        self.socket.release(Instant::now());
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.socket.next_deadline()
    }

    pub fn set_address(&mut self, peer: Id, address: SocketAddr) {
        if let Some(entry) = self.config.book.get_mut(usize::from(peer)) {
            *entry = Some(address);
        }
    }

    pub fn set_book(&mut self, book: &[SocketAddr]) {
        for (peer, &address) in book.iter().enumerate() {
            self.set_address(peer.into(), address);
        }
    }

    pub fn settled(&self) -> bool {
        true
    }

    pub fn settled_with(&self, _peer: Id) -> bool {
        true
    }

    pub fn congested(&self) -> bool {
        false
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }

    pub fn take_notice(&mut self) -> Option<Notice> {
        None
    }

    pub fn socket(&self) -> &S {
        &self.socket
    }

    pub fn socket_mut(&mut self) -> &mut S {
        &mut self.socket
    }
}

impl<S: Socket> AsFd for Transport<S> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
