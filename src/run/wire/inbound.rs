//! What becomes of a datagram that arrives, and what is said of one that is dropped.

use std::fmt::Display;
use std::net::SocketAddr;
use std::time::Duration;

use super::frame::{Frame, Identity, Kind, Session};
use super::peer::Outcome;
use super::seal::{PREFIX, Rejection, Route, TAG, VERSION};
use super::{Cause, Config, MAX_DATAGRAM, Packet, Wire};

/// The least time between two refusals, so that a flood is not answered with one.
pub(super) const REFUSAL_GAP: Duration = Duration::from_millis(50);

impl Wire {
    /// Takes in any bytes. Messages that are not taken shut their sender's window. `source` serves
    /// only for notices and refusals.
    pub fn handle(&mut self, datagram: &[u8], source: SocketAddr, now: Duration) {
        self.counters.datagrams_received += 1;
        if datagram.len() > MAX_DATAGRAM {
            self.counters.foreign += 1;
            return;
        }
        match self.seal.open(datagram).map(|(route, contents)| (route, Frame::decode(contents))) {
            Ok((route, Some(frame))) => self.on_frame(route, frame, source, now),
            Ok((_, None)) | Err(Rejection::Damaged) => self.counters.damaged += 1,
            Err(Rejection::Foreign) => self.counters.foreign += 1,
            Err(Rejection::OtherKey(route)) => {
                let what = "has another key; give every node a copy of the same key file";
                self.on_stranger(route, datagram, source, now, Cause::WrongKey, what);
            }
            Err(Rejection::OtherVersion(route, version)) => {
                let what = format_args!(
                    "speaks version {version} of the wire, and this node version {VERSION}; \
                     run the same release on every node"
                );
                self.on_stranger(route, datagram, source, now, Cause::OtherVersion, what);
            }
        }
    }

    /// The number in `route`, if a peer has it.
    fn sender(&self, route: Route) -> Option<usize> {
        let node = usize::from(route.from);
        self.peers.get(node)?.as_ref().map(|_| node)
    }

    fn on_stranger(
        &mut self,
        route: Route,
        datagram: &[u8],
        source: SocketAddr,
        now: Duration,
        cause: Cause,
        what: impl Display,
    ) {
        self.counters.foreign += 1;
        let claimed = self.sender(route);
        self.notices.raise((cause, claimed), now, || match claimed {
            Some(node) => {
                let name = &self.config.names[node];
                format!("a sender at {source}, which claims to be node `{name}`, {what}")
            }
            None => format!("a sender at {source} {what}"),
        });
        // A bare prefix is itself a refusal. The source may be forged, so only the book is answered.
        if datagram.len() >= PREFIX + TAG
            && let Some(address) = claimed.and_then(|node| self.config.book[node])
        {
            self.refuse(route, address, now, None);
        }
    }

    /// Lets the sender name the cause too: with a bare prefix, or with our identity if it holds
    /// the key. Neither is longer than what it answers.
    fn refuse(&mut self, route: Route, address: SocketAddr, now: Duration, kind: Option<Kind>) {
        if now < self.next_refusal {
            return;
        }
        self.next_refusal = now + REFUSAL_GAP;
        let (back, mut datagram) = (Route { from: self.me() as u16, to: route.from }, Vec::new());
        match kind {
            Some(kind) => {
                let frame = Frame { session: Session(0), serial: 0, kind };
                frame.encode(&self.seal, back, &mut datagram);
            }
            None => self.seal.begin(back, &mut datagram),
        }
        self.refusal = Some((datagram, self.sender(route).unwrap_or(self.me()), address));
    }

