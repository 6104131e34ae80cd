//! Wires on a network that the test plays, with a clock that it sets.

mod delivery;
mod hostile;
mod mismatch;
mod sockets;

use super::*;

const MILLISECOND: Duration = Duration::from_millis(1);
const KEY: [u8; 32] = [7; 32];

fn address(node: usize) -> SocketAddr {
    ([127, 0, 0, 1], 7000 + node as u16).into()
}

fn config(me: usize, nodes: usize) -> Config {
    Config {
        me,
        names: (0..nodes).map(|node| format!("n{node}")).collect(),
        book: (0..nodes).map(|node| Some(address(node))).collect(),
        key: KEY,
        model: "chat".into(),
        settings: "rounds=1".into(),
        retransmit: true,
    }
}

#[derive(Clone, Debug)]
struct Sent {
    from: usize,
    to: usize,
    bytes: Vec<u8>,
}

struct Net {
    wires: Vec<Wire>,
    now: Duration,
    /// What each node has been handed.
    packets: Vec<Vec<(usize, Packet<Vec<u8>>)>>,
    /// Every datagram so far.
    history: Vec<Sent>,
}

impl Net {
    fn of(configs: impl IntoIterator<Item = Config>) -> Self {
        let wires: Vec<_> =
            configs.into_iter().zip(1..).map(|(config, n)| Wire::new(config, 1000 * n)).collect();
        let packets = vec![Vec::new(); wires.len()];
        Self { wires, now: Duration::ZERO, packets, history: Vec::new() }
    }

    /// Nodes that have all met.
    fn met(nodes: usize) -> Self {
        let mut net = Self::of((0..nodes).map(|me| config(me, nodes)));
        net.run(10);
        net
    }

    fn send(&mut self, from: usize, to: usize, message: &[u8]) {
        self.wires[from].send(to, Packet::Message(message), self.now);
    }

    /// What `from` now sends, which the caller may deliver or not.
    fn transmit(&mut self, from: usize) -> Vec<Sent> {
        let mut sent = Vec::new();
        self.wires[from].transmit(self.now, |bytes, _, address| {
            assert!(bytes.len() <= MAX_DATAGRAM);
            sent.push(Sent { from, to: usize::from(address.port() - 7000), bytes: bytes.into() });
            Ok(())
        });
        self.history.extend(sent.clone());
        sent
    }

    fn deliver(&mut self, Sent { from, to, bytes }: &Sent) {
        let Some(wire) = self.wires.get_mut(*to) else { return };
        wire.handle(bytes, address(*from), self.now);
        while let Some((from, packet)) = wire.take_packet(self.now) {
            if packet == Packet::Ping {
                wire.send(from, Packet::Pong, self.now);
            }
            self.packets[*to].push((from, packet));
        }
    }

    /// Each millisecond, `network` decides what arrives of what was sent.
    fn run_through(&mut self, milliseconds: u32, mut network: impl FnMut(Vec<Sent>) -> Vec<Sent>) {
        for _ in 0..milliseconds {
            let sent = (0..self.wires.len()).flat_map(|node| self.transmit(node)).collect();
            network(sent).iter().for_each(|sent| self.deliver(sent));
            self.now += MILLISECOND;
        }
    }

    fn run(&mut self, milliseconds: u32) {
        self.run_through(milliseconds, |sent| sent);
    }

    fn messages(&self, node: usize) -> Vec<&[u8]> {
        let messages = self.packets[node].iter().filter_map(|(_, packet)| match packet {
            Packet::Message(bytes) => Some(bytes.as_slice()),
            Packet::Ping | Packet::Pong => None,
        });
        messages.collect()
    }

    fn notices(&mut self, node: usize) -> Vec<Notice> {
        std::iter::from_fn(|| self.wires[node].take_notice()).collect()
    }

    fn causes(&mut self, node: usize) -> Vec<Cause> {
        self.notices(node).iter().map(|notice| notice.topic.0).collect()
    }
}
