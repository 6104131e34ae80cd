//! How packets get from one node to another.

use std::collections::HashMap;
use std::io::ErrorKind::{ConnectionRefused, ConnectionReset, Interrupted, WouldBlock};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};

use comity_models::Data;
use rustix::event::{PollFd, PollFlags};
use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::{RunError, sleep_on};

/// The most that UDP carries over IPv4.
const MAX_DATAGRAM: usize = 65_507;

#[derive(Debug, Deserialize, PartialEq, Serialize)]
pub(super) enum Packet<M> {
    /// From one actor to another.
    Message(M),
    /// From a failure detector, which wants a `Pong`.
    Ping,
    Pong,
}

/// Carries packets between nodes, by number. Its descriptor is readable when one may have come.
pub(super) trait Transport<M>: AsFd {
    /// A packet to a node that does not exist, or is down, is lost.
    fn send(&mut self, to: Id, packet: &Packet<M>) -> Result<(), RunError>;

    /// The next packet and its sender, if one is waiting.
    fn receive(&mut self) -> Result<Option<(Id, Packet<M>)>, RunError>;
}

/// One packet a datagram, with no retransmission, ordering or authentication.
pub(super) struct Udp {
    socket: UdpSocket,
    book: Vec<SocketAddr>,
    /// Includes former addresses: what a node sent before it crashed still arrives.
    senders: HashMap<SocketAddr, Id>,
    buffer: Vec<u8>,
}

impl Udp {
    pub fn bind(address: SocketAddr) -> Result<Self, RunError> {
        let socket = UdpSocket::bind(address)
            .and_then(|socket| socket.set_nonblocking(true).map(|()| socket))
            .map_err(RunError::io(format!("listen on {address}")))?;
        Ok(Self {
            socket,
            book: Vec::new(),
            senders: HashMap::new(),
            buffer: vec![0; MAX_DATAGRAM],
        })
    }

    pub fn address(&self) -> Result<SocketAddr, RunError> {
        self.socket.local_addr().map_err(RunError::io("read the socket's address"))
    }

    /// Sets every node's address, by number.
    pub fn set_book(&mut self, book: Vec<SocketAddr>) {
        self.senders.extend(book.iter().enumerate().map(|(node, &at)| (at, Id::from(node))));
        self.book = book;
    }
}

impl AsFd for Udp {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl<M: Data> Transport<M> for Udp {
    fn send(&mut self, to: Id, packet: &Packet<M>) -> Result<(), RunError> {
        let Some(&address) = self.book.get(usize::from(to)) else { return Ok(()) };
        let datagram = postcard::to_stdvec(packet)?;
        if datagram.len() > MAX_DATAGRAM {
            return Err(RunError::TooLarge { bytes: datagram.len(), limit: MAX_DATAGRAM });
        }
        while let Err(error) = self.socket.send_to(&datagram, address) {
            match error.kind() {
                WouldBlock => sleep_on(&mut [PollFd::new(&self.socket, PollFlags::OUT)], None)?,
                // A refusal is news of an earlier datagram, to a node that is down.
                Interrupted | ConnectionRefused | ConnectionReset => {}
                _ => return Err(RunError::io(format!("send to {address}"))(error)),
            }
        }
        Ok(())
    }

    fn receive(&mut self) -> Result<Option<(Id, Packet<M>)>, RunError> {
        match self.socket.recv_from(&mut self.buffer) {
            Ok((length, from)) => match self.senders.get(&from) {
                Some(&peer) => Ok(Some((peer, postcard::from_bytes(&self.buffer[..length])?))),
                None => Ok(None),
            },
            Err(error) => match error.kind() {
                WouldBlock | Interrupted | ConnectionRefused | ConnectionReset => Ok(None),
                _ => Err(RunError::io("receive a datagram")(error)),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn bound() -> Udp {
        Udp::bind(([127, 0, 0, 1], 0).into()).unwrap()
    }

    fn next(udp: &mut Udp) -> Option<(Id, Packet<u8>)> {
        sleep_on(&mut [PollFd::new(udp, PollFlags::IN)], Some(Duration::from_secs(30))).unwrap();
        udp.receive().unwrap()
    }

    #[test]
    fn only_nodes_in_the_address_book_are_heard() {
        let (mut receiver, mut peer, mut stranger) = (bound(), bound(), bound());
        let book = vec![receiver.address().unwrap(), peer.address().unwrap()];
        for udp in [&mut receiver, &mut peer, &mut stranger] {
            udp.set_book(book.clone());
        }
        stranger.send(Id::from(0), &Packet::Message(6_u8)).unwrap();
        assert_eq!(next(&mut receiver), None);
        peer.send(Id::from(0), &Packet::Message(7_u8)).unwrap();
        assert_eq!(next(&mut receiver), Some((Id::from(1), Packet::Message(7))));
    }

    #[test]
    fn a_message_too_large_for_a_datagram_is_an_error() {
        let mut udp = bound();
        udp.set_book(vec![udp.address().unwrap()]);
        let result = udp.send(Id::from(0), &Packet::Message(vec![0_u8; MAX_DATAGRAM]));
        assert!(matches!(result, Err(RunError::TooLarge { .. })));
    }
}
