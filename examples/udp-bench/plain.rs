//! The baseline: blocking sockets, one datagram a message, and no guarantees.

use std::io::ErrorKind::WouldBlock;
use std::net::UdpSocket;
use std::sync::mpsc::channel;
use std::thread;
use std::time::{Duration, Instant};

use socket2::SockRef;

use crate::{Result, payload};

/// A receiver that hears nothing for this long has heard all that was not lost.
const SILENCE: Duration = Duration::from_secs(1);

/// Two sockets joined to each other, with buffers as large as a node's.
fn pair() -> Result<(UdpSocket, UdpSocket)> {
    let (a, b) = (UdpSocket::bind("127.0.0.1:0")?, UdpSocket::bind("127.0.0.1:0")?);
    for (socket, other) in [(&a, &b), (&b, &a)] {
        socket.connect(other.local_addr()?)?;
        socket.set_read_timeout(Some(SILENCE))?;
        SockRef::from(socket).set_recv_buffer_size(4 << 20)?;
    }
    Ok((a, b))
}

/// Messages received a second. Those that are lost cost no waiting.
pub fn stream(messages: u32) -> Result<f64> {
    let (sender, receiver) = pair()?;
    let start = Instant::now();
    let sending =
        thread::spawn(move || (0..messages).try_for_each(|n| sender.send(&payload(n)).map(drop)));
    let (mut received, mut waited) = (0, Duration::ZERO);
    while received < messages && waited.is_zero() {
        match receiver.recv(&mut payload(0)) {
            Ok(_) => received += 1,
            Err(error) if error.kind() == WouldBlock => waited = SILENCE,
            Err(error) => return Err(error.into()),
        }
    }
    let elapsed = start.elapsed().saturating_sub(waited);
    sending.join().expect("it does not panic")?;
    Ok(f64::from(received) / elapsed.as_secs_f64())
}

/// The time of each round trip between two threads that own the sockets.
pub fn volley(trips: u32) -> Result<Vec<Duration>> {
    with_echo(trips, |socket| (0..trips).map(|trip| timed(|| round_trip(socket, trip))).collect())
}

/// The time of each round trip as a third thread sees it, which asks through a channel. This is
/// how a program uses a node.
pub fn calls(trips: u32) -> Result<Vec<Duration>> {
    with_echo(trips, |socket| {
        let ((ask, asked), (answer, answered)) = (channel(), channel());
        thread::scope(|scope| {
            scope.spawn(move || asked.iter().try_for_each(|n| answer.send(round_trip(socket, n))));
            let call = move |trip| {
                ask.send(trip)?;
                answered.recv()?
            };
            (0..trips).map(|trip| timed(|| call(trip))).collect()
        })
    })
}

fn with_echo<T>(trips: u32, measure: impl FnOnce(&UdpSocket) -> Result<T>) -> Result<T> {
    let (socket, echo) = pair()?;
    let echoing = thread::spawn(move || {
        let mut message = payload(0);
        (0..trips)
            .try_for_each(|_| echo.recv(&mut message).and_then(|_| echo.send(&message)).map(drop))
    });
    let measured = measure(&socket)?;
    echoing.join().expect("it does not panic")?;
    Ok(measured)
}

fn round_trip(socket: &UdpSocket, trip: u32) -> Result<()> {
    socket.send(&payload(trip))?;
    socket.recv(&mut payload(0))?;
    Ok(())
}

pub fn timed(work: impl FnOnce() -> Result<()>) -> Result<Duration> {
    let start = Instant::now();
    work().map(|()| start.elapsed())
}
