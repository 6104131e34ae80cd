//! What any node of a cluster file needs before its actor starts: sockets, its peers' addresses,
//! and what it saved.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use comity_models::Data;
use stateright::actor::Id;

use super::RunError;
use super::bell::Bell;
use super::host::Boot;
use super::roster::{Address, Roster};
use super::store::Store;
use super::transport::{Config, Socket, Transport, Udp};

/// How soon a host name is looked up again: while it is unknown, and in case its host has moved.
const RETRY: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_secs(30);

/// One node's place in a cluster. Peers must agree on `model` and `settings`.
pub(crate) struct Member {
    pub roster: Roster,
    pub me: usize,
    pub model: String,
    pub settings: String,
    /// The folder for what the actor saves.
    pub state: Option<PathBuf>,
}

impl Member {
    pub fn name(&self) -> &str {
        &self.roster.names[self.me]
    }

    /// Listens. `bell` rings whenever the lookups have news.
    pub(super) fn connect(
        &self,
        bell: &Arc<Bell>,
    ) -> Result<(Transport<Sockets>, Lookups), RunError> {
        let Roster { names, addresses, key, .. } = &self.roster;
        let config = Config {
            me: self.me,
            names: names.clone(),
            book: addresses.iter().map(Address::numeric).collect(),
            key: *key,
            model: self.model.clone(),
            settings: self.settings.clone(),
            retransmit: true,
        };
        Ok((Transport::new(self.listen()?, config)?, Lookups::start(&self.roster, bell)?))
    }

    fn listen(&self) -> Result<Sockets, RunError> {
        let (written, name) = (&self.roster.addresses[self.me], self.name());
        let address = written
            .resolve()
            .map_err(RunError::io(format!("look up {written}, the address of `{name}`")))?;
        let own = Udp::bind(address).map_err(|error| {
            let file = self.roster.path.display();
            let why = match error.kind() {
                ErrorKind::AddrInUse => format!(
                    "the port is already in use; stop the process that has it, which may be \
                     another `{name}`, or change the port in {file}"
                ),
                ErrorKind::AddrNotAvailable => format!(
                    "that is not an address of this host; check the node's name, or give `{name}` \
                     a local address in this host's copy of {file}"
                ),
                ErrorKind::PermissionDenied => format!("{error}; try a port from 1024 up"),
                _ => error.to_string(),
            };
            RunError::Unsupported(format!("`{name}` cannot listen on {written}: {why}"))
        })?;
        Ok(Sockets { own, is_ipv4: address.is_ipv4(), other: None })
    }

    /// Opens the store, if there is a folder for one. A node that finds its file has run before.
    pub(super) fn recall<S: Data + PartialEq>(&self) -> Result<(Option<Store>, Boot<S>), RunError> {
        let Some(folder) = &self.state else { return Ok((None, Boot::First)) };
        let protocol = format!("{} {}", self.model, self.settings);
        let nodes = self.roster.names.join(", ");
        let owner = format!("`{}` among {nodes} running {}", self.name(), protocol.trim_end());
        let mut store = Store::open(folder, self.name(), owner)?;
        let boot = store.load()?.map_or(Boot::First, Boot::Again);
        if matches!(boot, Boot::First) {
            store.save(&None::<S>, 0)?;
        }
        Ok((Some(store), boot))
    }
}

/// The node's socket, and one that only sends, for peers of the other IP version.
pub(super) struct Sockets {
    own: Udp,
    is_ipv4: bool,
    other: Option<Udp>,
}

impl Socket for Sockets {
    fn send(&mut self, datagram: &[u8], peer: Id, address: SocketAddr) -> io::Result<()> {
        if address.is_ipv4() == self.is_ipv4 {
            return self.own.send(datagram, peer, address);
        }
        let other = match &mut self.other {
            Some(other) => other,
            none => {
                let any: IpAddr = match address {
                    SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
                    SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
                };
                none.insert(Udp::bind((any, 0).into())?)
            }
        };
        other.send(datagram, peer, address)
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Option<(usize, SocketAddr)>> {
        self.own.receive(buffer)
    }
}

impl AsFd for Sockets {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.own.as_fd()
    }
}

/// Looks host names up away from the event loop, each on a thread: a resolver can take seconds,
/// and a peer's name may not exist until that peer has started.
pub(super) struct Lookups {
    news: Receiver<(Id, Result<SocketAddr, String>)>,
    /// Dropping these ends the threads.
    _leashes: Vec<Sender<()>>,
}

impl Lookups {
    fn start(roster: &Roster, bell: &Arc<Bell>) -> Result<Self, RunError> {
        let (tell, news) = channel();
        let mut leashes = Vec::new();
        let addresses = roster.addresses.iter().cloned().enumerate();
        for (node, address) in addresses.filter(|(_, address)| address.numeric().is_none()) {
            let (leash, held) = channel();
            let (tell, bell, name) = (tell.clone(), Arc::clone(bell), roster.names[node].clone());
            let report = move |found| {
                _ = tell.send((node.into(), found));
                bell.ring();
            };
            std::thread::Builder::new()
                .spawn(move || follow(&name, &address, &held, report))
                .map_err(RunError::io("start a thread"))?;
            leashes.push(leash);
        }
        Ok(Self { news, _leashes: leashes })
    }

    /// Gives `transport` the addresses found, and `warn` what an operator should know of either.
    /// Says whether it found an address, for which messages may be waiting.
    pub fn tend(&self, transport: &mut Transport<Sockets>, warn: impl Fn(&str)) -> bool {
        let mut has_found = false;
        for (peer, found) in self.news.try_iter() {
            match found {
                Ok(address) => {
                    transport.set_address(peer, address);
                    has_found = true;
                }
                Err(why) => warn(&why),
            }
        }
        while let Some(notice) = transport.take_notice() {
            warn(&notice.to_string());
        }
        has_found
    }
}

/// Reports each change in what `address` resolves to, for as long as the leash is held.
fn follow(
    name: &str,
    address: &Address,
    leash: &Receiver<()>,
    report: impl Fn(Result<SocketAddr, String>),
) {
    let mut last = None;
    loop {
        let found = address.resolve().map_err(|error| {
            format!("cannot look up {address}, the address of `{name}` ({error}); still trying")
        });
        let pause = if found.is_ok() { REFRESH } else { RETRY };
        if last.replace(found.clone()).as_ref() != Some(&found) {
            report(found);
        }
        if leash.recv_timeout(pause) != Err(RecvTimeoutError::Timeout) {
            return;
        }
    }
}
