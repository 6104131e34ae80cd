//! A socket that drops, repeats, reorders and delays the datagrams that the link gives it.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::ops::AddAssign;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use crate::run::transport::Socket;

/// How long a datagram waits for a later one to overtake it.
const OVERTAKING: Duration = Duration::from_millis(20);

/// Beyond this many held datagrams, the earliest due leaves at once.
const MOST_HELD: usize = 4096;

/// What may befall each datagram.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Weather {
    pub drop: f64,
    pub duplicate: f64,
    pub reorder: f64,
    /// The longest delay.
    pub delay: Duration,
}

/// What did befall them. A fault that changed nothing is not counted.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Tally {
    /// Handed over by the link.
    pub sent: u64,
    pub dropped: u64,
    /// Second copies that left.
    pub duplicated: u64,
    /// Left after a later datagram for the same peer.
    pub reordered: u64,
    pub delayed: u64,
    /// Stopped by a partition.
    pub cut: u64,
    /// The link's repeats, which are among those sent.
    pub retransmitted: u64,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.sent += other.sent;
        self.dropped += other.dropped;
        self.duplicated += other.duplicated;
        self.reordered += other.reordered;
        self.delayed += other.delayed;
        self.cut += other.cut;
        self.retransmitted += other.retransmitted;
    }
}

pub(super) struct Faulty<S> {
    socket: S,
    weather: Weather,
    rng: fastrand::Rng,
    /// The peers on the other side of a partition.
    pub beyond: Vec<usize>,
    pub tally: Tally,
    /// By when they are due, and then in the order sent.
    held: BTreeMap<(Instant, u64), Held>,
    /// For each peer, the number of the latest datagram that has left.
    latest: BTreeMap<Id, u64>,
}

struct Held {
    datagram: Vec<u8>,
    peer: Id,
    address: SocketAddr,
    number: u64,
    is_delayed: bool,
    is_doubled: bool,
    /// It is to let a later datagram pass, and from this time on leaves as soon as one has.
    yields_from: Option<Instant>,
}

impl<S: Socket> Faulty<S> {
    pub fn new(socket: S, weather: Weather, seed: u64) -> Self {
        let (rng, tally) = (fastrand::Rng::with_seed(seed), Tally::default());
        let (held, latest) = (BTreeMap::new(), BTreeMap::new());
        Self { socket, weather, rng, beyond: Vec::new(), tally, held, latest }
    }

    fn is_overtaken(&self, held: &Held) -> bool {
        self.latest.get(&held.peer).is_some_and(|&latest| latest > held.number)
    }

    fn emit(&mut self, held: &Held) {
        if self.beyond.contains(&held.peer.into()) {
            self.tally.cut += 1;
            return;
        }
        if self.socket.send(&held.datagram, held.peer, held.address).is_err() {
            return;
        }
        if held.is_doubled && self.socket.send(&held.datagram, held.peer, held.address).is_ok() {
            self.tally.duplicated += 1;
        }
        self.tally.delayed += u64::from(held.is_delayed);
        if self.is_overtaken(held) {
            self.tally.reordered += 1;
        } else {
            self.latest.insert(held.peer, held.number);
        }
    }

    fn next_to_leave(&self, now: Instant) -> Option<(Instant, u64)> {
        let is_free = |held: &Held| {
            held.yields_from.is_some_and(|from| from <= now) && self.is_overtaken(held)
        };
        let mut held = self.held.iter();
        let found = held
            .find(|((due, _), held)| *due <= now || self.held.len() > MOST_HELD || is_free(held));
        found.map(|(&key, _)| key)
    }
}

impl<S: Socket> Socket for Faulty<S> {
    fn send(&mut self, datagram: &[u8], peer: Id, address: SocketAddr) -> io::Result<()> {
        self.tally.sent += 1;
        let Weather { drop, duplicate, reorder, delay } = self.weather;
        let [is_dropped, is_doubled, yields] =
            [drop, duplicate, reorder].map(|p| self.rng.f64() < p);
        let delay = delay.mul_f64(self.rng.f64());
        if is_dropped {
            self.tally.dropped += 1;
            return Ok(());
        }
        let (now, number) = (Instant::now(), self.tally.sent);
        let held = Held {
            datagram: datagram.to_vec(),
            peer,
            address,
            number,
            is_delayed: !delay.is_zero(),
            is_doubled,
            yields_from: yields.then_some(now + delay),
        };
        let due = now + delay + if yields { OVERTAKING } else { Duration::ZERO };
        self.held.insert((due, number), held);
        self.release(now);
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Option<(usize, SocketAddr)>> {
        self.socket.receive(buffer)
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.held.keys().next().map(|&(due, _)| due)
    }

    fn release(&mut self, now: Instant) {
        while let Some(held) = self.next_to_leave(now).and_then(|key| self.held.remove(&key)) {
            self.emit(&held);
        }
    }
}

impl<S: AsFd> AsFd for Faulty<S> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// Notes the number in each datagram that leaves.
    struct Tap(Vec<u16>, io::Stdin);

    impl AsFd for Tap {
        fn as_fd(&self) -> BorrowedFd<'_> {
            self.1.as_fd()
        }
    }

    impl Socket for Tap {
        fn send(&mut self, datagram: &[u8], _: Id, _: SocketAddr) -> io::Result<()> {
            self.0.push(u16::from_le_bytes(datagram.try_into().unwrap()));
            Ok(())
        }

        fn receive(&mut self, _: &mut [u8]) -> io::Result<Option<(usize, SocketAddr)>> {
            Ok(None)
        }
    }

    fn pass(weather: Weather, seed: u64, beyond: &[usize]) -> (Vec<u16>, Tally) {
        let mut socket = Faulty::new(Tap(Vec::new(), io::stdin()), weather, seed);
        socket.beyond = beyond.to_vec();
        for number in 0..1000_u16 {
            socket.send(&number.to_le_bytes(), Id::from(1), ([127, 0, 0, 1], 9).into()).unwrap();
        }
        socket.release(Instant::now() + weather.delay + OVERTAKING);
        assert_eq!(socket.next_deadline(), None);
        (socket.socket.0, socket.tally)
    }

    #[test]
    fn the_tally_is_what_an_observer_counts_and_the_seed_fixes_the_drops() {
        let weather = Weather { drop: 0.2, duplicate: 0.1, reorder: 0.2, delay: Duration::ZERO };
        let (mut seen, tally) = pass(weather, 1, &[]);
        let copies = seen.len() as u64;
        seen.dedup();
        let late = (0..seen.len()).filter(|&at| seen[..at].iter().any(|&it| it > seen[at])).count();
        assert_eq!(tally.dropped, 1000 - seen.len() as u64);
        assert_eq!(tally.duplicated, copies - seen.len() as u64);
        assert_eq!(tally.reordered, late as u64);
        assert!((150..250).contains(&tally.dropped) && (50..110).contains(&tally.duplicated));
        assert!((110..210).contains(&tally.reordered), "{tally:?}");

        let survivors = |seed| BTreeSet::from_iter(pass(weather, seed, &[]).0);
        assert_eq!(survivors(1), survivors(1));
        assert_ne!(survivors(1), survivors(2));
    }

    #[test]
    fn fair_weather_changes_nothing_and_a_partition_stops_everything() {
        let untouched = Tally { sent: 1000, ..Tally::default() };
        assert_eq!(pass(Weather::default(), 0, &[2]), ((0..1000).collect(), untouched));
        assert_eq!(pass(Weather::default(), 0, &[1]), (vec![], Tally { cut: 1000, ..untouched }));
    }
}
