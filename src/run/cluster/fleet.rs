//! All the nodes' processes, and the logs that flow from them into the audit.

use std::io::Write;
use std::net::{SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::archive::Archive;
use super::control::{Launch, Notice, Order, Role};
use super::process::Process;
use super::weather::Tally;
use super::{Options, Stop};
use crate::catalog::Instance;
use crate::run::audit::{Audit, Entry};
use crate::run::log::{self, Header, Record};
use crate::run::{RunError, sleep_on};

/// The longest sleep, and so the longest that a signal or the deadline goes unnoticed.
const TICK: Duration = Duration::from_millis(100);

/// The most reads of each node's output before what has been read is merged.
const READS: usize = 8;

/// How long the nodes have to report when the run is over.
const LAST_WORDS: Duration = Duration::from_secs(2);

pub(super) struct Fleet<'a> {
    pub audit: Box<dyn Audit + 'a>,
    /// What befell the datagrams of the processes that have ended.
    pub tally: Tally,
    /// The nodes on one side of a partition, while there is one.
    pub side: Vec<usize>,
    archive: Archive,
    members: Vec<Member>,
    book: Vec<SocketAddr>,
    /// Killed nodes' ports, held so that no other program gets what is still sent there.
    graves: Vec<UdpSocket>,
    began: Instant,
    timeout: Duration,
    /// `None` once the run is over, and only its end is awaited.
    signal: Option<&'a AtomicUsize>,
    last_record: Instant,
}

struct Member {
    /// How to start it next.
    launch: Launch,
    process: Option<Process>,
    /// Whether its current process has logged its start.
    started: bool,
}

impl<'a> Fleet<'a> {
    /// Starts no process yet. Every wait ends once `signal` is not 0.
    pub fn new(
        instance: &'a Instance,
        options: &Options,
        folder: &Path,
        signal: &'a AtomicUsize,
    ) -> Result<Self, RunError> {
        let (names, run) = (&instance.outline.nodes, log::timestamp());
        let mut key = [0; 32];
        getrandom::fill(&mut key)
            .map_err(|error| RunError::Unsupported(format!("cannot draw a key: {error}")))?;
        let role = Role::Free { key, weather: options.weather, retransmit: options.retransmit };
        let member = |(node, name): (usize, &String)| {
            let (name, settings) = (name.clone(), instance.settings.clone());
            let header =
                Header { format: log::FORMAT, run, node, name, seed: options.seed, settings };
            let launch = Launch { header, crashes: 0, saved: None, role };
            Member { launch, process: None, started: false }
        };
        let members: Vec<_> = names.iter().enumerate().map(member).collect();
        Ok(Self {
            audit: instance.model.audit(options.log.is_some()),
            archive: Archive::create(folder, members.iter().map(|member| &member.launch.header))?,
            tally: Tally::default(),
            side: Vec::new(),
            members,
            book: Vec::new(),
            graves: Vec::new(),
            began: Instant::now(),
            timeout: options.timeout,
            signal: Some(signal),
            last_record: Instant::now(),
        })
    }

