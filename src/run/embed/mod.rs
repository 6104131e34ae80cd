//! Runs one node of a protocol inside your own program.
//!
//! Read a [`Cluster`], pick a node, and start it with a [`Service`]. The node runs on a thread of
//! its own; its [`Handle`] takes requests and gives outcomes. Warnings, such as of a peer with
//! another key, go to [`tracing`].
//!
//! ```no_run
//! use comity::embed::Cluster;
//! use comity::models::mutex::{Request, ricart_agrawala};
//!
//! let cluster = Cluster::load("cluster.toml")?;
//! let lock = ricart_agrawala::Node::new(cluster.names().len());
//! let node = cluster.node("a")?.start("printer-lock", lock)?;
//! node.submit(Request::Acquire)?;
//! node.recv()?; // Granted.
//! node.submit(Request::Release)?;
//! node.stop()?;
//! # Ok::<(), comity::embed::Error>(())
//! ```

mod desk;
mod serve;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use comity_models::{Portable, Service};
use serde::Serialize;

use super::RunError;
use super::member::Member;
use super::roster::Roster;
use desk::Desk;

/// Why a node cannot start, or has ended. The message names the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn of(error: impl Into<RunError>) -> Self {
        Self(error.into().to_string())
    }
}

/// A cluster file and its key.
#[derive(Clone)]
pub struct Cluster(Roster);

impl Cluster {
    /// Reads a cluster file, and the key that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Roster::read(path.as_ref()).map(Self).map_err(Error::of)
    }

    /// Writes `cluster.toml` and `cluster.key` for these names and addresses, as `comity init` does.
    pub fn init(folder: impl AsRef<Path>, nodes: &[(&str, &str)]) -> Result<Self, Error> {
        Roster::create(folder.as_ref(), nodes).map(Self).map_err(Error::of)
    }

    /// The nodes' names. A node's `Id` is its place here.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// Prepares to be the node called `name`.
    pub fn node(&self, name: &str) -> Result<Builder, Error> {
        let me = self.0.find(name).map_err(Error::of)?;
        Ok(Builder { roster: self.0.clone(), me, state: None, log: false })
    }
}

/// A node that has yet to start.
#[must_use]
pub struct Builder {
    roster: Roster,
    me: usize,
    state: Option<PathBuf>,
    log: bool,
}

impl Builder {
    /// Keeps what the service saves in `folder`. It is synced before a message or outcome leaves.
    pub fn state(self, folder: impl Into<PathBuf>) -> Self {
        Self { state: Some(folder.into()), ..self }
    }

    /// Reports each event to [`tracing`], as JSON in the field `line` of the target
    /// `comity::events`. Without this, no JSON is made.
    pub fn log_events(self) -> Self {
        Self { log: true, ..self }
    }

    /// Listens, and starts `service`. Nodes that differ in `protocol` refuse each other, so change
    /// that name when the messages or the parameters change.
    pub fn start<S>(self, protocol: &str, service: S) -> Result<Handle<S>, Error>
    where
        S: Service<Request: Send + Serialize, Outcome: Send> + Portable,
    {
        let Self { roster, me, state, log } = self;
        let member = Member { roster, me, model: protocol.into(), settings: String::new(), state };
        let (desk, thread) = serve::spawn(&member, service, log).map_err(Error::of)?;
        Ok(Handle { desk, thread: Some(thread) })
    }
}

/// A running node. Threads may share it, and dropping it stops the node.
///
/// Requests and outcomes each wait in a queue of 1,024. While the outcomes' queue is full, the node
/// handles nothing, so a thread that only submits needs another that receives.
pub struct Handle<S: Service> {
    desk: Arc<Desk<S::Request, S::Outcome>>,
    thread: Option<JoinHandle<()>>,
}

impl<S: Service> Handle<S> {
    /// Queues a request, and waits for room if the node or a peer is behind.
    pub fn submit(&self, request: S::Request) -> Result<(), Error> {
        self.desk.submit(request, true).map(drop)
    }

    /// Queues a request if there is room, and says whether there was.
    pub fn try_submit(&self, request: S::Request) -> Result<bool, Error> {
        self.desk.submit(request, false)
    }

    /// Waits for the next outcome. Fails once the node has failed and no outcome is left.
    pub fn recv(&self) -> Result<S::Outcome, Error> {
        Ok(self.desk.receive(None)?.expect("there is no deadline"))
    }

    /// As [`recv`](Self::recv), but gives `None` once `patience` has run out.
    pub fn recv_timeout(&self, patience: Duration) -> Result<Option<S::Outcome>, Error> {
        self.desk.receive(Instant::now().checked_add(patience))
    }

    /// Hands the service the requests that are queued, waits up to a second for peers to
    /// acknowledge what it has sent, and frees the port. Outcomes not yet received are dropped.
    ///
    /// Fails if the node had failed, or a peer was too far behind to take every request.
    pub fn stop(mut self) -> Result<(), Error> {
        self.join();
        self.desk.failure().map_or(Ok(()), Err)
    }

    fn join(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.desk.close();
            thread.join().expect("the thread catches its panics");
        }
    }
}

impl<S: Service> Drop for Handle<S> {
    fn drop(&mut self) {
        self.join();
    }
}
