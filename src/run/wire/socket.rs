//! Datagrams in and out.

use std::io;
use std::io::ErrorKind::{ConnectionRefused, ConnectionReset, Interrupted, WouldBlock};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Instant;

use socket2::SockRef;
use stateright::actor::Id;

/// What each of the kernel's buffers is asked to hold, so that many peers can send a burst at once.
const BUFFER_BYTES: usize = 4 << 20;

/// Carries datagrams, and never blocks. Its descriptor is readable when one may have come.
pub(crate) trait Socket: AsFd {
    /// An error loses this datagram and no more.
    fn send(&mut self, datagram: &[u8], peer: Id, address: SocketAddr) -> io::Result<()>;

    /// The length and source of the next datagram, if one is waiting.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Option<(usize, SocketAddr)>>;

    /// When a datagram that the socket holds back is due.
    fn next_deadline(&self) -> Option<Instant> {
        None
    }

    /// Sends the datagrams that are due.
    fn release(&mut self, _now: Instant) {}
}

pub(crate) struct Udp(UdpSocket);

impl Udp {
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let socket = UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        // A system may grant less, or refuse. Retransmission makes up for that.
        let _ = SockRef::from(&socket).set_recv_buffer_size(BUFFER_BYTES);
        let _ = SockRef::from(&socket).set_send_buffer_size(BUFFER_BYTES);
        Ok(Self(socket))
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

impl Socket for Udp {
    fn send(&mut self, datagram: &[u8], _: Id, address: SocketAddr) -> io::Result<()> {
        loop {
            match self.0.send_to(datagram, address) {
                Err(error) if is_stale(&error) => {}
                sent => return sent.map(drop),
            }
        }
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Option<(usize, SocketAddr)>> {
        loop {
            match self.0.recv_from(buffer) {
                Err(error) if is_stale(&error) => {}
                Err(error) if error.kind() == WouldBlock => return Ok(None),
                received => return received.map(Some),
            }
        }
    }
}

/// Whether an error says nothing of this call. A refusal is news of an earlier datagram, to a node
/// that is down.
fn is_stale(error: &io::Error) -> bool {
    matches!(error.kind(), Interrupted | ConnectionRefused | ConnectionReset)
}

impl AsFd for Udp {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