    pub fn log_path(&self, node: usize) -> PathBuf {
        self.archive.folder.join(log::file_name(&self.members[node].launch.header.name))
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// How long it is since any node logged an event.
    pub fn silence(&self) -> Duration {
        self.last_record.elapsed()
    }

    /// Splits the network in two, or with no nodes on one `side`, heals it.
    pub fn partition(&mut self, side: Vec<usize>) {
        (self.side, self.last_record) = (side, Instant::now());
        self.resume();
    }

    /// Gives up on the messages that a crash has cost: those of a sender that is down, or that has
    /// nothing left to retransmit.
    pub fn write_off(&mut self) -> Result<(), Stop> {
        self.pause()?;
        for (from, to) in self.audit.in_doubt() {
            let sender = self.members[from].process.as_ref();
            if sender.is_none_or(|process| !process.progress.unsettled.contains(&to)) {
                self.audit.write_off(from, to);
            }
        }
        self.resume();
        Ok(self.audit.merge()?)
    }

    /// The nodes that have a process.
    pub fn live(&self) -> Vec<usize> {
        (0..self.members.len()).filter(|&node| self.members[node].process.is_some()).collect()
    }

    /// Starts every node. None acts before all are listening.
    pub fn launch(&mut self) -> Result<(), Stop> {
        let nodes = 0..self.members.len();
        for node in nodes.clone() {
            self.spawn(node)?;
        }
        self.book = nodes.clone().map(|node| self.address(node)).collect::<Result<_, _>>()?;
        self.resume();
        nodes.into_iter().try_for_each(|node| self.wait(node, |member| member.started))
    }

    /// Waits briefly for news, and audits it.
    pub fn follow(&mut self) -> Result<(), Stop> {
        let live = self.live();
        // Reading until no node has more gives one moment's view of them all, so that events which
        // causality leaves unordered are merged as they really happened.
        let mut patience = TICK;
        for _ in 0..READS {
            if !self.read(&live, patience)? {
                break;
            }
            patience = Duration::ZERO;
        }
        Ok(self.audit.merge()?)
    }

    /// Stops every node between two events, and audits all that they have done.
    pub fn pause(&mut self) -> Result<(), Stop> {
        self.hold(&self.live())?;
        Ok(self.audit.merge_all()?)
    }

    pub fn resume(&mut self) {
        let nodes = 0..self.members.len();
        for (node, member) in self.members.iter_mut().enumerate() {
            let Some(process) = &mut member.process else { continue };
            let is_beyond = |peer: &usize| self.side.contains(peer) != self.side.contains(&node);
            let beyond = nodes.clone().filter(is_beyond).collect();
            process.paused = false;
            process.tell(&Order::Run { book: self.book.clone(), beyond });
        }
    }

    /// Kills a live node between two events, as the model's crashes do. Returns its process id.
    pub fn kill(&mut self, node: usize) -> Result<u32, Stop> {
        self.hold(&[node])?;
        let member = &mut self.members[node];
        let mut process = member.process.take().expect("the node is live");
        process.kill().map_err(RunError::io("kill a node"))?;
        member.launch.crashes += 1;
        self.tally += process.progress.tally;
        self.graves.extend(UdpSocket::bind(self.book[node]));
        let crash = serde_json::to_string(&Record::crash(node)).map_err(RunError::from)?;
        self.take_line(node, &crash)?;
        Ok(process.pid())
    }

    /// Starts a killed node again, on a new port. Returns its process id.
    pub fn restart(&mut self, node: usize) -> Result<u32, Stop> {
        let others = self.live();
        let pid = self.spawn(node)?;
        self.book[node] = self.address(node)?;
        // The pause divides what was sent to the old port, and is lost, from what will arrive.
        self.hold(&others)?;
        self.audit.merge_all()?;
        self.resume();
        self.wait(node, |member| member.started)?;
        self.audit.merge()?;
        Ok(pid)
    }

    /// Ends every process, and completes the logs with what they had written.
    pub fn dismiss(&mut self) -> Result<(), RunError> {
        // A last pause fetches the tallies. It does not wait long for a node that is stuck or dead.
        (self.signal, self.timeout) = (None, self.elapsed() + LAST_WORDS);
        for node in self.live() {
            _ = self.hold(&[node]);
        }
        let mut ended = Vec::new();
        for node in self.live() {
            let mut process = self.members[node].process.take().expect("the node is live");
            process.kill().map_err(RunError::io("stop a node"))?;
            self.tally += process.progress.tally;
            ended.push((node, process));
        }
        for (node, mut process) in ended {
            while let Ok(Some(lines)) = process.read_lines() {
                lines.lines().try_for_each(|line| self.take_line(node, line))?;
            }
        }
        self.archive.close()
    }

    fn spawn(&mut self, node: usize) -> Result<u32, RunError> {
        let member = &mut self.members[node];
        member.started = false;
        Ok(member.process.insert(Process::spawn(&member.launch)?).pid())
    }

    fn address(&mut self, node: usize) -> Result<SocketAddr, Stop> {
        let address = |member: &Member| member.process.as_ref()?.address;
        self.wait(node, |member| address(member).is_some())?;
        Ok(address(&self.members[node]).expect("it has been waited for"))
    }

    fn hold(&mut self, nodes: &[usize]) -> Result<(), Stop> {
        for &node in nodes {
            self.members[node].process.as_mut().expect("the node is live").tell(&Order::Pause);
        }
        let is_paused = |member: &Member| member.process.as_ref().is_some_and(|it| it.paused);
        nodes.iter().try_for_each(|&node| self.wait(node, is_paused))
    }

    /// Reads from `node`, and no other, until it is `ready`.
    fn wait(&mut self, node: usize, ready: impl Fn(&Member) -> bool) -> Result<(), Stop> {
        while !ready(&self.members[node]) {
            self.read(&[node], TICK)?;
        }
        Ok(())
    }

    /// Reads once from each of the live `nodes` that has output, and says whether any had.
    fn read(&mut self, nodes: &[usize], patience: Duration) -> Result<bool, Stop> {
        match self.signal.map_or(0, |signal| signal.load(Ordering::Relaxed)) {
            0 if self.elapsed() >= self.timeout => return Err(Stop::TimedOut),
            0 => {}
            _ => return Err(Stop::Interrupted),
        }
        let processes = nodes.iter().filter_map(|&node| self.members[node].process.as_ref());
        let mut sources: Vec<_> =
            processes.map(|process| PollFd::new(&process.output, PollFlags::IN)).collect();
        sleep_on(&mut sources, Some(patience))?;
        let ready = nodes.iter().zip(sources).filter(|(_, source)| !source.revents().is_empty());
        let ready: Vec<usize> = ready.map(|(&node, _)| node).collect();
        for &node in &ready {
            let Member { process, launch, .. } = &mut self.members[node];
            let process = process.as_mut().expect("the node is live");
            let Some(lines) = process.read_lines().map_err(RunError::io("read from a node"))?
            else {
                let status = process.kill().map_err(RunError::io("wait for a node"))?;
                return Err(Stop::NodeDied { node: launch.header.name.clone(), status });
            };
            lines.lines().try_for_each(|line| self.take_line(node, line))?;
        }
        Ok(!ready.is_empty())
    }

    fn take_line(&mut self, node: usize, line: &str) -> Result<(), RunError> {
        let member = &mut self.members[node];
        if line.starts_with(Record::PREFIX) {
            let record: Record = serde_json::from_str(line)?;
            member.launch.saved = record.saved.clone().or(member.launch.saved.take());
            member.started = true;
            self.last_record = Instant::now();
            self.audit.push(node, Entry::new(self.archive.append(node, line)?, record));
            return Ok(());
        }
        match (serde_json::from_str(line), &mut member.process) {
            (Ok(Notice::Listening(address)), Some(process)) => process.address = Some(address),
            (Ok(Notice::Paused(progress)), Some(process)) => {
                (process.paused, process.progress) = (true, progress);
            }
            (Err(_), _) if !line.is_empty() => {
                _ = writeln!(std::io::stderr(), "{}: {line}", member.launch.header.name)
            }
            _ => {}
        }
        Ok(())
    }
}