    fn on_frame(&mut self, route: Route, frame: Frame, source: SocketAddr, now: Duration) {
        if let Kind::Hello { identity, .. } | Kind::Refusal(identity) = frame.kind
            && identity != self.identity
        {
            self.on_other_identity(identity, route, source, now);
            if matches!(frame.kind, Kind::Hello { .. }) {
                let listed = self.sender(route).filter(|_| identity.names == self.identity.names);
                let address = listed.and_then(|node| self.config.book[node]).unwrap_or(source);
                self.refuse(route, address, now, Some(Kind::Refusal(self.identity)));
            }
            return;
        }
        let Some(node) = self.sender(route).filter(|_| usize::from(route.to) == self.me()) else {
            return self.on_misdirected(route, source, now);
        };
        let peer = self.peers[node].as_mut().expect("a sender is a peer");
        match peer.handle(frame, now, |packet| self.arrived.push_back((node, packet))) {
            Outcome::Taken => {}
            Outcome::Replayed => self.counters.replayed += 1,
            Outcome::Restarted { abandoned } => {
                self.counters.messages_abandoned += abandoned;
                if abandoned > 0 {
                    self.notices.forget((Cause::Restarted, Some(node)));
                }
                self.notices.raise((Cause::Restarted, Some(node)), now, || {
                    format!(
                        "node `{}` has restarted, or had given this node up for crashed; \
                         {abandoned} messages to it may not have arrived",
                        self.config.names[node]
                    )
                });
            }
        }
        if !self.uncollected.contains(&node) {
            self.uncollected.push_back(node);
        }
    }

    /// The next packet that [`handle`](Self::handle) has taken in, and its sender.
    pub fn take_packet(&mut self, now: Duration) -> Option<(usize, Packet<Vec<u8>>)> {
        while self.arrived.is_empty() {
            let node = self.uncollected.pop_front()?;
            let peer = self.peers[node].as_mut().expect("a sender is a peer");
            let deliver =
                |bytes: &[u8]| self.arrived.push_back((node, Packet::Message(bytes.into())));
            if peer.collect(deliver).is_err() {
                self.counters.messages_abandoned += peer.start_over();
                self.unreadable(node, "its length is beyond the limit", now);
            }
        }
        self.arrived.pop_front()
    }

    pub fn may_have_packet(&self) -> bool {
        !(self.arrived.is_empty() && self.uncollected.is_empty())
    }

    /// Answers the last ping handled, for a caller that takes no packets for now.
    pub fn answer_ping(&mut self) {
        if let Some((node, _)) = self.arrived.pop_back_if(|(_, packet)| *packet == Packet::Ping) {
            self.peers[node].as_mut().expect("a sender is a peer").send(Packet::Pong);
        }
    }

    fn on_other_identity(
        &mut self,
        theirs: Identity,
        route: Route,
        source: SocketAddr,
        now: Duration,
    ) {
        self.counters.mismatched += 1;
        // Under another list, a number may stand for another node.
        let node = self.sender(route).filter(|_| theirs.names == self.identity.names);
        let cause = if theirs.model != self.identity.model {
            Cause::OtherModel
        } else if theirs.names != self.identity.names {
            Cause::OtherNodes
        } else {
            Cause::OtherSettings
        };
        let Config { names, model, settings, .. } = &self.config;
        self.notices.raise((cause, node), now, || {
            let who = match node {
                Some(node) => format!("node `{}` at {source}", names[node]),
                None => format!("the node at {source}"),
            };
            match cause {
                Cause::OtherModel => format!(
                    "{who} runs another model than `{model}`; start every node with the same model"
                ),
                Cause::OtherNodes => format!(
                    "{who} has another list of nodes than {}; list the same names, in the same \
                     order, in every cluster file",
                    names.join(", ")
                ),
                _ => format!(
                    "{who} runs `{model}` with other parameters than {settings}; start every \
                     node with the same parameters"
                ),
            }
        });
    }

    fn on_misdirected(&mut self, route: Route, source: SocketAddr, now: Duration) {
        self.counters.mismatched += 1;
        let names = &self.config.names;
        self.notices.raise((Cause::WrongAddress, self.sender(route)), now, || {
            let name = |node: u16| match names.get(usize::from(node)) {
                Some(name) => format!("`{name}`"),
                None => format!("number {node}"),
            };
            format!(
                "a datagram from node {} at {source} to node {} came to node `{}`; correct the \
                 addresses in the sender's cluster file",
                name(route.from),
                name(route.to),
                names[self.config.me]
            )
        });
    }

    /// Notes that an authentic message from `node` had to be dropped.
    pub fn unreadable(&mut self, node: usize, why: impl Display, now: Duration) {
        self.counters.damaged += 1;
        self.notices.raise((Cause::Unreadable, Some(node)), now, || {
            format!(
                "a message from node `{}` cannot be read ({why}) and is dropped; run the same \
                 build on every node, and keep serde's `skip_serializing_if` out of messages",
                self.config.names[node]
            )
        });
    }
}
