//! Where a node listens, as a cluster file writes it.

use std::fmt;
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::run) enum Address {
    Numeric(SocketAddr),
    Named(String, u16),
}

impl Address {
    pub fn numeric(&self) -> Option<SocketAddr> {
        match *self {
            Self::Numeric(address) => Some(address),
            Self::Named(..) => None,
        }
    }

    /// May block. Of a name's addresses it takes IPv4 first, so that every host picks alike.
    pub fn resolve(&self) -> io::Result<SocketAddr> {
        match self {
            Self::Numeric(address) => Ok(*address),
            Self::Named(host, port) => (host.as_str(), *port)
                .to_socket_addrs()?
                .min()
                .ok_or_else(|| io::Error::other("the name has no address")),
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let named = || {
            let (host, port) = text.rsplit_once(':')?;
            // Resolvers read `10.1` as 10.0.0.1, which is seldom what a slip of the hand meant.
            let is_name = host.chars().any(|c| c.is_ascii_alphabetic())
                && host.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
            is_name.then_some(Self::Named(host.to_ascii_lowercase(), port.parse().ok()?))
        };
        let address = text.parse().map(Self::Numeric).ok().or_else(named);
        let has_port = |address: &Self| match address {
            Self::Numeric(address) => address.port() != 0,
            Self::Named(_, port) => *port != 0,
        };
        address.filter(has_port).ok_or_else(|| {
            format!(
                "`{}` is not an address; write a host and a port from 1 to 65535, as in \
                 192.0.2.1:7400, [2001:db8::1]:7400 or host.example:7400",
                text.escape_debug()
            )
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numeric(address) => address.fmt(f),
            Self::Named(host, port) => write!(f, "{host}:{port}"),
        }
    }
}
